/* Exact Poisson variates: inversion below a mean of 10, and from there transformed rejection
   (Hormann, "The transformed rejection method for generating Poisson random variables", 1993). */
#ifndef SYMKIN_POISSON_H
#define SYMKIN_POISSON_H
#include "random.h"

#define POISSON_SWITCH 10.0
#define POISSON_LARGEST_MEAN 0x1p52

INLINE vec poisson_by_inversion(Generator *g, mask lanes, vec mean) {
  vec u = uniform(g, lanes), count = splat(0);
  mean = keep(lanes, mean);
  lanes &= lt(1.0 - mean, u); /* exp(-mean) is no less, so the others are 0 */
  /* A shortcut only where the processor can foresee it. */
  if (!any_lane(lanes | lt(splat(0.01), mean))) return count;
  vec term = exp_of_moderate(-mean), below = term;
  /* The cap ends the search should rounding leave the whole sum short of u. */
  for (int first = 1; first < 64; first += 3) {
#pragma GCC unroll 3
    for (int k = first; k < first + 3; k++) {
      lanes &= lt(below, u);
      count = add_where(lanes, count, splat(1));
      term *= mean * (1.0 / k);
      below += term;
    }
    if (!any_lane(lanes & lt(below, u))) break;
  }
  return count;
}

/* log Gamma(n) less Stirling's formula, for n = 1..15; from 16 the series is exact in doubles. */
static const double STIRLING_ERRORS[16] = {
    0, 0.08106146679532726, 0.0413406959554093, 0.02767792568499834, 0.020790672103765093,
    0.016644691189821193, 0.013876128823070748, 0.01189670994589177, 0.010411265261972096,
    0.009255462182712733, 0.00833056343336287, 0.007573675487951841, 0.00694284010720953,
    0.006408994188004207, 0.0059513701127588475, 0.005554733551962801};

INLINE vec stirling_error(mask lanes, vec n, vec inverse) {
  vec q = inverse * inverse, error = muladd(q, splat(1. / 1188), splat(-1. / 1680));
  error = muladd(q, muladd(q, error, splat(1. / 1260)), splat(-1. / 360));
  error = inverse * muladd(q, error, splat(1. / 12));
  lanes &= lt(n, splat(16));
  if (any_lane(lanes)) {
    vec tabled = keep(lanes, n), exact = tabled;
    for (int l = 0; l < LANES; l++) set_lane(&exact, l, STIRLING_ERRORS[(int)lane(tabled, l)]);
    error = pick(lanes, exact, error);
  }
  return error;
}

/* Whether height <= P(k). Written around log(mean/n), so that no large terms cancel. */
INLINE mask under_poisson(mask lanes, vec height, vec k, vec mean) {
  vec n = k + 1.0, inverse = 1.0 / n, excess = (mean - n) * inverse, ratio = 1.0 + excess;
  vec log_ratio = log_of_normal(ratio) + (excess - (ratio - 1.0)); /* what 1 + excess lost */
  vec log_scaled = log_of_normal(height * height * (6.283185307179586 * n));
  return lanes & le(0.5 * log_scaled, k * log_ratio + (n - mean) - stirling_error(lanes, n, inverse));
}

typedef struct {
  vec a, b, squeeze, scale, whole, shift;
} Hat;

typedef struct {
  vec k, height;
  mask sure, possible;
} Candidate;

INLINE Candidate draw_candidate(Generator *g, mask lanes, const Hat *hat) {
  Generator drawing = *g;
  vec u = uniform(&drawing, all_lanes()) - 0.5, v = uniform(&drawing, all_lanes());
  catch_up(g, &drawing, lanes);
  vec edge = 0.5 - vfabs(u), slope = hat->a / edge;
  vec k = hat->whole + vfloor(muladd(muladd(splat(2), slope, hat->b), u, hat->shift));
  return (Candidate){k, v * hat->scale * edge / muladd(hat->b, edge, slope),
                     (mask)(le(splat(0.07), edge) & le(v, hat->squeeze)),
                     (mask)(le(splat(0), k) & (le(splat(0.013), edge) | le(v, edge)))};
}

INLINE Hat hat_for(vec mean) {
  vec b = muladd(splat(2.53), vsqrt(mean), splat(0.931)), whole = vfloor(mean);
  return (Hat){.a = muladd(splat(0.02483), b, splat(-0.059)),
               .b = b,
               .squeeze = 0.9277 - 3.6224 / (b - 2.0),
               .scale = 1.1239 + 1.1328 / (b - 3.4),
               .whole = whole,
               .shift = (mean - whole) + 0.43};
}

typedef struct {
  Generator *generator;
  mask lanes;
  vec mean, count;
  Hat hat;
  Candidate trial;
} Request;

/* Fill each request's count: infinite where the mean is NaN or too large for one, so that the leap
   fails. The requests, at most 8, take turns at each stage, so that the processor works on one
   while another waits. */
INLINE void poissons(Request *requests, int count) {
  Request *open[8];
  int left = 0;
  for (Request *r = requests; r < requests + count; r++) {
    mask small = r->lanes & lt(r->mean, splat(POISSON_SWITCH));
    mask large = r->lanes & (mask)~small & le(r->mean, splat(POISSON_LARGEST_MEAN));
    r->count = keep(r->lanes & (mask) ~(small | large), splat(INFINITY));
    r->lanes = large;
    if (any_lane(small)) r->count += poisson_by_inversion(r->generator, small, r->mean);
    if (any_lane(large)) {
      r->hat = hat_for(r->mean);
      open[left++] = r;
    }
  }
  while (left) {
    int trying = left, unsure = 0;
    for (int i = 0; i < trying; i++) {
      Request *r = open[i];
      r->trial = draw_candidate(r->generator, r->lanes, &r->hat);
      r->count = pick(r->lanes, r->trial.k, r->count);
      r->lanes &= (mask)~r->trial.sure;
    }
    for (int i = 0; i < trying; i++) {
      open[unsure] = open[i];
      unsure += any_lane(open[i]->lanes);
    }
    for (int i = 0; i < unsure; i++) {
      Request *r = open[i];
      r->lanes &= (mask)~under_poisson(r->lanes & r->trial.possible, r->trial.height, r->trial.k, r->mean);
    }
    left = 0;
    for (int i = 0; i < unsure; i++) {
      open[left] = open[i];
      left += any_lane(open[i]->lanes);
    }
  }
}

INLINE vec poisson(Generator *g, mask lanes, vec mean) {
  Request request;
  request.generator = g;
  request.lanes = lanes;
  request.mean = mean;
  poissons(&request, 1);
  return request.count;
}

#endif
