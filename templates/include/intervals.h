/* Interval arithmetic: bounds on an expression over a stretch of time. The bounds close in as the
   stretch shrinks. A NaN bound means that nothing is known. */
#ifndef SYMKIN_INTERVALS_H
#define SYMKIN_INTERVALS_H
#include "functions.h"

typedef struct {
  vec low, high;
} span;

/* Where a condition holds throughout, and where it may hold somewhere. */
typedef struct {
  mask surely, maybe;
} verdict;

INLINE span between(vec low, vec high) { return (span){low, high}; }
INLINE span point(vec value) { return between(value, value); }
INLINE span hull(vec a, vec b) { return between(vmin(a, b), vmax(a, b)); }
INLINE span span_pick(mask m, span a, span b) {
  return between(pick(m, a.low, b.low), pick(m, a.high, b.high));
}
INLINE span unbounded(void) { return between(splat(-INFINITY), splat(INFINITY)); }

INLINE span span_add(span a, span b) { return between(a.low + b.low, a.high + b.high); }
INLINE span span_max(span a, span b) { return between(vmax(a.low, b.low), vmax(a.high, b.high)); }
INLINE span span_min(span a, span b) { return between(vmin(a.low, b.low), vmin(a.high, b.high)); }
INLINE span span_union(span a, span b) { return between(vmin(a.low, b.low), vmax(a.high, b.high)); }

/* An infinite bound is never reached, so zero times it is zero. */
INLINE vec bound_product(vec a, vec b) { return keep(ne(a, splat(0)) & ne(b, splat(0)), a * b); }
INLINE span span_scale(vec factor, span a) {
  return hull(bound_product(factor, a.low), bound_product(factor, a.high));
}
/* Quicker, but where nothing is known only one bound may be NaN, and either one. */
INLINE span span_times(vec factor, span a) {
  vec first = factor * a.low, second = factor * a.high;
  return between(smaller(first, second), larger(second, first));
}
INLINE span span_mul(span a, span b) {
  return span_union(span_scale(a.low, b), span_scale(a.high, b));
}
INLINE span span_div(span a, span b) {
  b.low += 0.0; /* -0 becomes +0, so that x/[0, 1] is unbounded on one side only */
  span value = span_union(hull(a.low / b.low, a.high / b.low), hull(a.low / b.high, a.high / b.high));
  return span_pick(lt(b.low, splat(0)) & le(splat(0), b.high), unbounded(), value);
}

INLINE span span_fabs(span a) {
  return between(vmax(splat(0), vmax(a.low, -a.high)), vmax(-a.low, a.high));
}
INLINE span span_whole_power(span a, int exponent) {
  if (exponent % 2 == 0) a = span_fabs(a);
  return between(whole_power(a.low, exponent), whole_power(a.high, exponent));
}

/* Outside its domain a function is NaN, which is reported if a run gets there. */
INLINE span clipped(span a, double low, double high) {
  return span_min(point(splat(high)), span_max(point(splat(low)), a));
}
#define MONOTONE(name, from, to) \
  INLINE span span_##name(span a) { \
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

INLINE span span_verbatim(span a) { return a; }
INLINE span span_cosh(span a) {
  a = span_fabs(a);
  return between(vcosh(a.low), vcosh(a.high));
}

OUTLINE span span_pow(span base, span exponent) {
  mask fixed = eq(exponent.low, exponent.high);
  mask whole = fixed & eq(exponent.low, vfloor(exponent.low));
  mask straddles = whole & lt(base.low, splat(0)) & le(splat(0), base.high);
  base = span_pick(whole, base, clipped(base, 0, INFINITY));
  span value = hull(vpow(base.low, exponent.low), vpow(base.high, exponent.low));
  if (any_lane((mask)~fixed))
    value = span_union(value, hull(vpow(base.low, exponent.high), vpow(base.high, exponent.high)));
  span at_zero = span_pick(lt(exponent.low, splat(0)), unbounded(), point(splat(0)));
  return span_pick(straddles & ne(exponent.low, splat(0)), span_union(value, at_zero), value);
}

/* Whether the span holds phase + k period, for some whole k. */
INLINE mask passes(span a, double phase, double period) {
  return (mask)~lt(vfloor((a.high - phase) / period), vceil((a.low - phase) / period));
}
#define HALF_TURN 3.141592653589793
INLINE span wave(span a, vec first, vec last, double crest) {
  span value = hull(first, last);
  return between(pick(passes(a, crest + HALF_TURN, 2 * HALF_TURN), splat(-1), value.low),
                 pick(passes(a, crest, 2 * HALF_TURN), splat(1), value.high));
}
INLINE span span_sin(span a) { return wave(a, vsin(a.low), vsin(a.high), HALF_TURN / 2); }
INLINE span span_cos(span a) { return wave(a, vcos(a.low), vcos(a.high), 0); }
INLINE span span_tan(span a) {
  return span_pick(passes(a, HALF_TURN / 2, HALF_TURN), unbounded(), hull(vtan(a.low), vtan(a.high)));
}

INLINE verdict certain(mask holds) { return (verdict){holds, holds}; }
INLINE verdict verdict_not(verdict v) { return (verdict){(mask)~v.maybe, (mask)~v.surely}; }
INLINE verdict verdict_and(verdict v, verdict w) {
  return (verdict){(mask)(v.surely & w.surely), (mask)(v.maybe & w.maybe)};
}
INLINE verdict verdict_or(verdict v, verdict w) {
  return (verdict){(mask)(v.surely | w.surely), (mask)(v.maybe | w.maybe)};
}
INLINE verdict span_lt(span a, span b) { return (verdict){lt(a.high, b.low), (mask)~le(b.high, a.low)}; }
INLINE verdict span_le(span a, span b) { return verdict_not(span_lt(b, a)); }
INLINE verdict span_eq(span a, span b) { return verdict_and(span_le(a, b), span_le(b, a)); }
INLINE verdict span_ne(span a, span b) { return verdict_not(span_eq(a, b)); }

/* A branch that is undefined wherever it was tried adds no bound. */
INLINE span span_choose(verdict v, span a, span b) {
  span both = span_pick(eq(b.high, b.high), span_union(a, b), a);
  return span_pick(v.surely, a, span_pick(v.maybe, both, b));
}

/* Where the condition may differ, somewhere in the stretch, from what was last seen. */
INLINE mask may_differ(verdict v, mask held) { return (held & (mask)~v.surely) | ((mask)~held & v.maybe); }

#endif
