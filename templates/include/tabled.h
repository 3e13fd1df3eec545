/* A tree of sums for drawing one of many leaves by its weight. Weights are whole numbers, so no
   rounding error builds up however often they change. A node is one cache line, and holds for
   each of its eight branches the weight of the branches before it. */
#ifndef SYMKIN_TABLED_H
#define SYMKIN_TABLED_H
#include "random.h"
#include "avx.h"

#if defined(__AVX512F__)
#define PIECE_BYTES 64
#elif defined(__AVX2__)
#define PIECE_BYTES 32
#else
#define PIECE_BYTES 16
#endif
typedef int64_t piece __attribute__((vector_size(PIECE_BYTES), aligned(8), may_alias));

typedef struct {
  int64_t before[8];
} __attribute__((aligned(64))) Node;

/* The branch that holds the target: the last with no more than that weight before it. */
INLINE int64_t branch_at(const Node *node, int64_t target) {
#if defined(__AVX512F__)
  __m512i before = _mm512_load_si512(node->before);
  return __builtin_popcount(_mm512_cmple_epi64_mask(before, _mm512_set1_epi64(target))) - 1;
#elif defined(__AVX2__)
  const __m256i *halves = (const __m256i *)node->before, limit = _mm256_set1_epi64x(target);
  int low = _mm256_movemask_pd((__m256d)_mm256_cmpgt_epi64(halves[0], limit));
  int high = _mm256_movemask_pd((__m256d)_mm256_cmpgt_epi64(halves[1], limit));
  return 7 - __builtin_popcount(low | high << 4);
#else
  int64_t branch = 0;
#pragma GCC unroll 7
  for (int i = 1; i < 8; i++) branch += node->before[i] <= target;
  return branch;
#endif
}

INLINE void add_to_branch(Node *node, int64_t branch, int64_t change) {
  static const int64_t edge[16] = {0, 0, 0, 0, 0, 0, 0, 0, -1, -1, -1, -1, -1, -1, -1, -1};
  const piece *later = (const piece *)(edge + 7 - branch);
#pragma GCC unroll 4
  for (unsigned i = 0; i < sizeof(Node) / sizeof(piece); i++) ((piece *)node->before)[i] += later[i] & change;
}

/* The leaf at a share random / 2**64 of the total weight, and how far into its weight that is.
   `levels` gives the first node of each of the `depth` levels, from the root down. */
INLINE int64_t find_leaf(const Node *tree, const int32_t *levels, int depth, uint64_t random,
                         int64_t total, double *within) {
  unsigned __int128 product = (unsigned __int128)random * (uint64_t)total;
  int64_t place = 0, target = (int64_t)(product >> 64);
#pragma GCC unroll 8
  for (int level = 0; level < depth && total; level++) {
    const Node *node = tree + levels[level] + place;
    int64_t branch = branch_at(node, target);
    target -= node->before[branch];
    place = 8 * place + branch;
  }
  *within = (double)target + 0x1p-53 * (double)(int64_t)((uint64_t)product >> 11);
  return place;
}

INLINE void add_to_leaf(Node *tree, const int32_t *levels, int depth, int64_t leaf, int64_t change) {
#pragma GCC unroll 8
  for (int level = depth - 1; level >= 0; level--, leaf >>= 3)
    add_to_branch(tree + levels[level] + (leaf >> 3), leaf & 7, change);
}

/* The random numbers of the next few candidates. Made together, their logarithms overlap. */
enum { DRAWS = 32 };
typedef struct {
  double wait[DRAWS], share[DRAWS];
  uint64_t place[DRAWS];
} Draws;

OUTLINE void draw_ahead(Draws *draws, Generator *generator) {
  Generator g = *generator;
  for (int i = 0; i < DRAWS; i++) {
    draws->wait[i] = uniform(&g, all_lanes());
    draws->place[i] = random_bits(&g, all_lanes());
    draws->share[i] = uniform(&g, all_lanes());
  }
  for (int i = 0; i < DRAWS; i++) draws->wait[i] = -log_of_normal(draws->wait[i]);
  *generator = g;
}

/* How many of `length` rising sums, times `value`, are at most the target. Reads up to 16 places
   past the end. */
INLINE int64_t sums_up_to(const double *sums, int64_t length, double value, double target) {
  int64_t passed = 0;
#if defined(__AVX2__)
  const int64_t at_once = 16;
#else
  const int64_t at_once = 1;
#endif
  while (length > at_once) {
    int64_t half = length / 2;
    passed += value * sums[passed + half - 1] <= target ? half : 0;
    length -= half;
  }
  unsigned flags = 0;
#if defined(__AVX512F__)
#pragma GCC unroll 2
  for (int i = 0; i < 16; i += 8)
    flags |= (unsigned)_mm512_cmp_pd_mask(value * _mm512_loadu_pd(sums + passed + i), _mm512_set1_pd(target), _CMP_LE_OQ) << i;
#elif defined(__AVX2__)
#pragma GCC unroll 4
  for (int i = 0; i < 16; i += 4)
    flags |= (unsigned)_mm256_movemask_pd(_mm256_cmp_pd(value * _mm256_loadu_pd(sums + passed + i), _mm256_set1_pd(target), _CMP_LE_OQ)) << i;
#else
  flags = value * sums[passed] <= target;
#endif
  return passed + __builtin_popcount(flags & ((1u << length) - 1));
}

#endif
