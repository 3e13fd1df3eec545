/* A continuous variable over one step of time: its start, plus a polynomial of DEGREE in the time
   since then. */
#ifndef SYMKIN_DENSE_OUTPUT_H
#define SYMKIN_DENSE_OUTPUT_H
#include "intervals.h"

#ifndef DEGREE /* a module gives its own, which must be even */
#define DEGREE 2
#endif

typedef struct {
  vec terms[DEGREE]; /* from the linear one on */
  vec undershoot;          /* a value from here up to 0 is read as 0 */
  interval range;        /* over the whole step, but while a search has narrowed it */
} Polynomial;

/* Return types that keep a hook's common path within the stepper's loop, and the rare one out. */
#define inlined_mask __attribute__((always_inline)) mask
#define outlined_mask __attribute__((noinline)) mask

#define EACH_TERM_DOWN(k, from, to) _Pragma("GCC unroll 16") for (int k = from; k >= to; k--)

/* A variable that runs out is stopped a tick of the clock late, which must not make a rate negative. */
#define UNDERSHOOT_SHARE 1e-14
#define LEAST_UNDERSHOOT 1e-36

INLINE void set_polynomial(Polynomial *p, mask lanes, const vec *terms, vec start, vec origin) {
  EACH_TERM_DOWN(k, DEGREE - 1, 0) p->terms[k] = pick(lanes, terms[k], p->terms[k]);
  vec undershoot = muladd(start + vfabs(terms[0] * origin), splat(-UNDERSHOOT_SHARE), splat(-LEAST_UNDERSHOOT));
  p->undershoot = pick(lanes, keep(le(splat(0), start), undershoot), p->undershoot);
}

/* Drop the terms above a degree. */
INLINE void truncate_polynomial(Polynomial *p, mask lanes, int degree) {
  EACH_TERM_DOWN(k, DEGREE - 1, degree) p->terms[k] = keep((mask)~lanes, p->terms[k]);
  if (degree == 0) p->undershoot = keep((mask)~lanes, p->undershoot);
}

INLINE vec clamped_at_zero(const Polynomial *p, vec value) {
  return keep((mask)~(le(p->undershoot, value) & lt(value, splat(0))), value);
}

/* Terms are summed in pairs, here and below, since a firing waits for the longest chain. */
INLINE vec polynomial_value(const Polynomial *p, vec start, vec since) {
  const vec *c = p->terms;
  vec sum = muladd(c[DEGREE - 1], since, c[DEGREE - 2]);
  EACH_TERM_DOWN(k, DEGREE / 2 - 2, 0)
    sum = muladd(sum, since * since, muladd(c[2 * k + 1], since, c[2 * k]));
  return clamped_at_zero(p, muladd(sum, since, start));
}

INLINE vec dense_output(const Polynomial *p, vec start, vec origin, vec t) { return polynomial_value(p, start, t - origin); }

INLINE vec polynomial_derivative(const Polynomial *p, vec since) {
  vec sum = (double)DEGREE * p->terms[DEGREE - 1];
  EACH_TERM_DOWN(k, DEGREE - 2, 0) sum = muladd(sum, since, (k + 1.0) * p->terms[k]);
  return sum;
}

INLINE vec last_term(const Polynomial *p, vec length) {
  return vfabs(p->terms[DEGREE - 1]) * whole_power(length, DEGREE);
}

/* Set the range over a step of this length, quickly. Returns a bound on the variable's size. */
INLINE vec bound_polynomial(Polynomial *p, vec start, vec length) {
  const vec *c = p->terms;
  vec square = length * length, bend = vfabs(c[DEGREE - 1]);
  EACH_TERM_DOWN(k, DEGREE / 2 - 1, 1)
    bend = muladd(bend, square, muladd(vfabs(c[2 * k]), length, vfabs(c[2 * k - 1])));
  vec end = muladd(c[0], length, start);
  vec low = muladd(-bend, square, smaller(start, end));
  vec high = muladd(bend, square, larger(start, end));
  p->range = between(low, high);
  return larger(high, -low);
}

/* Set the range over a part of the step, from the polynomial about that part's start. Where the
   variable only rises or only falls, one bound is its value there. */
OUTLINE void narrow_polynomial(Polynomial *p, mask lanes, vec start, interval since) {
  vec c[DEGREE + 1], width = since.high - since.low, fall = splat(0), rise = splat(0);
  c[0] = start;
  EACH_TERM_DOWN(k, DEGREE, 1) c[k] = p->terms[k - 1];
  _Pragma("GCC unroll 16") for (int done = 0; done < DEGREE; done++)
    EACH_TERM_DOWN(k, DEGREE - 1, done) c[k] = muladd(c[k + 1], since.low, c[k]);
  EACH_TERM_DOWN(k, DEGREE, 1) {
    fall = smaller(splat(0), muladd(fall, width, c[k]));
    rise = larger(splat(0), muladd(rise, width, c[k]));
  }
  vec first = polynomial_value(p, start, since.low);
  vec low = clamped_at_zero(p, muladd(fall, width, first)), high = clamped_at_zero(p, muladd(rise, width, first));
  p->range = interval_pick(lanes, between(low, high), p->range);
}

INLINE interval interval_dense_output(const Polynomial *p, interval start, interval origin, interval t) {
  (void)start, (void)origin, (void)t; /* the range is worked out once for all who read it */
  return p->range;
}

#endif
