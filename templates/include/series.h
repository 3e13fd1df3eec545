/* Reading the tables of sk.interpolate, as symkin/run/series.py packs them. */
#ifndef SYMKIN_SERIES_H
#define SYMKIN_SERIES_H
#include "intervals.h"

typedef struct {
  double rows, is_linear;
  /* The times; the values; and two trees, of the least and the greatest values. Node i of a tree
     covers nodes 2i and 2i + 1, and node rows + i is value i. */
  double data[];
} Series;

/* The last row that is not after t, or -1. Most tables are evenly spaced, so that is tried first. */
INLINE int64_t row_at(const Series *s, double t) {
  const double *times = s->data;
  int64_t low = 0, high = (int64_t)s->rows - 1;
  if (!(t >= times[0])) return -1;
  if (t >= times[high]) return high;
  double share = (t - times[0]) / (times[high] - times[0]);
  int64_t guess = share < 1 ? (int64_t)(share * high) : 0;
  if (guess < high && times[guess] <= t && t < times[guess + 1]) return guess;
  while (high - low > 1) {
    int64_t middle = (low + high) / 2;
    if (times[middle] <= t) low = middle;
    else high = middle;
  }
  return low;
}

INLINE double slope_after(const Series *s, int64_t row) {
  const double *times = s->data, *values = times + (int64_t)s->rows;
  if (row < 0 || row + 1 == s->rows) return 0;
  return (values[row + 1] - values[row]) / (times[row + 1] - times[row]);
}

/* Held between the two rows, so that rounding cannot take a rate below zero or past its bound. */
INLINE double value_after(const Series *s, int64_t row, double t) {
  const double *times = s->data, *values = times + (int64_t)s->rows;
  if (row < 0) return t == t ? values[0] : t;
  if (!s->is_linear || row + 1 == s->rows) return values[row];
  double value = values[row] + slope_after(s, row) * (t - times[row]), next = values[row + 1];
  return (values[row] < next) == (value < next) ? value : next;
}

OUTLINE __attribute__((pure)) vec interpolate(const Series *s, vec t) {
  EACH_LANE(value_after(s, row_at(s, lane(t, l)), lane(t, l)));
}

OUTLINE __attribute__((pure)) vec slope(const Series *s, vec t) {
  EACH_LANE(slope_after(s, row_at(s, lane(t, l))));
}

INLINE void widen_to_node(const Series *s, int64_t node, double *low, double *high) {
  int64_t rows = (int64_t)s->rows;
  const double *values = s->data + rows, *least = values + rows, *greatest = least + rows;
  double a = node < rows ? least[node] : values[node - rows];
  double b = node < rows ? greatest[node] : values[node - rows];
  *low = a < *low ? a : *low;
  *high = b > *high ? b : *high;
}

/* The values at the two ends, and at every row between them. */
OUTLINE __attribute__((pure)) interval interval_interpolate(const Series *s, interval t) {
  interval range = t;
  for (int l = 0; l < LANES; l++) {
    double from = lane(t.low, l), to = lane(t.high, l);
    if (!(from <= to)) from = -INFINITY, to = INFINITY;
    int64_t first = row_at(s, from), last = row_at(s, to), rows = (int64_t)s->rows;
    double a = value_after(s, first, from), b = value_after(s, last, to);
    double low = a < b ? a : b, high = a < b ? b : a;
    for (first += rows + 1, last += rows + 1; first < last; first /= 2, last /= 2) {
      if (first & 1) widen_to_node(s, first++, &low, &high);
      if (last & 1) widen_to_node(s, --last, &low, &high);
    }
    set_lane(&range.low, l, low);
    set_lane(&range.high, l, high);
  }
  return range;
}

/* Known only between two rows. */
OUTLINE __attribute__((pure)) interval interval_slope(const Series *s, interval t) {
  interval range = unbounded();
  for (int l = 0; l < LANES; l++) {
    int64_t row = row_at(s, lane(t.low, l));
    if (row == row_at(s, lane(t.high, l)))
      range = interval_pick(only_lane(l), point(splat(slope_after(s, row))), range);
  }
  return range;
}

#endif
