/* The clock of a uniformized round: when its last arrival came, and how many came before a time. */
#ifndef SYMKIN_UNIFORMIZED_H
#define SYMKIN_UNIFORMIZED_H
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

/* How many of `count` uniform variates lie below `fraction`. The key fixes the variates, so all
   fractions see the same ones. Each word of SplitMix64 holds one binary digit of 64 of them, and
   digits are drawn only until every comparison is settled. */
INLINE int count_below(uint64_t key, int count, double fraction) {
  if (!(fraction < 1)) return count;
  int below = 0;
  for (int first = 0; first < count; first += 64) {
    uint64_t digits = (uint64_t)(fraction * 0x1p64), less = 0;
    uint64_t open = count - first < 64 ? (1ULL << (count - first)) - 1 : ~0ULL;
    for (int place = first + 1; open && digits; place++, digits <<= 1) {
      uint64_t digit = -(digits >> 63);
      uint64_t differing = open & (scramble(key + 0x9e3779b97f4a7c15ULL * (uint64_t)place) ^ digit);
      less |= differing & digit;
      open ^= differing;
    }
    below += __builtin_popcountll(less);
  }
  return below;
}

#endif
