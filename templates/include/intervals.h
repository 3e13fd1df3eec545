/* Interval arithmetic: bounds on an expression over an interval of time. The bounds close in as the
   interval shrinks. A NaN bound means that nothing is known. */
#ifndef SYMKIN_INTERVALS_H
#define SYMKIN_INTERVALS_H
#include "functions.h"

typedef struct {
  vec low, high;
} interval;

/* Where a condition holds throughout, and where it may hold somewhere. */
typedef struct {
  mask surely, maybe;
} interval_bool;

INLINE interval between(vec low, vec high) { return (interval){low, high}; }
INLINE interval point(vec value) { return between(value, value); }
INLINE interval hull(vec a, vec b) { return between(vmin(a, b), vmax(a, b)); }
INLINE interval interval_pick(mask m, interval a, interval b) {
  return between(pick(m, a.low, b.low), pick(m, a.high, b.high));
}
INLINE interval unbounded(void) { return between(splat(-INFINITY), splat(INFINITY)); }

INLINE interval interval_add(interval a, interval b) { return between(a.low + b.low, a.high + b.high); }
INLINE interval interval_max(interval a, interval b) { return between(vmax(a.low, b.low), vmax(a.high, b.high)); }
INLINE interval interval_min(interval a, interval b) { return between(vmin(a.low, b.low), vmin(a.high, b.high)); }
INLINE interval interval_union(interval a, interval b) { return between(vmin(a.low, b.low), vmax(a.high, b.high)); }

/* An infinite bound is never reached, so zero times it is zero. */
INLINE vec bound_product(vec a, vec b) { return keep(ne(a, splat(0)) & ne(b, splat(0)), a * b); }
INLINE interval interval_scale(vec factor, interval a) {
  return hull(bound_product(factor, a.low), bound_product(factor, a.high));
}
/* Quicker, but where nothing is known only one bound may be NaN, and either one. */
INLINE interval interval_times(vec factor, interval a) {
  vec first = factor * a.low, second = factor * a.high;
  return between(smaller(first, second), larger(second, first));
}
INLINE interval interval_mul(interval a, interval b) {
  return interval_union(interval_scale(a.low, b), interval_scale(a.high, b));
}
INLINE interval interval_div(interval a, interval b) {
  b.low += 0.0; /* -0 becomes +0, so that x/[0, 1] is unbounded on one side only */
  interval value = interval_union(hull(a.low / b.low, a.high / b.low), hull(a.low / b.high, a.high / b.high));
  return interval_pick(lt(b.low, splat(0)) & le(splat(0), b.high), unbounded(), value);
}

INLINE interval interval_fabs(interval a) {
  return between(vmax(splat(0), vmax(a.low, -a.high)), vmax(-a.low, a.high));
}
INLINE interval interval_whole_power(interval a, int exponent) {
  if (exponent % 2 == 0) a = interval_fabs(a);
  return between(whole_power(a.low, exponent), whole_power(a.high, exponent));
}

/* Outside its domain a function is NaN, which is reported if a run gets there. */
INLINE interval clipped(interval a, double low, double high) {
  return interval_min(point(splat(high)), interval_max(point(splat(low)), a));
}
#define MONOTONE(name, from, to) \
  INLINE interval interval_##name(interval a) { \
    a = clipped(a, from, to); \
    return hull(v##name(a.low), v##name(a.high)); \
  }
MONOTONE(exp, -INFINITY, INFINITY)
MONOTONE(floor, -INFINITY, INFINITY)
MONOTONE(ceil, -INFINITY, INFINITY)
MONOTONE(atan, -INFINITY, INFINITY)
MONOTONE(sinh, -INFINITY, INFINITY)
MONOTONE(tanh, -INFINITY, INFINITY)
MONOTONE(asinh, -INFINITY, INFINITY)
MONOTONE(snapped, -INFINITY, INFINITY)
MONOTONE(log, 0, INFINITY)
MONOTONE(log2, 0, INFINITY)
MONOTONE(log10, 0, INFINITY)
MONOTONE(sqrt, 0, INFINITY)
MONOTONE(acosh, 1, INFINITY)
MONOTONE(asin, -1, 1)
MONOTONE(acos, -1, 1)
MONOTONE(atanh, -1, 1)

