/* The noise of an adaptive leap. Its firings are rounded later, so they need not be whole. */
#ifndef SYMKIN_ADAPTIVE_NOISE_H
#define SYMKIN_ADAPTIVE_NOISE_H
#include "poisson.h"

/* Poisson variates less their means. From a mean of `many`, a transformed normal variate with the
   same first three moments (Cornish and Fisher) stands in, since it needs no rejection. */
OUTLINE void centred_poissons(Generator *g, mask lanes, int count, const vec *means, double many,
                              vec *noise) {
  for (int j = 0; j < count; j += 2) {
    vec pair[2];
    gaussian_pair(g, lanes, pair);
    noise[j] = pair[0];
    if (j + 1 < count) noise[j + 1] = pair[1];
  }
  for (int j = 0; j < count; j++) {
    vec mean = means[j], z = noise[j];
    mask large = le(splat(many), mean), few = lanes & (mask)~large & lt(splat(0), mean);
    noise[j] = keep(large, root_or_zero(mean - 1.0 / 18) * z + (z * z - 1.0) * (1.0 / 6));
    if (any_lane(few)) noise[j] = pick(few, poisson(g, few, mean) - mean, noise[j]);
  }
}

#endif
