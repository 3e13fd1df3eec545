/* Rounding net firings to whole numbers at random, with no bias, so that each small count too goes to
   the whole number just below or above it. This is the cube method of Deville and Tille: one variable
   at a time moves up or down until it, or one that depends on it, is whole. */
#ifndef SYMKIN_ROUNDING_H
#define SYMKIN_ROUNDING_H
#include "random.h"

/* Direction d changes count moved[e] by moves[e], for e from starts[d] up to starts[d + 1]. */
typedef struct {
  int counts, directions;
  const int32_t *starts, *moved;
  const double *moves;
} Directions;

/* Row i holds the slopes of one dependent variable by the free ones, which are the columns. */
typedef struct {
  int rows, columns;
  double *slopes, *dependent, *free;
  int *holds, *is_fixed; /* the column that a row has taken in, or -1; whether a column is done */
} Tableau;

#define WHOLE_WITHIN 1e-9
#define SLOPE(t, i, c) (t)->slopes[(i) * (t)->columns + (c)]

INLINE double lane_uniform(Generator *g, int l) { return lane(uniform(g, only_lane(l)), l); }
INLINE double room_up(double v) { return fmax(ceil(v - WHOLE_WITHIN) - v, 0); }
INLINE double room_down(double v) { return room_up(-v); }

/* Move a free variable, and fix it. If it has made the variable of `row` whole, that is fixed instead. */
static void move_and_fix(Tableau *t, int c, double distance, int row) {
  t->free[c] += distance;
  t->is_fixed[c] = 1;
  for (int i = 0; i < t->rows; i++) t->dependent[i] += SLOPE(t, i, c) * distance;
  if (row < 0) return;
  double scale = -1 / SLOPE(t, row, c);
  for (int k = 0; k < t->columns; k++) SLOPE(t, row, k) *= scale;
  for (int i = 0; i < t->rows; i++) {
    double factor = SLOPE(t, i, c);
    if (i != row && fabs(factor) > WHOLE_WITHIN)
      for (int k = 0; k < t->columns; k++) SLOPE(t, i, k) += factor * SLOPE(t, row, k);
  }
  if (t->holds[row] >= 0) t->free[t->holds[row]] = t->dependent[row];
  t->holds[row] = c;
  t->dependent[row] = t->free[c];
}

/* A firing can take an averaged count below zero. The molecule came by one of the directions, with odds
   in proportion to their rates. */
static void lift_negative_counts(Tableau *t, const double *rates, Generator *g, int l) {
  for (int i = 0; i < t->rows; i++) {
    if (t->holds[i] >= 0 || t->dependent[i] > -WHOLE_WITHIN) continue;
    double total = 0;
    int chosen = -1;
    for (int c = 0; c < t->columns; c++)
      if (!t->is_fixed[c] && fabs(SLOPE(t, i, c)) > WHOLE_WITHIN) {
        total += rates[c];
        if (lane_uniform(g, l) * total <= rates[c]) chosen = c;
      }
    if (chosen < 0) continue;
    move_and_fix(t, chosen, -t->dependent[i] / SLOPE(t, i, chosen), i);
    i = -1; /* an earlier count may be negative now */
  }
}

static void round_column(Tableau *t, int c, Generator *g, int l) {
  double up = room_up(t->free[c]), down = room_down(t->free[c]);
  int above = -1, below = -1;
  for (int i = 0; i < t->rows; i++) {
    double slope = SLOPE(t, i, c), v = slope < 0 ? -t->dependent[i] : t->dependent[i];
    if (fabs(slope) <= WHOLE_WITHIN) continue;
    if (room_up(v) < up * fabs(slope)) up = room_up(v) / fabs(slope), above = i;
    if (room_down(v) < down * fabs(slope)) down = room_down(v) / fabs(slope), below = i;
  }
  if (lane_uniform(g, l) * (up + down) < down) move_and_fix(t, c, up, above);
  else move_and_fix(t, c, -down, below);
}

/* Fill lane l of `whole` with the rounded extents. `counts` are those that the extents lead to, and `room`
   has space for counts * directions numbers. With coefficients other than 1, a count may still end below
   zero, so the caller checks. */
OUTLINE void round_lane(Directions n, int l, const vec *extents, const vec *rates, const vec *counts,
                        const mask *is_abundant, Generator *g, double *room, vec *whole) {
  int direction[n.directions], is_fixed[n.directions], row_of[n.counts], holds[n.counts];
  double free[n.directions], weights[n.directions], dependent[n.counts], reach[n.counts];
  Tableau t = {0, 0, room, dependent, free, holds, is_fixed};
  for (int u = 0; u < n.counts; u++) reach[u] = 0;
  for (int d = 0; d < n.directions; d++) {
    double extent = lane(extents[d], l);
    set_lane(&whole[d], l, floor(extent));
    if (extent == 0) continue;
    direction[t.columns] = d, is_fixed[t.columns] = 0, weights[t.columns] = lane(rates[d], l);
    free[t.columns++] = extent - floor(extent);
    for (int e = n.starts[d]; e < n.starts[d + 1]; e++) reach[n.moved[e]] += fabs(n.moves[e]);
  }
  for (int u = 0; u < n.counts; u++) {
    int is_small = reach[u] > 0 && (!has_lane(is_abundant[u], l) || lane(counts[u], l) < reach[u]);
    row_of[u] = is_small ? t.rows : -1;
    if (is_small) holds[t.rows] = -1, dependent[t.rows++] = lane(counts[u], l);
  }
  memset(room, 0, sizeof(double) * (size_t)t.rows * (size_t)t.columns);
  for (int c = 0; c < t.columns; c++)
    for (int e = n.starts[direction[c]]; e < n.starts[direction[c] + 1]; e++)
      if (row_of[n.moved[e]] >= 0) SLOPE(&t, row_of[n.moved[e]], c) = n.moves[e];
  lift_negative_counts(&t, weights, g, l);
  for (int c = 0; c < t.columns; c++)
    if (!is_fixed[c]) round_column(&t, c, g, l);
  for (int i = 0; i < t.rows; i++)
    if (holds[i] >= 0) free[holds[i]] = dependent[i];
  for (int c = 0; c < t.columns; c++) {
    int is_whole = room_up(free[c]) + room_down(free[c]) < 0.5;
    double rounded = floor(free[c] + (is_whole ? 0.5 : lane_uniform(g, l)));
    set_lane(&whole[direction[c]], l, lane(whole[direction[c]], l) + rounded);
  }
}

#endif
