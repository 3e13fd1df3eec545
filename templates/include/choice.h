/* Choosing a reaction in each lane, and adding it to the counts. Sizes are constants, so that the
   loops unroll and the sums stay in registers. */
#ifndef SYMKIN_CHOICE_H
#define SYMKIN_CHOICE_H
#include "lanes.h"

/* sums[j] is the sum of the propensities from the start of j's block up to j. */
INLINE void sum_value(vec *sums, int j, int block, vec value) {
  sums[j] = j % block ? sums[j - 1] + value : value;
}
INLINE void sum_product(vec *sums, int j, int block, vec first, vec second) {
  sums[j] = j % block ? muladd(first, second, sums[j - 1]) : first * second;
}
INLINE void sum_checked(vec *sums, int j, int block, vec value, vec *least) {
  *least = smaller(value, *least);
  sum_value(sums, j, block, value);
}

#define EACH(j, first, end, step) _Pragma("GCC unroll 512") for (int j = first; j < end; j += step)
#define UP_TO(j) sums[(j) < count ? (j) : count - 1]

INLINE vec total_of(const vec *sums, int count, int block) {
  if (!count) return splat(0);
  vec total = UP_TO(block - 1);
  EACH(j, block, count, block) total += UP_TO(j + block - 1);
  return total;
}

/* The reaction in whose share of the total the target lies. Only the very sums that make up the
   total are compared, so one of propensity zero is never chosen. The block is found first, and its
   sums are carried into the first block's places. The last sum, and the places after it, count as
   NaN, which no target passes: so the answer is below `count` whatever the propensities are. */
INLINE bits find_reaction(vec *sums, int count, int block, vec target) {
  bits reaction = splat_bits(0);
  if (count <= block) {
    EACH(j, 0, count - 1, 1) reaction = count_where(le(sums[j], target), reaction);
    return reaction;
  }
  vec base = splat(0), below = sums[block - 1];
  mask past = no_lanes();
  EACH(j, block, (count + block - 1) / block * block, 1) {
    if (j % block == 0) {
      past = le(below, target);
      base = pick(past, below, base);
      reaction = count_where(past, reaction);
    }
    if (j % block == block - 1) below += UP_TO(j);
    else sums[j % block] = pick(past, j < count - 1 ? sums[j] : splat(NAN), sums[j % block]);
  }
  reaction *= (uint64_t)block;
  EACH(j, 0, block - 1, 1) reaction = count_where(le(base + sums[j], target), reaction);
  return reaction;
}

/* The same for a target that is known before the sums are, and `count` if it is past them. Each
   block is done with at once, so that few values wait in registers. */
INLINE bits scan_reactions(const vec *sums, int count, int block, vec target) {
  bits reaction = splat_bits(0);
  EACH(j, 0, count, 1) {
    reaction = count_where(le(sums[j], target), reaction);
    if (j % block == block - 1) target -= sums[j];
  }
  return reaction;
}

#if LANES == 4
/* Eight bytes from the doubles of a row: `size` of each, from its bit `lowest`. */
INLINE uint64_t row_bytes(const double *row, int size, int lowest, double scale) {
  uint64_t packed = 0; /* the compiler works this out */
#pragma GCC unroll 8
  for (int k = 0; k < 8 / size; k++) {
    uint64_t entry = lane(as_bits(splat(scale * row[k])), 0) >> lowest;
    packed |= (entry & ((1u << 8 * size) - 1)) << 8 * size * k;
  }
  return packed;
}

/* Those bytes of entry n, in place, and zero in the other bytes and lanes. */
INLINE bits shuffled(mask lanes, const double *row, int size, int lowest, double scale, bits n) {
  uint64_t low = row_bytes(row, size, lowest, scale);
  uint64_t high = row_bytes(row + 8 / size, size, lowest, scale);
  bits index = size == 1 ? n << lowest : (n << 49) | (n << 57);
  index |= ~lanes | splat_bits(size == 2 ? 0x0100808080808080ULL : ~(0xffULL << lowest));
  return (bits)_mm256_shuffle_epi8((__m256i)(bits){low, high, low, high}, (__m256i)index);
}
#endif

/* In these lanes, add entry n of a constant row of 16 whole numbers from -8 to 7, of which `used`
   matter; in the other lanes n must be `used`. As doubles such numbers have all their bits
   in the top two bytes, and 2 has them in the top one. */
INLINE vec add_short_entry(mask lanes, vec count, const double *row, int used, bits n) {
#if LANES == 8
  __m512d first = _mm512_loadu_pd(row);
  return add_where(lanes, count,
                   used <= 8 ? _mm512_permutexvar_pd((__m512i)n, first)
                             : _mm512_permutex2var_pd(first, (__m512i)n, _mm512_loadu_pd(row + 8)));
#elif LANES == 4
  if (used < 8 || (8 < used && used < 16)) lanes = ~(mask){0}; /* entry `used` is zero */
  if (used <= 8) return count + as_vec(shuffled(lanes, row, 2, 48, 1, n));
  if (!(row_bytes(row, 1, 48, 2) | row_bytes(row + 8, 1, 48, 2)))
    return muladd(as_vec(shuffled(lanes, row, 1, 56, 2, n)), splat(0.5), count);
  return count + as_vec(shuffled(lanes, row, 1, 56, 1, n) | shuffled(lanes, row, 1, 48, 1, n));
#else
  (void)used;
  vec entries = count;
  for (int l = 0; l < LANES; l++) set_lane(&entries, l, row[lane(n, l) & 15]);
  return add_where(lanes, count, entries);
#endif
}

INLINE int is_blank(const double *row) {
  int blank = 1; /* the compiler works this out */
#pragma GCC unroll 16
  for (int k = 0; k < 16; k++) blank &= row[k] == 0;
  return blank;
}

/* The same for rows of 16 or 32. */
INLINE vec add_entry(mask lanes, vec count, const double *row, int used, bits n) {
  if (used <= 16) return add_short_entry(lanes, count, row, used, n);
  mask later = overlap(n, splat_bits(16));
  if (!is_blank(row)) count = add_short_entry(lanes & (mask)~later, count, row, 16, n);
  return is_blank(row + 16) ? count : add_short_entry(lanes & later, count, row + 16, 16, n);
}

/* Lane by lane, from rows of one length, so that there is no branch to mispredict. */
INLINE void add_rows(vec *counts, const int32_t *species, const double *changes, int length, bits n) {
#pragma GCC unroll 8
  for (int l = 0; l < LANES; l++) {
    uint64_t first = lane(n, l) * (uint64_t)length;
#pragma GCC unroll 4
    for (int e = 0; e < length; e++) ((double *)(counts + species[first + e]))[l] += changes[first + e];
  }
}

#endif
