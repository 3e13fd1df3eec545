/* One run in each lane of a vector: 8 lanes with AVX-512, 4 with AVX2, 2 elsewhere, and 1 where
   SYMKIN_SCALAR is defined. No operation lets one lane's value depend on another's. */
#ifndef SYMKIN_LANES_H
#define SYMKIN_LANES_H
#include <math.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline, unused))
#define OUTLINE static __attribute__((noinline, unused))
/* The return type of a kernel function whose arrays should become registers. */
#define inlined __attribute__((always_inline)) void
#define rarely(condition) __builtin_expect(!!(condition), 0)
/* Starts a rare path that reads memory afresh, so that the common one need not keep its loads. */
#define forget_loads() __asm__ volatile("" ::: "memory")

#if defined(SYMKIN_SCALAR)
#define LANES 1
#elif defined(__AVX512F__) && defined(__AVX512DQ__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#if LANES == 1
typedef double vec;
typedef uint64_t bits;
#else
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#endif
#if LANES > 2
#include "avx.h"
#elif LANES == 2 && defined(__SSE2__)
#include <emmintrin.h>
#endif

INLINE vec splat(double value) { return value - (vec){0}; }
INLINE bits splat_bits(uint64_t value) { return value + (bits){0}; }
INLINE bits as_bits(vec v) { bits b; memcpy(&b, &v, sizeof b); return b; }
INLINE vec as_vec(bits b) { vec v; memcpy(&v, &b, sizeof v); return v; }

#if LANES == 1
#define lane(v, l) ((void)(l), (v))
#define set_lane(address, l, value) ((void)(l), *(address) = (value))
#else
#define lane(v, l) ((v)[l])
#define set_lane(address, l, value) ((*(address))[l] = (value))
#endif
#define lane_bits lane

/* A mask is a set of lanes. Combine masks with &, | and ~, and test them with any_lane. */
#if LANES == 8
typedef __mmask8 mask;
INLINE mask lt(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE mask le(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE mask eq(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE mask overlap(bits a, bits b) { return _mm512_test_epi64_mask((__m512i)a, (__m512i)b); }
INLINE mask same_bits(bits a, bits b) { return _mm512_cmpeq_epi64_mask((__m512i)a, (__m512i)b); }
INLINE vec pick(mask m, vec a, vec b) { return _mm512_mask_mov_pd(b, m, a); }
INLINE vec keep(mask m, vec a) { return _mm512_maskz_mov_pd(m, a); }
INLINE vec add_where(mask m, vec a, vec b) { return _mm512_mask_add_pd(a, m, a, b); }
INLINE bits pick_bits(mask m, bits a, bits b) {
  return (bits)_mm512_mask_mov_epi64((__m512i)b, m, (__m512i)a);
}
INLINE bits count_where(mask m, bits n) {
  return (bits)_mm512_mask_add_epi64((__m512i)n, m, (__m512i)n, (__m512i)splat_bits(1));
}
INLINE unsigned lane_flags(mask m) { return m; }
INLINE mask from_flags(unsigned flags) { return (mask)flags; }
#else
typedef bits mask;
#if LANES == 1
#define AS_MASK(comparison) (-(mask)(comparison))
#else
#define AS_MASK(comparison) ((mask)(comparison))
#endif
INLINE mask lt(vec a, vec b) { return AS_MASK(a < b); }
INLINE mask le(vec a, vec b) { return AS_MASK(a <= b); }
INLINE mask eq(vec a, vec b) { return AS_MASK(a == b); }
INLINE mask overlap(bits a, bits b) { return AS_MASK((a & b) != 0); }
INLINE mask same_bits(bits a, bits b) { return AS_MASK(a == b); }
INLINE vec keep(mask m, vec a) { return as_vec(m & as_bits(a)); }
INLINE vec add_where(mask m, vec a, vec b) { return a + keep(m, b); }
INLINE bits count_where(mask m, bits n) { return n - m; }
#if LANES == 4
INLINE vec pick(mask m, vec a, vec b) { return _mm256_blendv_pd(b, a, (vec)m); }
INLINE unsigned lane_flags(mask m) { return (unsigned)_mm256_movemask_pd((vec)m); }
INLINE mask from_flags(unsigned flags) { return overlap(splat_bits(flags), (bits){1, 2, 4, 8}); }
#elif LANES == 2
INLINE vec pick(mask m, vec a, vec b) { return (vec)((m & (bits)a) | (~m & (bits)b)); }
INLINE unsigned lane_flags(mask m) { return (unsigned)((m[0] & 1) | (m[1] & 2)); }
INLINE mask from_flags(unsigned flags) { return overlap(splat_bits(flags), (bits){1, 2}); }
#else
INLINE vec pick(mask m, vec a, vec b) { return m ? a : b; }
INLINE unsigned lane_flags(mask m) { return (unsigned)(m & 1); }
INLINE mask from_flags(unsigned flags) { return AS_MASK(flags & 1); }
#endif
INLINE bits pick_bits(mask m, bits a, bits b) { return as_bits(pick(m, as_vec(a), as_vec(b))); }
#endif

INLINE mask ne(vec a, vec b) { return (mask)~eq(a, b); }
INLINE mask no_lanes(void) { return from_flags(0); }
INLINE mask all_lanes(void) { return from_flags((1u << LANES) - 1); }
INLINE mask only_lane(int l) { return from_flags(1u << l); }
INLINE int any_lane(mask m) { return lane_flags(m) != 0; }
INLINE int has_lane(mask m, int l) { return (int)(lane_flags(m) >> l & 1); }
INLINE int first_lane(mask m) { return __builtin_ctz(lane_flags(m)); }
INLINE mask differ(mask a, mask b) { return a ^ b; }
INLINE mask union_of(const mask *sets, int count) {
  mask lanes = no_lanes();
#pragma GCC unroll 8
  for (int i = 0; i < count; i++) lanes |= sets[i];
  return lanes;
}

#define EACH_LANE(value) \
  vec out = splat(0); \
  for (int l = 0; l < LANES; l++) set_lane(&out, l, value); \
  return out

/* larger and smaller give their second argument where either is NaN. */
#if LANES == 8
INLINE vec larger(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE vec vsqrt(vec a) { return _mm512_sqrt_pd(a); }
INLINE vec vfloor(vec a) { return _mm512_floor_pd(a); }
#elif LANES == 4
INLINE vec larger(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE vec vsqrt(vec a) { return _mm256_sqrt_pd(a); }
INLINE vec vfloor(vec a) { return _mm256_floor_pd(a); }
#else
INLINE vec larger(vec a, vec b) { return pick(lt(b, a), a, b); }
INLINE vec smaller(vec a, vec b) { return pick(lt(a, b), a, b); }
INLINE vec vsqrt(vec a) { EACH_LANE(sqrt(lane(a, l))); }
INLINE vec vfloor(vec a) { EACH_LANE(floor(lane(a, l))); }
#endif

/* Fused only here. Left to the compiler, fusing could differ between two copies of a loop, and a
   run's path would then depend on its place in a block. */
INLINE vec muladd(vec a, vec b, vec c) {
#if LANES == 8
  return _mm512_fmadd_pd(a, b, c);
#elif LANES == 4 && defined(__FMA__)
  return _mm256_fmadd_pd(a, b, c);
#else
  return a * b + c;
#endif
}

INLINE vec vfabs(vec a) { return as_vec(as_bits(a) & 0x7fffffffffffffffULL); }
INLINE mask is_finite(vec a) { return lt(vfabs(a), splat(INFINITY)); }

#endif