INLINE interval interval_verbatim(interval a) { return a; }
INLINE interval interval_cosh(interval a) {
  a = interval_fabs(a);
  return between(vcosh(a.low), vcosh(a.high));
}

OUTLINE interval interval_pow(interval base, interval exponent) {
  mask fixed = eq(exponent.low, exponent.high);
  mask whole = fixed & eq(exponent.low, vfloor(exponent.low));
  mask straddles = whole & lt(base.low, splat(0)) & le(splat(0), base.high);
  base = interval_pick(whole, base, clipped(base, 0, INFINITY));
  interval value = hull(vpow(base.low, exponent.low), vpow(base.high, exponent.low));
  if (any_lane((mask)~fixed))
    value = interval_union(value, hull(vpow(base.low, exponent.high), vpow(base.high, exponent.high)));
  interval at_zero = interval_pick(lt(exponent.low, splat(0)), unbounded(), point(splat(0)));
  return interval_pick(straddles & ne(exponent.low, splat(0)), interval_union(value, at_zero), value);
}

/* Whether the interval holds phase + k period, for some whole k. */
INLINE mask passes(interval a, double phase, double period) {
  return (mask)~lt(vfloor((a.high - phase) / period), vceil((a.low - phase) / period));
}
#define HALF_TURN 3.141592653589793
INLINE interval wave(interval a, vec first, vec last, double crest) {
  interval value = hull(first, last);
  return between(pick(passes(a, crest + HALF_TURN, 2 * HALF_TURN), splat(-1), value.low),
                 pick(passes(a, crest, 2 * HALF_TURN), splat(1), value.high));
}
INLINE interval interval_sin(interval a) { return wave(a, vsin(a.low), vsin(a.high), HALF_TURN / 2); }
INLINE interval interval_cos(interval a) { return wave(a, vcos(a.low), vcos(a.high), 0); }
INLINE interval interval_tan(interval a) {
  return interval_pick(passes(a, HALF_TURN / 2, HALF_TURN), unbounded(), hull(vtan(a.low), vtan(a.high)));
}

INLINE interval_bool certain(mask holds) { return (interval_bool){holds, holds}; }
INLINE interval_bool interval_not(interval_bool v) { return (interval_bool){(mask)~v.maybe, (mask)~v.surely}; }
INLINE interval_bool interval_and(interval_bool v, interval_bool w) {
  return (interval_bool){(mask)(v.surely & w.surely), (mask)(v.maybe & w.maybe)};
}
INLINE interval_bool interval_or(interval_bool v, interval_bool w) {
  return (interval_bool){(mask)(v.surely | w.surely), (mask)(v.maybe | w.maybe)};
}
INLINE interval_bool interval_lt(interval a, interval b) { return (interval_bool){lt(a.high, b.low), (mask)~le(b.high, a.low)}; }
INLINE interval_bool interval_le(interval a, interval b) { return interval_not(interval_lt(b, a)); }
INLINE interval_bool interval_eq(interval a, interval b) { return interval_and(interval_le(a, b), interval_le(b, a)); }
INLINE interval_bool interval_ne(interval a, interval b) { return interval_not(interval_eq(a, b)); }

/* A branch that is undefined wherever it was tried adds no bound. */
INLINE interval interval_choose(interval_bool v, interval a, interval b) {
  interval both = interval_pick(eq(b.high, b.high), interval_union(a, b), a);
  return interval_pick(v.surely, a, interval_pick(v.maybe, both, b));
}

/* Where the condition may differ, somewhere in the interval, from what was last seen. */
INLINE mask may_differ(interval_bool v, mask held) { return (held & (mask)~v.surely) | ((mask)~held & v.maybe); }

#endif
