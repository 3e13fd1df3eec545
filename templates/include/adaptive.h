/* What only the adaptive method needs: the noise of a leap, rounding, and tests of bounds. */
#ifndef SYMKIN_ADAPTIVE_H
#define SYMKIN_ADAPTIVE_H
#include "choice.h"
#include "intervals.h"
#include "poisson.h"
#include "rounding.h"

/* Poisson variates less their means. They are rounded later, so for a large mean a normal variate
   with the same first three moments (Cornish and Fisher) stands in, which needs no rejection. */
OUTLINE void centred_poissons(Generator *g, int count, const vec *means, vec *noise) {
  vec pair[2] = {0};
  mask spare = no_lanes();
  for (int j = 0; j < count; j++) {
    vec mean = means[j], z = pair[1];
    mask large = le(splat(POISSON_SWITCH), mean), few = (mask)~large & lt(splat(0), mean);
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

/* Running sums of weighted propensities, as in choice.h. Mass action can be negative at a count that is
   not whole, and is then zero. Returns the least of the other laws, and of zero. */
INLINE vec sum_weighted(vec *sums, int count, int block, const vec *weights, const vec *laws,
                        const int32_t *is_mass_action) {
  vec least = splat(0);
  EACH(j, 0, count, 1) {
    vec rate = weights[j] * laws[j];
    if (!is_mass_action[j]) least = smaller(least, rate);
    sum_value(sums, j, block, larger(splat(0), rate));
  }
  return least;
}

INLINE double add_in_lane(vec *sum, int l, double term) { return ((double *)sum)[l] += term; }
INLINE vec width(interval a) { return a.high - a.low; }
INLINE mask may_step(interval stair) { return ne(stair.low, stair.high); }
INLINE mask may_turn(interval_bool v) { return v.maybe & (mask)~v.surely; }

#endif
