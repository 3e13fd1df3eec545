/* Solves with the matrix shift - Q by an elimination that never subtracts: each pivot is the sum of
   the rates that still leave its state (Grassmann, Taksar and Heyman, 1985). So every entry of the
   factors has nearly all its digits, however stiff the rates or rare the state.

   Each block of links.h is factored by itself, in the order of George's nested dissection, by the
   multifrontal method of Duff and Reid. */
#ifndef SYMKIN_ELIMINATION_H
#define SYMKIN_ELIMINATION_H
#include "links.h"

#define LEAF 8   /* so few states are not worth dividing */
#define PANEL 32 /* pivots whose rows stay in the cache while they act on all other rows */

/* A dense matrix: of the pivots, which have the places from `first` on, and then of the states that
   they are linked to. It takes over what is left of the last `children` fronts that still wait. */
typedef struct {
  int32_t first, pivots, width, children;
  int64_t members;
} Front;

typedef struct {
  const Links *q;
  int32_t fronts, widest, crossings;
  Front *front;
  int32_t *order, *place, *local, *waiting; /* order: place to state; place: state to place */
  int32_t *members;                         /* of the fronts, as places */
  int32_t *arrivals_from, *arrivals;        /* [source, link] within blocks, by target */
  int32_t *crossing;                        /* [source, link] between blocks, by source */
  int64_t member_count, member_room, stack_room;
  double entries, flops; /* upper bounds */
  /* For each pivot, its row over the pivot and then its column, each up to its last entry. */
  double *values, *inverse, *dense, *stack, *placed;
  int64_t *runs; /* [2 size + 1] */
  double shift;
} Factors;

OUTLINE void free_factors(Factors *f) {
  free(f->front), free(f->order), free(f->place), free(f->local), free(f->waiting), free(f->members);
  free(f->arrivals_from), free(f->arrivals), free(f->crossing);
  free(f->values), free(f->inverse), free(f->dense), free(f->stack), free(f->placed), free(f->runs);
  memset(f, 0, sizeof *f);
}

INLINE int is_within_block(const Links *q, int32_t i, int32_t e) {
  return q->targets[e] < q->size && q->blocks[q->targets[e]] == q->blocks[i];
}

/* ---- The order. Meanwhile, `local` holds a mark for each state, and `waiting` is a queue. ---- */

/* Lists the states with the root's mark that it is linked to, either way, by their distance, which
   goes into `place`. Gives them a new mark, and returns how many there are. */
OUTLINE int32_t search(Factors *f, int32_t root, int32_t mark, int32_t *queue, int32_t most) {
  const Links *q = f->q;
  int32_t length = 1, old = f->local[root], *marks = f->local, *distance = f->place;
  queue[0] = root, marks[root] = mark, distance[root] = 0;
  for (int32_t n = 0; n < length && length < most; n++) {
    int32_t i = queue[n], further = distance[i] + 1, k;
    for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++)
      if (marks[k = q->targets[e]] == old) marks[k] = mark, distance[k] = further, queue[length++] = k;
    for (int32_t e = f->arrivals_from[i]; e < f->arrivals_from[i + 1]; e++)
      if (marks[k = f->arrivals[2 * (int64_t)e]] == old) marks[k] = mark, distance[k] = further, queue[length++] = k;
  }
  return length;
}

OUTLINE int compare_numbers(const void *one, const void *other) { return *(const int32_t *)one - *(const int32_t *)other; }

/* In the order of the states, bursts all lead one way, and their elimination makes no new entries. */
INLINE void add_front(Factors *f, int32_t first, int32_t end, int32_t children) {
  if (end - first > 1) qsort(f->order + first, end - first, sizeof(int32_t), compare_numbers);
  f->front[f->fronts++] = (Front){first, end - first, 0, children, 0};
}

