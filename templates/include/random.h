/* Random numbers. Each lane has its own generator, xoshiro256++ (Blackman and Vigna), which moves
   only when that lane draws, so a run never depends on its neighbours. */
#ifndef SYMKIN_RANDOM_H
#define SYMKIN_RANDOM_H
#include "functions.h"

typedef struct {
  bits word[4];
} Generator;

/* The bijective finaliser of SplitMix64 (Steele, Lea and Flood). */
INLINE uint64_t scramble(uint64_t z) {
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
  return z ^ (z >> 31);
}

INLINE void seed_lane(Generator *g, int l, const uint64_t *key, uint64_t run) {
  for (int i = 0; i < 4; i++)
    set_lane(&g->word[i], l, scramble(key[i] + scramble(run + 0x9e3779b97f4a7c15ULL * (i + 1))));
}

INLINE bits rotate_left(bits b, int n) { return (b << n) | (b >> (64 - n)); }

/* 64 bits in each of the given lanes. The other lanes' values mean nothing. */
INLINE bits random_bits(Generator *g, mask lanes) {
  bits s0 = g->word[0], s1 = g->word[1], s2 = g->word[2] ^ s0, s3 = g->word[3] ^ s1;
  bits drawn = rotate_left(s0 + g->word[3], 23) + s0;
  g->word[0] = pick_bits(lanes, s0 ^ s3, s0);
  g->word[1] = pick_bits(lanes, s1 ^ s2, s1);
  g->word[2] = pick_bits(lanes, s2 ^ (s1 << 17), g->word[2]);
  g->word[3] = pick_bits(lanes, rotate_left(s3, 45), g->word[3]);
  return drawn;
}

/* Drawing in all lanes is quicker. This then keeps the draws of a copy for some of them. */
INLINE void catch_up(Generator *g, const Generator *copy, mask lanes) {
#pragma GCC unroll 4
  for (int i = 0; i < 4; i++) g->word[i] = pick_bits(lanes, copy->word[i], g->word[i]);
}

/* The midpoints of 2**52 equal cells of (0, 1), so never 0 or 1. */
INLINE vec uniform(Generator *g, mask lanes) {
  return as_vec((random_bits(g, lanes) >> 12) | 0x3ff0000000000000ULL) - (1.0 - 0x1p-53);
}

/* Two such variates from one draw. Each has 32 bits of its own, and below them the 20 of `fine`,
   which a few hundred may share: those decide a comparison once in 2**32 times, so two of them
   depend on each other less than rounding moves one. */
INLINE bits fine_bits(Generator *g) {
  return (random_bits(g, all_lanes()) >> 44) | 0x3ff0000000000000ULL;
}

INLINE void uniform_pair(Generator *g, bits fine, vec *first, vec *second) {
  const uint64_t own = 0xffffffffULL << 20;
  bits drawn = random_bits(g, all_lanes());
  *first = as_vec((drawn >> 12 & own) | fine) - (1.0 - 0x1p-53);
  *second = as_vec((drawn << 20 & own) | fine) - (1.0 - 0x1p-53);
}

INLINE vec exponential(Generator *g, mask lanes) { return -log_of_normal(uniform(g, lanes)); }

/* In all lanes, exponential and uniform variates by turns. In stages, since the processor overlaps
   short chains of arithmetic better than long ones. */
INLINE void draw_firings(Generator *g, int count, vec *waits, vec *shares) {
  Generator copy = *g;
  Reduced reduced[count];
  bits fine = fine_bits(&copy);
  for (int i = 0; i < count; i++) uniform_pair(&copy, fine, waits + i, shares + i);
  *g = copy;
  for (int i = 0; i < count; i++) reduced[i] = reduce_for_log(waits[i]);
  for (int i = 0; i < count; i++) waits[i] = -log_of_reduced(reduced[i]);
}

/* Two normal variates (Box and Muller), with the sine and cosine of half the angle as series. */
INLINE void gaussian_pair(Generator *g, mask lanes, vec *pair) {
  vec radius = vsqrt(2.0 * exponential(g, lanes));
  vec angle = 3.141592653589793 * (uniform(g, lanes) - 0.5), square = angle * angle;
  vec sine = splat(1), cosine = splat(1);
#pragma GCC unroll 10
  for (int n = 20; n > 0; n -= 2) {
    sine = muladd(square * (-1.0 / (n * (n + 1))), sine, splat(1));
    cosine = muladd(square * (-1.0 / (n * (n - 1))), cosine, splat(1));
  }
  sine *= angle;
  pair[0] = radius * (2.0 * sine * cosine);
  pair[1] = radius * (cosine * cosine - sine * sine);
}

OUTLINE vec gaussian(Generator *g, mask lanes) {
  vec pair[2];
  gaussian_pair(g, lanes, pair);
  return pair[0];
}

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

INLINE vec two_point(Generator *g, mask lanes) {
  return pick(lt(uniform(g, lanes), splat(0.5)), splat(-1), splat(1));
}

INLINE vec three_point(Generator *g, mask lanes) {
  vec u = 6.0 * uniform(g, lanes), size = splat(sqrt(3));
  return keep(lt(splat(5), u), size) - keep(lt(u, splat(1)), size);
}

/* The value with its sign flipped where bit n of `signs` is set. */
INLINE vec flip_sign(vec value, bits signs, int n) {
  return as_vec(as_bits(value) ^ ((signs >> n) << 63));
}

#endif
