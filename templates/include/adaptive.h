/* What only the adaptive method needs: the noise of a leap, sums over arrays, and sizes of bounds. */
#ifndef SYMKIN_ADAPTIVE_H
#define SYMKIN_ADAPTIVE_H
#include "choice.h"
#include "intervals.h"
#include "poisson.h"

/* From this mean on, a skewed normal variate passes for a Poisson one. */
#define NEARLY_NORMAL 10.0

/* Poisson variates less their means. They are rounded later, so for a large mean a normal variate
   with the same first three moments (Cornish and Fisher) stands in, which needs no rejection. */
OUTLINE void centred_poissons(Generator *g, int count, const vec *means, vec *noise) {
  vec pair[2] = {0};
  mask spare = no_lanes();
  for (int j = 0; j < count; j++) {
    vec mean = means[j], z = pair[1];
    mask large = le(splat(NEARLY_NORMAL), mean), few = (mask)~large & lt(splat(0), mean);
    mask fresh = large & (mask)~spare;
    if (any_lane(fresh)) {
      gaussian_pair(g, fresh, pair);
      pair[1] = pick(fresh, pair[1], z);
      z = pick(fresh, pair[0], z);
    }
    spare ^= large;
    noise[j] = keep(large, root_or_zero(mean - 1.0 / 18) * z + (z * z - 1.0) * (1.0 / 6));
    if (any_lane(few)) noise[j] = pick(few, poisson_by_inversion(g, few, mean) - mean, noise[j]);
  }
}

INLINE void add_scaled(vec *sums, vec factor, const vec *terms, int count) {
#pragma GCC unroll 8
  for (int i = 0; i < count; i++) sums[i] = muladd(factor, terms[i], sums[i]);
}

/* Add 1 to each lane's own entry. */
INLINE void count_each(vec *counts, bits n) {
#pragma GCC unroll 8
  for (int l = 0; l < LANES; l++) ((double *)(counts + lane(n, l)))[l] += 1.0;
}

INLINE vec width(interval a) { return a.high - a.low; }
/* How far from linear a function may be over an interval, given the bounds of its slope there. */
INLINE vec bend(interval slope, interval over) { return keep(lt(over.low, over.high), 0.5 * width(slope) * width(over)); }
INLINE vec step_in(interval stair) { return keep(ne(stair.low, stair.high), splat(INFINITY)); }
INLINE vec turn_in(interval_bool v) { return keep(v.maybe & (mask)~v.surely, splat(INFINITY)); }

#endif