/* Orders the states from place `first` to `end`. Returns how many unlinked parts they are in. */
OUTLINE int32_t dissect(Factors *f, int32_t first, int32_t end, int32_t *marks) {
  int32_t *order = f->order, *queue = f->waiting, *distance = f->place, parts = 0, mark = ++*marks;
  if (end - first <= LEAF) return add_front(f, first, end, 0), 1;
  for (int32_t n = first; n < end; n++) f->local[order[n]] = mark;
  for (int32_t n = first, found = first; found < end; n++)
    if (f->local[order[n]] == mark) found += search(f, order[n], ++*marks, queue + found, end - found);
  memcpy(order + first, queue + first, (end - first) * sizeof(int32_t));
  for (int32_t low = first, high; low < end; low = high, parts++) {
    for (high = low + 1; high < end && distance[order[high]];) high++;
    /* The states at one distance from a far one divide the rest. Take few, with many on each side. */
    int32_t from = low, to = high, children = 0;
    double best = 0;
    if (high - low > LEAF) search(f, order[high - 1], ++*marks, queue + low, high - low);
    for (int32_t a = low, z; high - low > LEAF && a < high; a = z) {
      for (z = a + 1; z < high && distance[queue[z]] == distance[queue[a]];) z++;
      double merit = fmin(a - low, high - z) / (z - a);
      if (merit > best) best = merit, from = a, to = z;
    }
    if (best * LEAF >= 1) {
      memcpy(order + low, queue + low, (from - low) * sizeof(int32_t));
      memcpy(order + from, queue + to, (high - to) * sizeof(int32_t));
      memcpy(order + high - (to - from), queue + from, (to - from) * sizeof(int32_t));
      children = dissect(f, low, high - (to - from), marks);
    }
    add_front(f, children ? high - (to - from) : low, high, children);
  }
  return parts;
}

OUTLINE int list_arrivals(Factors *f) {
  const Links *q = f->q;
  int32_t *from = f->arrivals_from = calloc(q->size + 2, sizeof(int32_t));
  if (!from) return 0;
  for (int32_t i = 0; i < q->size; i++)
    for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++)
      if (is_within_block(q, i, e)) from[q->targets[e] + 2]++;
  for (int32_t i = 0; i < q->size; i++) from[i + 2] += from[i + 1];
  if (!resize(&f->arrivals, from[q->size + 1], 2 * sizeof(int32_t)) ||
      !resize(&f->crossing, q->count - from[q->size + 1], 2 * sizeof(int32_t)))
    return 0;
  for (int32_t i = 0; i < q->size; i++)
    for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++) {
      int32_t *pair = is_within_block(q, i, e) ? f->arrivals + 2 * (int64_t)from[q->targets[e] + 1]++
                                               : f->crossing + 2 * (int64_t)f->crossings++;
      pair[0] = i, pair[1] = e;
    }
  return 1;
}

INLINE void add_member(Factors *f, Front *front, int32_t number, int32_t place) {
  if (place >= front->first + front->pivots && f->local[place] != number)
    f->local[place] = number, f->members[front->members + front->width++] = place;
}

INLINE int64_t size_of_rest(const Front *front) {
  return (int64_t)(front->width - front->pivots) * (front->width - front->pivots + 1);
}

