/* The samplers of sk.random. All are exact. Each gives NaN, and draws nothing, in a lane whose
   arguments are impossible. */
#ifndef SYMKIN_DRAWS_H
#define SYMKIN_DRAWS_H
#include "poisson.h"

/* Below this mean, a search from 0 takes less time than the two gamma variates of a split. */
#define BINOMIAL_SEARCHED_MEAN 30.0
/* Up to here, counting random bits takes less time than splitting. */
#define BINOMIAL_MOST_BITS 4096.0
/* Ends the search should rounding leave the whole sum short; the tail beyond is under 1e-30. */
#define BINOMIAL_LONGEST_SEARCH 128

INLINE vec or_nan(mask possible, vec value) { return pick(possible & is_finite(value), value, splat(NAN)); }
INLINE mask is_size(vec a) { return le(splat(0), a) & is_finite(a); }

/* In each lane, the entry at that lane's own place: a whole number under 256. */
INLINE vec entry_at(const vec *entries, vec place) {
  bits index = as_bits(place + 0x1p52) & 255;
  vec entry = place;
#pragma GCC unroll 8
  for (int l = 0; l < LANES; l++) set_lane(&entry, l, lane(entries[lane(index, l)], l));
  return entry;
}

/* log(1 - p) for p below 1, with the rounding of 1 - p made good. */
INLINE vec log_of_complement(vec p) {
  vec q = 1.0 - p;
  return log_of_normal(q) + ((1.0 - q) - p) / q;
}

INLINE vec draw_uniform(Generator *g, mask lanes, vec low, vec high) {
  lanes &= le(low, high);
  return or_nan(lanes, low + (high - low) * uniform(g, lanes));
}

INLINE vec draw_normal(Generator *g, mask lanes, vec loc, vec scale) {
  lanes &= is_size(scale);
  return or_nan(lanes, loc + scale * gaussian(g, lanes));
}

OUTLINE vec draw_lognormal(Generator *g, mask lanes, vec mean, vec sigma) {
  return or_nan(lanes, vexp(draw_normal(g, lanes, mean, sigma)));
}

INLINE vec draw_exponential(Generator *g, mask lanes, vec scale) {
  lanes &= is_size(scale);
  return or_nan(lanes, scale * exponential(g, lanes));
}

INLINE vec draw_rayleigh(Generator *g, mask lanes, vec scale) {
  lanes &= is_size(scale);
  return or_nan(lanes, scale * vsqrt(2.0 * exponential(g, lanes)));
}

INLINE vec draw_laplace(Generator *g, mask lanes, vec loc, vec scale) {
  lanes &= is_size(scale);
  vec size = exponential(g, lanes);
  return or_nan(lanes, loc + scale * size * two_point(g, lanes));
}

INLINE vec draw_cauchy(Generator *g, mask lanes, vec loc, vec scale) {
  lanes &= is_size(scale);
  return or_nan(lanes, loc + scale * vtan(3.141592653589793 * (uniform(g, lanes) - 0.5)));
}

/* The mean of the exponential variate whose whole part is the number of failures. It is apart from
   the draw so that a run works it out once. */
INLINE vec geometric_scale(vec p) {
  return pick(lt(splat(0), p) & le(p, splat(1)), keep(lt(p, splat(1)), -1.0 / log_of_complement(p)), splat(NAN));
}

INLINE vec draw_geometric(Generator *g, mask lanes, vec scale) {
  return 1.0 + vfloor(draw_exponential(g, lanes, scale));
}

OUTLINE vec draw_poisson(Generator *g, mask lanes, vec mean) {
  lanes &= is_size(mean);
  return or_nan(lanes, poisson(g, lanes, mean));
}

/* A shape under 1 is raised by 1, and the variate scaled by U**(1/shape). */
OUTLINE vec draw_gamma(Generator *g, mask lanes, vec shape, vec scale) {
  lanes &= is_size(shape) & is_size(scale);
  mask small = lanes & lt(shape, splat(1));
  vec variate = gamma_variate(g, lanes, add_where(small, shape, splat(1)));
  if (any_lane(small)) variate *= vexp(keep(small, -exponential(g, small) / vfabs(shape)));
  return or_nan(lanes, scale * variate);
}

