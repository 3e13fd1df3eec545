/* A set of states, each a row of counts with a probability. Functions that return a flag or an
   index give 0 or -1 where memory has run out. */
#ifndef SYMKIN_STATES_H
#define SYMKIN_STATES_H
#include <stdlib.h>
#include "lanes.h"

typedef struct {
  int64_t width, size, room;
  double *counts;      /* [room][width] */
  double *probability; /* [room + 1] */
  double *promise;     /* [room]: the logarithm of the flow expected through it; later, its block */
  int32_t *slots;      /* [2 room]: a hash table of 1 + each state's index */
} States;

/* Like realloc, but the array stays as it was on failure. */
OUTLINE int resize(void *address, int64_t length, size_t each) {
  void *moved = realloc(*(void **)address, (size_t)(length + 1) * each);
  if (moved) *(void **)address = moved;
  return moved != NULL;
}

INLINE double *counts_of(const States *s, int64_t i) { return s->counts + i * s->width; }

INLINE int32_t *slot_of(const States *s, const double *x) {
  uint64_t hash = 0;
  for (int64_t k = 0; k < s->width; k++) {
    hash = (hash + (uint64_t)(int64_t)x[k]) * 0x9e3779b97f4a7c15ULL;
    hash ^= hash >> 32;
  }
  for (;; hash++) {
    int32_t *slot = s->slots + (hash & (2 * s->room - 1));
    if (!*slot) return slot;
    const double *held = counts_of(s, *slot - 1);
    int64_t k = 0;
    while (k < s->width && held[k] == x[k]) k++;
    if (k == s->width) return slot;
  }
}

/* Its index, or -1 if it is not in the set. */
INLINE int64_t find_state(const States *s, const double *x) { return s->size ? *slot_of(s, x) - 1 : -1; }

/* Runs that have met the condition of a first passage are all in one state, which has these counts. */
#define PASSED (-1.0)

OUTLINE int64_t find_passed(const States *s) {
  for (int64_t i = s->size - 1; i >= 0; i--)
    if (*counts_of(s, i) == PASSED) return i;
  return -1;
}

OUTLINE void rehash(States *s) {
  memset(s->slots, 0, 2 * s->room * sizeof(int32_t));
  for (int64_t i = 0; i < s->size; i++) *slot_of(s, counts_of(s, i)) = (int32_t)i + 1;
}

/* Its index. A new state has no probability and no promise. */
OUTLINE int64_t add_state(States *s, const double *x) {
  if (s->size == s->room) {
    int64_t room = s->room ? 2 * s->room : 256;
    if (!resize(&s->counts, room * s->width, sizeof(double)) || !resize(&s->probability, room, sizeof(double)) ||
        !resize(&s->promise, room, sizeof(double)) || !resize(&s->slots, 2 * room, sizeof(int32_t)))
      return -1;
    s->room = room;
    rehash(s);
  }
  int32_t *slot = slot_of(s, x);
  if (!*slot) {
    memcpy(counts_of(s, s->size), x, s->width * sizeof(double));
    s->probability[s->size] = 0, s->promise[s->size] = -INFINITY;
    *slot = (int32_t)++s->size;
  }
  return *slot - 1;
}

OUTLINE void free_states(States *s) {
  free(s->counts), free(s->probability), free(s->promise), free(s->slots);
  *s = (States){s->width};
}

/* qsort hands its comparison nothing but the two entries. */
static _Thread_local const States *being_sorted;

OUTLINE int compare_states(const void *one, const void *other) {
  int32_t i = *(const int32_t *)one, j = *(const int32_t *)other;
  const double *x = counts_of(being_sorted, i), *y = counts_of(being_sorted, j), *block = being_sorted->promise;
  if (block[i] != block[j]) return block[i] < block[j] ? -1 : 1;
  for (int64_t k = 0; k < being_sorted->width; k++)
    if (x[k] != y[k]) return x[k] < y[k] ? -1 : 1;
  return 0;
}

/* By block, which goes into `blocks`, and then by counts: so a reaction leads always up or always down. */
OUTLINE int sort_states(States *s, int32_t *blocks, int32_t *order) {
  double *counts = NULL;
  if (!resize(&counts, s->room * s->width, sizeof(double))) return 0;
  for (int64_t i = 0; i < s->size; i++) order[i] = (int32_t)i;
  being_sorted = s;
  qsort(order, s->size, sizeof *order, compare_states);
  for (int64_t i = 0; i < s->size; i++) blocks[i] = (int32_t)s->promise[order[i]];
  memcpy(s->promise, s->probability, s->size * sizeof(double));
  for (int64_t i = 0; i < s->size; i++) {
    memcpy(counts + i * s->width, counts_of(s, order[i]), s->width * sizeof(double));
    s->probability[i] = s->promise[order[i]];
  }
  free(s->counts);
  s->counts = counts;
  rehash(s);
  return 1;
}

#endif