/* Finds the order and the fronts, and so what factoring would cost. Returns 0 if memory ran out. */
OUTLINE int analyse(Factors *f, const Links *q) {
  int32_t size = (int32_t)q->size, marks = 0, waiting = 0;
  int64_t stacked = 0;
  free_factors(f);
  f->q = q, f->shift = NAN, f->local = calloc(size + 1, sizeof(int32_t));
  if (!f->local || !list_arrivals(f) || !resize(&f->front, size, sizeof(Front)) || !resize(&f->order, size, sizeof(int32_t)) ||
      !resize(&f->place, size, sizeof(int32_t)) || !resize(&f->waiting, size, sizeof(int32_t)))
    return 0;
  for (int32_t first = 0, end = 0; first < size; first = end) {
    for (; end < size && q->blocks[end] == q->blocks[first]; end++) f->order[end] = end;
    dissect(f, first, end, &marks);
  }
  f->order[size] = size;
  for (int32_t n = 0; n <= size; n++) f->place[f->order[n]] = n, f->local[n] = -1;
  for (int32_t number = 0; number < f->fronts; number++) {
    Front *front = f->front + number;
    if (f->member_count + size > f->member_room &&
        !resize(&f->members, f->member_room = 2 * (f->member_count + size), sizeof(int32_t)))
      return 0;
    front->members = f->member_count;
    for (; front->width < front->pivots; front->width++) f->members[front->members + front->width] = front->first + front->width;
    for (int32_t c = 0; c < front->children; c++) {
      const Front *child = f->front + f->waiting[--waiting];
      for (int32_t n = child->pivots; n < child->width; n++) add_member(f, front, number, f->members[child->members + n]);
      stacked -= size_of_rest(child);
    }
    for (int32_t n = 0; n < front->pivots; n++) {
      int32_t i = f->order[front->first + n];
      for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++)
        if (is_within_block(q, i, e)) add_member(f, front, number, f->place[q->targets[e]]);
      for (int64_t e = f->arrivals_from[i]; e < f->arrivals_from[i + 1]; e++)
        add_member(f, front, number, f->place[f->arrivals[2 * e]]);
    }
    double all = front->width, rest = all - front->pivots;
    f->entries += all * all - rest * rest, f->flops += 2 * (all * all * all - rest * rest * rest) / 3;
    f->member_count += front->width, f->waiting[waiting++] = number, stacked += size_of_rest(front);
    if (stacked > f->stack_room) f->stack_room = stacked;
    if (front->width > f->widest) f->widest = front->width;
  }
  return 1;
}

/* ---- The numbers ---- */

typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
#define FOUR(address) (*(four *)(address))
#ifdef __AVX512F__
#define WIDTH_OF_ROWS 8
#else
#define WIDTH_OF_ROWS 4
#endif
typedef double wide __attribute__((vector_size(8 * WIDTH_OF_ROWS), aligned(8), may_alias));
#define WIDE(address) (*(wide *)(address))

INLINE void add_multiple(double *restrict y, double a, const double *restrict x, int64_t length) {
  int64_t j = 0;
  for (; j + 4 <= length; j += 4) FOUR(y + j) += a * FOUR(x + j);
  for (; j < length; j++) y[j] += a * x[j];
}

