/* In place of draws.h, for the master equation: code that draws is run once for each outcome of its
   draws. They turn like the wheels of an odometer, and `outcome_share` is the present one's probability. */
#ifndef SYMKIN_OUTCOMES_H
#define SYMKIN_OUTCOMES_H
#include "random.h"

/* An outcome that is less likely is left out, unless a rare event is asked for. It is under the rounding
   of the total, and so is a geometric tail beyond it of any mean that a set of states has room for. */
#define NEGLIGIBLE 1e-21
#define MOST_WHEELS 64 /* with two values each, more would have too many outcomes */

/* All three distributions have P(k + 1) / P(k) = (a + b k) / (k + 1). */
typedef struct {
  double value, probability, a, b, share_before;
} Wheel;

static _Thread_local struct {
  double negligible;
  int depth, length, has_overflowed;
  Wheel wheels[MOST_WHEELS];
} odometer = {NEGLIGIBLE};

INLINE double ratio_after(const Wheel *w, double k) { return (w->a + w->b * k) / (k + 1); }

INLINE double outcome_share(void) {
  if (odometer.has_overflowed) return NAN;
  if (!odometer.depth) return 1;
  const Wheel *last = &odometer.wheels[odometer.depth - 1];
  return last->share_before * last->probability;
}

INLINE void first_outcome(void) { odometer.depth = odometer.length = odometer.has_overflowed = 0; }

INLINE void neglect_outcomes(double below) { odometer.negligible = fmax(fmin(below, NEGLIGIBLE), 1e-300); }

/* Returns whether there is another. */
OUTLINE int next_outcome(void) {
  for (odometer.depth = 0; odometer.length; odometer.length--) {
    Wheel *w = &odometer.wheels[odometer.length - 1];
    double ratio = ratio_after(w, w->value);
    w->probability *= ratio, w->value++;
    if (ratio >= 1 || w->probability * w->share_before > odometer.negligible) return 1;
  }
  return 0;
}

/* The present value of the next wheel, which starts from its least likely value below the mode. */
OUTLINE double turn(double a, double b) {
  if (!(a > 0)) return 0;
  if (odometer.depth < odometer.length) return odometer.wheels[odometer.depth++].value;
  double mode = fmax(floor((a - b) / (1 - b)), 0), total = 1, term = 1;
  Wheel w = {mode, 1, a, b, outcome_share()};
  /* Summed, since a formula in gamma functions loses digits at large counts. */
  int64_t terms = 0;
  for (double k = mode; term > odometer.negligible && terms++ < MOST_OUTCOMES; k++) total += term *= ratio_after(&w, k);
  term = 1;
  for (double k = mode; k > 0 && term > odometer.negligible && terms++ < MOST_OUTCOMES; k--) {
    total += term /= ratio_after(&w, k - 1);
    if (term * w.share_before > odometer.negligible) w.value = k - 1, w.probability = term;
  }
  if (odometer.length == MOST_WHEELS || terms > MOST_OUTCOMES) return odometer.has_overflowed = 1, 0;
  w.probability /= total;
  odometer.wheels[odometer.depth++] = w;
  odometer.length++;
  return w.value;
}

INLINE double geometric_scale(double p) { return p; }

INLINE double draw_geometric(Generator *g, mask lanes, double p) {
  return 0 < p && p <= 1 ? 1 + turn(1 - p, 1 - p) : NAN;
}

INLINE double draw_poisson(Generator *g, mask lanes, double mean) {
  return 0 <= mean && mean < INFINITY ? turn(mean, 0) : NAN;
}

INLINE double draw_binomial(Generator *g, mask lanes, double n, double p) {
  if (!(0 <= n && n <= 0x1p53 && n == floor(n) && 0 <= p && p <= 1)) return NAN;
  double rarer = fmin(p, 1 - p), odds = rarer / (1 - rarer), count = turn(n * odds, -odds);
  return p > 0.5 ? n - count : count;
}

#endif
