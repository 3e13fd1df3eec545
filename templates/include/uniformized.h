/* The arrivals of a uniformized round: their places, and how many came before a time. */
#ifndef SYMKIN_UNIFORMIZED_H
#define SYMKIN_UNIFORMIZED_H
#include "random.h"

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

/* A generator whose use leaves this one as it is. */
INLINE Generator split_generator(Generator *g, mask lanes) {
  Generator drawing = *g, other;
#pragma GCC unroll 4
  for (int i = 0; i < 4; i++) other.word[i] = random_bits(&drawing, all_lanes());
  catch_up(g, &drawing, lanes);
  return other;
}

/* How many of a lane's `count` uniform variates, under 128, lie below its `fraction`. Each variate is
   a place in two words, and its binary digits are drawn until all have left the fraction's. The
   generator is a copy, so all fractions see the same variates. */
#define USUAL_DIGITS 10 /* drawn without asking, since a branch costs more than a few of them */
INLINE void count_below(Generator g, mask lanes, vec count, vec fraction, int *found) {
  bits n = as_bits(count + 0x1p52) & 127, one = splat_bits(1), digits = as_bits(fraction + 1.0);
  bits half[2] = {n >> 1, n - (n >> 1)}, tied[2], below[2];
  mask inside = lanes & lt(fraction + 1.0, splat(2));
#pragma GCC unroll 2
  for (int w = 0; w < 2; w++) {
    bits places = (one << (half[w] >> 1) << (half[w] - (half[w] >> 1))) - 1;
    tied[w] = pick_bits(inside, places, splat_bits(0));
    below[w] = places ^ tied[w];
  }
  for (int d = 0; d < USUAL_DIGITS || (d < 52 && any_lane(overlap(tied[0] | tied[1], ~splat_bits(0)))); d++) {
    bits is_one = -(digits >> (51 - d) & 1);
#pragma GCC unroll 2
    for (int w = 0; w < 2; w++) {
      bits parted = tied[w] & (random_bits(&g, all_lanes()) ^ is_one);
      below[w] |= parted & is_one;
      tied[w] ^= parted;
    }
  }
#pragma GCC unroll 8
  for (int l = 0; l < LANES; l++)
    if (has_lane(lanes, l))
      found[l] = __builtin_popcountll(lane(below[0], l)) + __builtin_popcountll(lane(below[1], l));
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