INLINE double dot(const double *x, const double *y, int64_t length) {
  four sums = {0};
  double rest = 0;
  int64_t j = 0;
  for (; j + 4 <= length; j += 4) sums += FOUR(x + j) * FOUR(y + j);
  for (; j < length; j++) rest += x[j] * y[j];
  return rest + ((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

/* Sends on what flows from a row's state to the pivots from p to `end`, by their shares. */
INLINE void bypass(double *restrict row, const double *restrict dense, int64_t stride, int64_t p, int64_t end) {
  for (; p + 4 <= end; p += 4) {
    const double *s = dense + p * stride, *t = s + stride, *u = t + stride, *v = u + stride;
    double a = row[p], b = row[p + 1] += a * s[p + 1], c = row[p + 2] += a * s[p + 2] + b * t[p + 2];
    double d = row[p + 3] += a * s[p + 3] + b * t[p + 3] + c * u[p + 3];
    if (a + b + c + d == 0) continue;
    int64_t j = p + 4;
    for (; j + WIDTH_OF_ROWS <= stride; j += WIDTH_OF_ROWS)
      WIDE(row + j) += (a * WIDE(s + j) + b * WIDE(t + j)) + (c * WIDE(u + j) + d * WIDE(v + j));
    for (; j < stride; j++) row[j] += (a * s[j] + b * t[j]) + (c * u[j] + d * v[j]);
  }
  for (; p < end; p++)
    if (row[p] != 0) add_multiple(row + p + 1, row[p], dense + p * stride + p + 1, stride - p - 1);
}

/* Row i has the rates from member i to the others, and last that at which it leaves the block. */
INLINE void assemble(Factors *f, const Front *front, int32_t *waiting, int64_t *stacked) {
  const Links *q = f->q;
  int64_t stride = front->width + 1;
  double *dense = memset(f->dense, 0, front->width * stride * sizeof(double));
  for (int32_t n = 0; n < front->width; n++) f->local[f->members[front->members + n]] = n;
  for (int32_t n = 0; n < front->pivots; n++) {
    int32_t i = f->order[front->first + n], place;
    double *row = dense + n * stride;
    row[front->width] = f->shift;
    for (int32_t e = q->starts[2 * i]; e < q->starts[2 * i + 2]; e++)
      if (!is_within_block(q, i, e)) row[front->width] += q->rates[e];
      else if ((place = f->place[q->targets[e]]) >= front->first) row[f->local[place]] += q->rates[e];
    for (int64_t e = f->arrivals_from[i]; front->width > front->pivots && e < f->arrivals_from[i + 1]; e++)
      if ((place = f->place[f->arrivals[2 * e]]) >= front->first + front->pivots)
        dense[f->local[place] * stride + n] += q->rates[f->arrivals[2 * e + 1]];
  }
  for (int32_t c = 0; c < front->children; c++) {
    const Front *child = f->front + f->waiting[--*waiting];
    const int32_t *members = f->members + child->members + child->pivots, rest = child->width - child->pivots;
    const double *given = f->stack + (*stacked -= size_of_rest(child));
    for (int32_t i = 0; i < rest; i++) {
      double *row = dense + f->local[members[i]] * stride;
      for (int32_t j = 0; j < rest; j++) row[f->local[members[j]]] += *given++;
      row[front->width] += *given++;
    }
  }
}

/* The shift must be positive. Returns 0 if memory ran out, or if it was cancelled. */
OUTLINE int factor_shifted(Factors *f, double shift, const volatile int64_t *cancel) {
  int64_t size = f->q->size, stacked = 0, length = 0;
  int32_t waiting = 0;
  if (!f->placed && !(resize(&f->values, (int64_t)f->entries, sizeof(double)) && resize(&f->inverse, size, sizeof(double)) &&
                      resize(&f->dense, f->widest * (f->widest + 1LL), sizeof(double)) &&
                      resize(&f->stack, f->stack_room, sizeof(double)) && resize(&f->runs, 2 * size, sizeof(int64_t)) &&
                      resize(&f->placed, size, sizeof(double))))
    return 0;
  f->shift = shift, f->runs[0] = 0;
  for (int32_t number = 0; number < f->fronts; number++) {
    const Front *front = f->front + number;
    int64_t width = front->width, stride = width + 1, pivots = front->pivots;
    double *dense = f->dense;
    assemble(f, front, &waiting, &stacked);
    for (int64_t first = 0; first < pivots; first += PANEL) {
      int64_t end = first + PANEL < pivots ? first + PANEL : pivots;
      if (*cancel) return 0;
      for (int64_t i = first; i < width; i++) {
        double *row = dense + i * stride, total = 0;
        bypass(row, dense, stride, first, i < end ? i : end);
        if (i >= end) continue;
        for (int64_t j = i + 1; j < stride; j++) total += row[j];
        double inverse = f->inverse[front->first + i] = 1 / total;
        for (int64_t j = i + 1; j < stride; j++) row[j] *= inverse;
      }
    }
    for (int64_t run = 0; run < 2 * pivots; run++) {
      int64_t p = run / 2, step = run % 2 ? stride : 1, count = width - 1 - p;
      const double *pivot = dense + p * stride + p;
      while (count && pivot[count * step] == 0) count--;
      for (int64_t j = 1; j <= count; j++) f->values[length++] = pivot[j * step];
      f->runs[2 * (int64_t)front->first + run + 1] = length;
    }
    for (int64_t i = pivots; i < width; i++, stacked += stride - pivots)
      memcpy(f->stack + stacked, dense + i * stride + pivots, (stride - pivots) * sizeof(double));
    f->waiting[waiting++] = number;
  }
  return 1;
}

/* One block, whose fronts are those from `first` to `end`. The transpose swaps rows and columns. */
INLINE void solve_block(Factors *f, const Front *first, const Front *end, const int is_transposed) {
  double *z = f->placed, *w = f->dense;
  for (const Front *front = first; front < end; front++) {
    const int32_t *members = f->members + front->members;
    const int64_t *run = f->runs + 2 * (int64_t)front->first + is_transposed;
    for (int32_t n = 0; n < front->width; n++) w[n] = z[members[n]];
    for (int32_t p = 0; p < front->pivots; p++, run += 2) {
      if (is_transposed) w[p] *= f->inverse[front->first + p];
      add_multiple(w + p + 1, w[p], f->values + run[0], run[1] - run[0]);
    }
    for (int32_t n = 0; n < front->width; n++) z[members[n]] = w[n];
  }
  for (const Front *front = end; front-- > first;) {
    const int32_t *members = f->members + front->members;
    for (int32_t n = 0; n < front->width; n++) w[n] = z[members[n]];
    for (int32_t p = front->pivots - 1; p >= 0; p--) {
      const int64_t *run = f->runs + 2 * (int64_t)(front->first + p) + !is_transposed;
      double sum = w[p] + dot(w + p + 1, f->values + run[0], run[1] - run[0]);
      z[front->first + p] = w[p] = is_transposed ? sum : sum * f->inverse[front->first + p];
    }
  }
}

INLINE int32_t block_of(const Factors *f, const Front *front) { return f->q->blocks[front->first]; }

/* From probabilities at the start, the mean time spent in each state, if a run also ends at the rate
   `shift`. The last entry gains the probability that leaves the set. What leaves a block from a state
   that is `cut` goes nowhere; `cut` may be NULL. */
OUTLINE void solve_forward(Factors *f, const double *start, double *times, const char *cut) {
  const Links *q = f->q;
  const int32_t *pair = f->crossing, *last = pair + 2 * (int64_t)f->crossings;
  for (int64_t i = 0; i <= q->size; i++) f->placed[f->place[i]] = start[i];
  for (const Front *first = f->front, *end = first; first < f->front + f->fronts; first = end) {
    while (end < f->front + f->fronts && block_of(f, end) == block_of(f, first)) end++;
    solve_block(f, first, end, 0);
    for (; pair < last && q->blocks[pair[0]] == block_of(f, first); pair += 2)
      if (!cut || !cut[pair[0]]) f->placed[f->place[q->targets[pair[1]]]] += q->rates[pair[1]] * f->placed[f->place[pair[0]]];
  }
  for (int64_t i = 0; i <= q->size; i++) times[i] = f->placed[f->place[i]];
}

/* The transpose: for a run from each state, the mean of the integral of `values` along it. */
OUTLINE void solve_backward(Factors *f, const double *values, double *integrals, const char *cut) {
  const Links *q = f->q;
  const int32_t *pair = f->crossing + 2 * (int64_t)f->crossings;
  for (int64_t i = 0; i <= q->size; i++) f->placed[f->place[i]] = values[i];
  for (const Front *end = f->front + f->fronts, *first = end; end > f->front; end = first) {
    while (first > f->front && block_of(f, first - 1) == block_of(f, end - 1)) first--;
    for (; pair > f->crossing && q->blocks[pair[-2]] == block_of(f, first); pair -= 2)
      if (!cut || !cut[pair[-2]]) f->placed[f->place[pair[-2]]] += q->rates[pair[-1]] * f->placed[f->place[q->targets[pair[-1]]]];
    solve_block(f, first, end, 1);
  }
  for (int64_t i = 0; i <= q->size; i++) integrals[i] = f->placed[f->place[i]];
}

#endif
