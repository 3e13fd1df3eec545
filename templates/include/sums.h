/* Sums that keep what rounding drops from them, by Knuth's two-sum. */
#ifndef SYMKIN_SUMS_H
#define SYMKIN_SUMS_H
#include "lanes.h"

typedef struct {
  double total, dropped;
} Sum;

INLINE Sum first_term(double term) { return (Sum){term, 0}; }

INLINE Sum with_term(Sum sum, double term) {
  double total = sum.total + term, taken = total - sum.total;
  return (Sum){total, sum.dropped + ((sum.total - (total - taken)) + (term - taken))};
}

INLINE double rounded_sum(Sum sum) { return isfinite(sum.total) ? sum.total + sum.dropped : sum.total; }

#endif
