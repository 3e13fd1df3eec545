/* The clock of a uniformized round: when its last arrival came, and how many came before a time. */
#ifndef SYMKIN_UNIFORMIZED_H
#define SYMKIN_UNIFORMIZED_H
#include "gamma.h"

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
