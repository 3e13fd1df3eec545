/* Linear solves for Newton's method. A matrix is stored by rows: row i has the entries
   starts[i] .. starts[i + 1] - 1, in rising order of column, and its pivot is entry diagonal[i]. */
#ifndef SYMKIN_LINEAR_H
#define SYMKIN_LINEAR_H
#include "lanes.h"

typedef struct {
  int size;
  const int32_t *starts, *columns, *diagonal;
} Pattern;

/* Newton's matrix is the identity for a short step, so a pivot's inverse is judged on that scale. */
INLINE mask poor_pivot(vec inverse) { return lt(splat(1e4), vfabs(inverse)); }

/* LU in a pattern that already holds all fill, with each pivot stored as its inverse.
   `row` is room for `size` vectors. */
OUTLINE void factor_by_table(Pattern p, const vec *matrix, vec *lu, vec *row) {
  for (int i = 0; i < p.size; i++) {
    for (int e = p.starts[i]; e < p.starts[i + 1]; e++) row[p.columns[e]] = matrix[e];
    for (int e = p.starts[i]; e < p.diagonal[i]; e++) {
      int k = p.columns[e];
      vec multiplier = row[k] *= lu[p.diagonal[k]];
      for (int f = p.diagonal[k] + 1; f < p.starts[k + 1]; f++)
        row[p.columns[f]] = muladd(-multiplier, lu[f], row[p.columns[f]]);
    }
    row[i] = 1.0 / row[i];
    for (int e = p.starts[i]; e < p.starts[i + 1]; e++) lu[e] = row[p.columns[e]];
  }
}

OUTLINE void solve_by_table(Pattern p, const vec *lu, const vec *right, vec *solution) {
  for (int i = 0; i < p.size; i++) {
    vec sum = right[i];
    for (int e = p.starts[i]; e < p.diagonal[i]; e++) sum -= lu[e] * solution[p.columns[e]];
    solution[i] = sum;
  }
  for (int i = p.size - 1; i >= 0; i--) {
    vec sum = solution[i];
    for (int e = p.diagonal[i] + 1; e < p.starts[i + 1]; e++) sum -= lu[e] * solution[p.columns[e]];
    solution[i] = sum * lu[p.diagonal[i]];
  }
}

/* Gaussian elimination with row swaps, for one lane. A singular matrix gives values that are not
   finite. `dense` is room for size * (size + 1) doubles. */
OUTLINE void solve_with_pivoting(Pattern p, const vec *matrix, const vec *right,
                                 vec *solution, int l, double *dense) {
  const int n = p.size, width = n + 1;
  memset(dense, 0, sizeof(double) * (size_t)n * (size_t)width);
  for (int i = 0; i < n; i++) {
    for (int e = p.starts[i]; e < p.starts[i + 1]; e++)
      dense[i * width + p.columns[e]] = lane(matrix[e], l);
    dense[i * width + n] = lane(right[i], l);
  }
  for (int k = 0; k < n; k++) {
    double *pivot_row = dense + k * width, *best = pivot_row;
    for (int i = k + 1; i < n; i++)
      if (fabs(dense[i * width + k]) > fabs(best[k])) best = dense + i * width;
    for (int j = k; j < width; j++) {
      double held = best[j];
      best[j] = pivot_row[j];
      pivot_row[j] = held;
    }
    for (int i = k + 1; i < n; i++) {
      double multiplier = dense[i * width + k] / pivot_row[k];
      if (multiplier != 0)
        for (int j = k; j < width; j++) dense[i * width + j] -= multiplier * pivot_row[j];
    }
  }
  for (int i = n - 1; i >= 0; i--) {
    double *row = dense + i * width;
    for (int j = i + 1; j < n; j++) row[n] -= row[j] * dense[j * width + n];
    row[n] /= row[i];
    set_lane(&solution[i], l, row[n]);
  }
}

#endif
