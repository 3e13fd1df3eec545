/* The master equation's matrix Q, as the links that leave each state. State `size` is all that lies
   outside the set: probability goes there and never comes back. */
#ifndef SYMKIN_LINKS_H
#define SYMKIN_LINKS_H
#include "states.h"

typedef struct {
  int64_t size, count, room;
  /* State i has links starts[2i] .. starts[2i + 1] - 1 to earlier states, then up to starts[2i + 2]
     to later ones. */
  int32_t *starts, *targets;
  double *rates;
  int32_t *reactions; /* only where rates change with time: a rate is this one's propensity */
  double *shares;     /* times this */
  double *inverse_pivots, *ratios, gamma;
} Links;

OUTLINE int begin_links(Links *q, int64_t size) {
  q->size = size, q->count = 0, q->gamma = NAN;
  return resize(&q->starts, 2 * size, sizeof(int32_t)) && resize(&q->inverse_pivots, size, sizeof(double)) &&
         resize(&q->ratios, size, sizeof(double));
}

INLINE int add_link(Links *q, int64_t target, double rate, int is_timed, int reaction, double share) {
  if (q->count == q->room) {
    int64_t room = 2 * q->room + 1024;
    if (!resize(&q->targets, room, sizeof(int32_t)) || !resize(&q->rates, room, sizeof(double))) return 0;
    if (is_timed && !(resize(&q->reactions, room, sizeof(int32_t)) && resize(&q->shares, room, sizeof(double))))
      return 0;
    q->room = room;
  }
  if (is_timed) q->reactions[q->count] = reaction, q->shares[q->count] = share;
  q->targets[q->count] = (int32_t)target, q->rates[q->count++] = rate;
  return 1;
}

OUTLINE void free_links(Links *q) {
  free(q->starts), free(q->targets), free(q->rates), free(q->reactions), free(q->shares);
  free(q->inverse_pivots), free(q->ratios);
}

INLINE double rate_of_leaving(const Links *q, int64_t i) {
  double total = 0;
  for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++) total += q->rates[e];
  return total;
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

/* I - gamma Q is taken for (D + L) inverse(D) (D + U), with its own triangles L and U, and the D that
   keeps the sum of each column at 1. That conserves probability, and is exact on a chain. Only
   positive numbers are added, so no step is too long for it. */
OUTLINE void find_pivots(Links *q, double gamma) {
  for (int64_t i = 0; i < q->size; i++) {
    double back = 0, on = 0;
    int32_t e = q->starts[2 * i];
    for (; e < q->starts[2 * i + 1]; e++) back += q->rates[e] * q->ratios[q->targets[e]];
    for (; e < q->starts[2 * i + 2]; e++) on += q->rates[e];
    q->inverse_pivots[i] = 1 / (1 + gamma * (back + on));
    q->ratios[i] = (1 + gamma * back) * q->inverse_pivots[i];
  }
  q->gamma = gamma;
}

OUTLINE void solve_roughly(Links *q, double gamma, const double *right, double *z) {
  if (gamma != q->gamma) find_pivots(q, gamma);
  memmove(z, right, (q->size + 1) * sizeof(double));
  for (int64_t i = 0; i < q->size; i++) {
    double moved = gamma * q->inverse_pivots[i] * z[i];
    for (int32_t e = q->starts[2 * i + 1]; e < q->starts[2 * i + 2]; e++) z[q->targets[e]] += q->rates[e] * moved;
  }
  for (int64_t i = q->size - 1; i >= 0; i--) {
    double moved = gamma * (z[i] *= q->inverse_pivots[i]);
    for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 1]; e++) z[q->targets[e]] += q->rates[e] * moved;
  }
}

#endif
