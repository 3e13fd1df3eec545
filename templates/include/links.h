/* The master equation's matrix Q, as the links that leave each state. State `size` is all that lies
   outside the set: probability goes there and never comes back. */
#ifndef SYMKIN_LINKS_H
#define SYMKIN_LINKS_H
#include "states.h"
#include "sums.h"

typedef struct {
  int64_t size, count, room;
  /* States come in blocks, and no link leads to an earlier block. State i has the links from starts[2i]
     up to starts[2i + 2], of which those from starts[2i + 1] lead to later states of its own block. */
  int32_t *starts, *targets, *blocks, *reactions;
  double *rates;
  double *shares; /* only where rates change with time: a rate is its reaction's propensity times this */
  char *unsound;  /* for each state, whether a propensity is negative or not finite there */
  double *inverse_pivots, *ratios, gamma;
  Sum *sums;
  double stiffness; /* gamma times the greatest rate of leaving a state */
} Links;

OUTLINE int begin_links(Links *q, int64_t size) {
  free(q->blocks);
  q->size = size, q->count = 0, q->gamma = NAN, q->blocks = calloc(size + 1, sizeof(int32_t));
  return q->blocks && resize(&q->starts, 2 * size, sizeof(int32_t)) && resize(&q->unsound, size, 1) &&
         resize(&q->inverse_pivots, size, sizeof(double)) && resize(&q->ratios, size, sizeof(double)) &&
         resize(&q->sums, size, sizeof(Sum));
}

INLINE int add_link(Links *q, int64_t target, double rate, int is_timed, int reaction, double share) {
  if (q->count == q->room) {
    int64_t room = 2 * q->room + 1024;
    if (!resize(&q->targets, room, sizeof(int32_t)) || !resize(&q->rates, room, sizeof(double)) ||
        !resize(&q->reactions, room, sizeof(int32_t)) || (is_timed && !resize(&q->shares, room, sizeof(double))))
      return 0;
    q->room = room;
  }
  if (is_timed) q->shares[q->count] = share;
  q->reactions[q->count] = reaction, q->targets[q->count] = (int32_t)target, q->rates[q->count++] = rate;
  return 1;
}

OUTLINE void free_links(Links *q) {
  free(q->starts), free(q->targets), free(q->rates), free(q->reactions), free(q->shares);
  free(q->inverse_pivots), free(q->ratios), free(q->sums), free(q->blocks), free(q->unsound);
}

INLINE double rate_of_leaving(const Links *q, int64_t i) {
  double total = 0;
  for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++) total += q->rates[e];
  return total;
}

OUTLINE double greatest_rate(const Links *q) {
  double greatest = 0;
  for (int64_t i = 0; i < q->size; i++) greatest = fmax(rate_of_leaving(q, i), greatest);
  return greatest;
}

/* f = Q p */
OUTLINE void flow(const Links *q, const double *restrict p, double *restrict f) {
  memset(f, 0, (q->size + 1) * sizeof(double));
  for (int64_t i = 0; i < q->size; i++) {
    double leaving = 0;
    for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++) {
      double moved = q->rates[e] * p[i];
      f[q->targets[e]] += moved, leaving += moved;
    }
    f[i] -= leaving;
  }
}

/* The same, where the rounding of fast flows that cancel would outweigh the slow ones. */
OUTLINE void flow_exactly(const Links *q, const double *restrict p, double *restrict f) {
  Sum *sums = memset(q->sums, 0, (q->size + 1) * sizeof(Sum));
  for (int64_t i = 0; i < q->size; i++)
    for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++) {
      double moved = q->rates[e] * p[i];
      sums[q->targets[e]] = with_term(sums[q->targets[e]], moved), sums[i] = with_term(sums[i], -moved);
    }
  for (int64_t i = 0; i <= q->size; i++) f[i] = rounded_sum(sums[i]);
}

/* Tarjan's search for the states that can all reach each other. Gives each state the number of its
   block, counted down, so that in rising order no link leads back. */
