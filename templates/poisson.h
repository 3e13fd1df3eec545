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
  vec q = inverse * inverse;
  vec error = inverse * (1. / 12 - q * (1. / 360 - q * (1. / 1260 - q * (1. / 1680 - q * (1. / 1188)))));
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
  vec u = uniform(g, lanes) - 0.5, v = uniform(g, lanes);
  vec edge = 0.5 - vfabs(u), slope = hat->a / edge;
  vec k = hat->whole + vfloor((2.0 * slope + hat->b) * u + hat->shift);
  return (Candidate){k, v * hat->scale * edge / (slope + hat->b * edge),
                     (mask)(le(splat(0.07), edge) & le(v, hat->squeeze)),
                     (mask)(le(splat(0), k) & (le(splat(0.013), edge) | le(v, edge)))};
}

INLINE vec poisson_by_rejection(Generator *g, mask lanes, vec mean) {
  vec b = 0.931 + 2.53 * vsqrt(mean), whole = vfloor(mean);
  Hat hat = {0.02483 * b - 0.059,         b,     0.9277 - 3.6224 / (b - 2.0),
             1.1239 + 1.1328 / (b - 3.4), whole, (mean - whole) + 0.43};
  Candidate trial = draw_candidate(g, lanes, &hat);
  vec count = trial.k;
  lanes &= (mask)~trial.sure;
  /* Some lane nearly always needs the full test, so the next candidate is drawn alongside it. */
  do {
    Candidate next = draw_candidate(g, lanes, &hat);
    lanes &= (mask)~under_poisson(lanes & trial.possible, trial.height, trial.k, mean);
    count = pick(lanes, next.k, count);
    lanes &= (mask)~next.sure;
    trial = next;
  } while (any_lane(lanes));
  return count;
}

/* Infinite where the mean is NaN or too large for a count, so that the leap fails. */
INLINE vec poisson(Generator *g, mask lanes, vec mean) {
  mask small = lanes & lt(mean, splat(POISSON_SWITCH));
  mask large = lanes & (mask)~small & le(mean, splat(POISSON_LARGEST_MEAN));
  vec count = keep(lanes & (mask) ~(small | large), splat(INFINITY));
  if (any_lane(small)) count += poisson_by_inversion(g, small, mean);
  if (any_lane(large)) count = pick(large, poisson_by_rejection(g, large, mean), count);
  return count;
}

#endif
