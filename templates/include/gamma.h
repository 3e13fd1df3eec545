/* Gamma variates. */
#ifndef SYMKIN_GAMMA_H
#define SYMKIN_GAMMA_H
#include "random.h"

/* Exact, for a shape of at least 1 (Marsaglia and Tsang, "A simple method for generating gamma
   variables", 2000). */
INLINE vec gamma_variate(Generator *g, mask lanes, vec shape) {
  vec d = shape - 1.0 / 3, c = 1.0 / vsqrt(9.0 * d), variate = splat(0);
  do {
    vec z = gaussian(g, lanes), root = 1.0 + c * z, v = root * root * root;
    vec excess = 0.5 * z * z + d * ((1.0 - v) + log_of_normal(v));
    mask kept = lanes & lt(splat(0), root) & lt(-exponential(g, lanes), excess);
    variate = pick(kept, d * v, variate);
    lanes &= (mask)~kept;
  } while (rarely(any_lane(lanes)));
  return variate;
}

#endif