OUTLINE int find_blocks(const Links *q, double *block) {
  typedef struct {
    int32_t number, lowest, next_link, caller, below;
  } Visit;
  Visit *v = calloc(q->size + 1, sizeof *v);
  if (!v) return 0;
  int32_t seen = 0, blocks = 0, top = -1;
  v[q->size].number = v[q->size].lowest = INT32_MAX;
  for (int32_t root = 0; root < q->size; root++) {
    if (v[root].number) continue;
    seen++, v[root] = (Visit){seen, seen, q->starts[2 * root], -1, top}, top = root;
    for (int32_t i = root; i >= 0;) {
      if (v[i].next_link < q->starts[2 * i + 2]) {
        int32_t k = q->targets[v[i].next_link];
        if (!v[k].number) {
          seen++, v[k] = (Visit){seen, seen, q->starts[2 * k], i, top}, top = i = k;
          continue;
        }
        if (v[k].lowest < v[i].lowest) v[i].lowest = v[k].lowest;
        v[i].next_link++;
        continue;
      }
      if (v[i].lowest == v[i].number) {
        for (blocks--; v[i].lowest != INT32_MAX; top = v[top].below) block[top] = blocks, v[top].lowest = INT32_MAX;
      }
      i = v[i].caller;
    }
  }
  free(v);
  return 1;
}

/* Puts the states in their order, and with them the links, which have been listed in any. */
OUTLINE int sort_links(Links *q, States *s) {
  Links sorted = {0};
  int32_t *order = NULL, *place = NULL, size = (int32_t)q->size;
  int is_done = resize(&order, size, sizeof(int32_t)) && resize(&place, size, sizeof(int32_t)) &&
                begin_links(&sorted, size) && find_blocks(q, s->promise) && sort_states(s, sorted.blocks, order);
  for (int32_t i = 0; is_done && i <= size; i++) place[i < size ? order[i] : size] = i;
  for (int32_t i = 0; is_done && i < size; i++) {
    sorted.unsound[i] = q->unsound[order[i]];
    for (int is_onward = 0; is_onward < 2; is_onward++) {
      sorted.starts[2 * i + is_onward] = (int32_t)sorted.count;
      for (int32_t e = q->starts[2 * order[i]]; e < q->starts[2 * order[i] + 2]; e++) {
        int32_t k = place[q->targets[e]];
        if ((i < k && k < size && sorted.blocks[k] == sorted.blocks[i]) == is_onward)
          is_done &= add_link(&sorted, k, q->rates[e], !!q->shares, q->reactions[e], q->shares ? q->shares[e] : 1);
      }
    }
  }
  if (is_done) sorted.starts[2 * size] = (int32_t)sorted.count;
  free(order), free(place), free_links(q);
  *q = sorted;
  return is_done;
}

/* A block of I - gamma Q is taken for (D + L) inverse(D) (D + U), with its own triangles L and U, and
   the D that keeps the sum of each column. That conserves probability, and is exact where blocks are
   chains. Only positive numbers are added, so no step is too long for it. */
OUTLINE void find_pivots(Links *q, double gamma) {
  q->stiffness = 0;
  for (int64_t i = 0; i < q->size; i++) {
    double gone = 0, on = 0;
    int32_t e = q->starts[2 * i];
    for (; e < q->starts[2 * i + 1]; e++) gone += q->rates[e] * (q->targets[e] < i ? q->ratios[q->targets[e]] : 1);
    for (; e < q->starts[2 * i + 2]; e++) on += q->rates[e];
    q->inverse_pivots[i] = 1 / (1 + gamma * (gone + on));
    if (gamma * (gone + on) > q->stiffness) q->stiffness = gamma * (gone + on);
    q->ratios[i] = (1 + gamma * gone) * q->inverse_pivots[i];
  }
  q->gamma = gamma;
}

OUTLINE void solve_roughly(Links *q, double gamma, const double *right, double *z) {
  if (gamma != q->gamma) find_pivots(q, gamma);
  memmove(z, right, (q->size + 1) * sizeof(double));
  for (int64_t first = 0, end = 0; first < q->size; first = end) {
    for (; end < q->size && q->blocks[end] == q->blocks[first]; end++) {
      double moved = gamma * q->inverse_pivots[end] * z[end];
      for (int32_t e = q->starts[2 * end + 1]; e < q->starts[2 * end + 2]; e++) z[q->targets[e]] += q->rates[e] * moved;
    }
    for (int64_t i = end - 1; i >= first; i--) {
      double moved = gamma * q->inverse_pivots[i] * z[i];
      z[i] *= q->inverse_pivots[i];
      for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 1]; e++) z[q->targets[e]] += q->rates[e] * moved;
    }
  }
}

#endif