/* By inversion, for p of at most a half and a small mean. */
INLINE vec binomial_by_search(Generator *g, mask lanes, vec n, vec p) {
  vec u = uniform(g, lanes), odds = p / (1.0 - p), count = splat(0);
  vec term = exp_of_moderate(keep(lanes, n * log_of_complement(p))), below = term;
  for (int k = 1; k < BINOMIAL_LONGEST_SEARCH; k++) {
    lanes &= lt(below, u) & lt(count, n);
    if (!any_lane(lanes)) break;
    term *= (n - count) * (odds * (1.0 / k));
    count = add_where(lanes, count, splat(1));
    below += term;
  }
  return count;
}

/* For p of a half, each trial is one random bit. */
INLINE vec binomial_by_bits(Generator *g, mask lanes, vec n) {
  vec count = splat(0), ones = count;
  for (n = keep(lanes, n); any_lane(lanes = lt(splat(0), n)); n -= 64.0) {
    bits spare = as_bits(keep(lanes, 64.0 - smaller(n, splat(64))) + 0x1p52) & 63;
    bits trials = random_bits(g, lanes) >> spare;
    for (int l = 0; l < LANES; l++) set_lane(&ones, l, __builtin_popcountll(lane(trials, l)));
    count = add_where(lanes, count, ones);
  }
  return count;
}

/* How many of n uniform variates lie below p. The one of a given rank is a beta variate, and
   settles all those on one side of it (Devroye, Non-Uniform Random Variate Generation, X.4). With
   the rank at the mean, each split leaves a mean of about the root of the last. */
OUTLINE vec draw_binomial(Generator *g, mask lanes, vec n, vec p) {
  lanes &= is_size(n) & le(n, splat(0x1p53)) & eq(n, vfloor(n)) & is_size(p) & le(p, splat(1));
  mask halved = lanes & eq(p, splat(0.5)) & le(n, splat(BINOMIAL_MOST_BITS)), possible = lanes;
  vec settled = binomial_by_bits(g, halved, n), sign = splat(1); /* the rest is sign * binomial(n, p) */
  lanes &= (mask)~halved;
  if (!any_lane(lanes)) return or_nan(possible, settled);
  for (;;) {
    mask likely = lanes & lt(splat(0.5), p);
    settled = add_where(likely, settled, sign * n);
    sign = pick(likely, -sign, sign);
    p = pick(likely, 1.0 - p, p);
    mask large = lanes & le(splat(BINOMIAL_SEARCHED_MEAN), n * p);
    if (!any_lane(large)) break;
    vec rank = vfloor(n * p), before = gamma_variate(g, large, rank);
    vec split = before / (before + gamma_variate(g, large, (n - rank) + 1.0));
    mask under = large & le(split, p), over = large & (mask)~under;
    settled = add_where(under, settled, sign * rank);
    n = pick(under, n - rank, pick(over, rank - 1.0, n));
    p = pick(under, (p - split) / (1.0 - split), pick(over, p / split, p));
  }
  return or_nan(possible, settled + sign * binomial_by_search(g, lanes, n, p));
}

/* Truncation, by drawing again until the value is from `low` to `high`. The module defines
   TRUNCATED_TRIES, after which the answer is NaN. */
#define WITHIN(sample)                                            \
  vec kept = splat(NAN);                                          \
  for (int n = 0; n < TRUNCATED_TRIES && any_lane(lanes); n++) {  \
    vec value = sample;                                           \
    mask inside = lanes & le(low, value) & le(value, high);       \
    kept = pick(inside, value, kept);                             \
    lanes &= (mask)~inside & eq(value, value);                    \
  }                                                               \
  return kept;
#define TRUNCATED_1(f) \
  OUTLINE vec f##_within(Generator *g, mask lanes, vec a, vec low, vec high) { WITHIN(f(g, lanes, a)) }
#define TRUNCATED_2(f) \
  OUTLINE vec f##_within(Generator *g, mask lanes, vec a, vec b, vec low, vec high) { WITHIN(f(g, lanes, a, b)) }

TRUNCATED_1(draw_exponential)
TRUNCATED_1(draw_geometric)
TRUNCATED_1(draw_poisson)
TRUNCATED_1(draw_rayleigh)
TRUNCATED_2(draw_binomial)
TRUNCATED_2(draw_cauchy)
TRUNCATED_2(draw_gamma)
TRUNCATED_2(draw_laplace)
TRUNCATED_2(draw_lognormal)
TRUNCATED_2(draw_normal)
TRUNCATED_2(draw_uniform)

#endif
