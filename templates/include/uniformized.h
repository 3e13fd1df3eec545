/* The clock of a uniformized round: when its last arrival came, and how many came before a time. */
#ifndef SYMKIN_UNIFORMIZED_H
#define SYMKIN_UNIFORMIZED_H
#include "gamma.h"

/* An even number of places under the ceiling, in all lanes. */
INLINE void draw_places(Generator *g, vec ceiling, int count, bits *places) {
  bits fine = fine_bits(g);
  for (int i = 0; i < count; i += 2) {
    vec first, second;
    uniform_pair(g, fine, &first, &second);
    places[i] = as_bits(ceiling * first);
    places[i + 1] = as_bits(ceiling * second);
  }
}

/* The heads among up to 64 tosses of a coin, which a word of SplitMix64 fixes. */
INLINE int heads(uint64_t key, uint64_t word, int tosses) {
  uint64_t used = tosses < 64 ? (1ULL << tosses) - 1 : ~0ULL;
  return __builtin_popcountll(scramble(key + 0x9e3779b97f4a7c15ULL * word) & used);
}

/* How many of up to 128 uniform variates lie below `fraction`. Its interval is halved until it is
   empty, and each variate there tosses for its half. The key and the interval fix the tosses, so all
   fractions see the same variates. */
#define USUAL_HALVINGS 10 /* made without asking, since a branch costs more than a few of them */
INLINE int count_below(uint64_t key, int count, double fraction) {
  if (!(fraction < 1)) return count;
  uint64_t digits = (uint64_t)(int64_t)(fraction * 0x1p62) | 1ULL << 62;
  int below = 0;
  for (int depth = 0; depth < USUAL_HALVINGS || (count && depth < 62); depth++) {
    uint64_t interval = digits >> (62 - depth);
    int lower = heads(key, 2 * interval, count), is_upper = -(int)(digits >> (61 - depth) & 1);
    if (depth < 2 || count > 64) lower += heads(key, 2 * interval + 1, count > 64 ? count - 64 : 0);
    below += lower & is_upper;
    count = lower + ((count - 2 * lower) & is_upper);
  }
  return below;
}

/* How often each number was among the first n choices, for every n: a byte for each number, and a
   row of `words` for each n. */
INLINE void tally_choices(const bits *choices, int count, int words, bits *rows) {
  for (int w = 0; w < words; w++) {
    bits sum = rows[w] = splat_bits(0);
#pragma GCC unroll 4
    for (int n = 0; n < count; n++) {
      bits one = splat_bits(1) << ((choices[n] & 7) << 3);
      sum += words > 1 ? pick_bits(same_bits(choices[n] >> 3, splat_bits((uint64_t)w)), one, splat_bits(0)) : one;
      rows[(n + 1) * words + w] = sum;
    }
  }
}

/* Each lane's own row of those. */
INLINE void pick_rows(const bits *rows, int words, const int *n, bits *row) {
  for (int w = 0; w < words; w++) {
    bits word = splat_bits(0);
#pragma GCC unroll 8
    for (int l = 0; l < LANES; l++) word = pick_bits(only_lane(l), rows[n[l] * words + w], word);
    row[w] = word;
  }
}

/* A number's tally, plus 2**52. */
INLINE vec tally_in(const bits *row, int number) {
  return as_vec((row[number / 8] >> number % 8 * 8 & 255) | as_bits(splat(0x1p52)));
}

#endif
