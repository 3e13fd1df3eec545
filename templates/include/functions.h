/* The functions that an expression may use, lane by lane. */
#ifndef SYMKIN_FUNCTIONS_H
#define SYMKIN_FUNCTIONS_H
#include "lanes.h"

#define FROM_LIBM(name) \
  OUTLINE __attribute__((const)) vec v##name(vec a) { EACH_LANE(name(lane(a, l))); }
FROM_LIBM(log)
FROM_LIBM(log2)
FROM_LIBM(log10)
FROM_LIBM(sin)
FROM_LIBM(cos)
FROM_LIBM(tan)
FROM_LIBM(asin)
FROM_LIBM(acos)
FROM_LIBM(atan)
FROM_LIBM(sinh)
FROM_LIBM(cosh)
FROM_LIBM(tanh)
FROM_LIBM(asinh)
FROM_LIBM(acosh)
FROM_LIBM(atanh)

INLINE vec vceil(vec a) { return -vfloor(-a); }
INLINE vec vverbatim(vec a) { return a; }
/* The nearest whole number, if it is within SNAP_DISTANCE of symkin/model/rounding.py. */
INLINE vec vsnapped(vec a) {
  vec whole = vfloor(a + 0.5);
  return pick(le(vfabs(a - whole), 0x1p-50 * vfabs(whole)), whole, a);
}
/* Unlike larger and smaller, these hand on a NaN, so that it is reported. */
INLINE vec vmax(vec a, vec b) { return pick(eq(a, a), larger(a, b), a); }
INLINE vec vmin(vec a, vec b) { return pick(eq(a, a), smaller(a, b), a); }

/* The logarithm of a positive, normal number, to about two units in the last place:
   x = 2**e * m with m near 1, and log m = 2 atanh(s) as a series, for s = (m - 1)/(m + 1). */
typedef struct {
  vec e, s;
} Reduced;

INLINE Reduced reduce_for_log(vec x) {
  const uint64_t root_half = 0x3fe6a09e667f3bcdULL;
  bits shifted = as_bits(x) + (0x3ff0000000000000ULL - root_half);
  vec e = as_vec((shifted >> 52) | 0x4330000000000000ULL) - (0x1p52 + 1023);
  vec m = as_vec((shifted & 0xfffffffffffffULL) + root_half);
  return (Reduced){e, (m - 1.0) / (m + 1.0)};
}

INLINE vec log_of_reduced(Reduced x) {
  vec s2 = x.s * x.s, s4 = s2 * s2;
  vec even = splat(2.0 / 17), odd = splat(2.0 / 19);
#pragma GCC unroll 4
  for (int n = 13; n > 0; n -= 4) {
    even = muladd(even, s4, splat(2.0 / n));
    odd = muladd(odd, s4, splat(2.0 / (n + 2)));
  }
  return muladd(x.s, muladd(odd, s2, even), x.e * 0.6931471805599453);
}

INLINE vec log_of_normal(vec x) { return log_of_reduced(reduce_for_log(x)); }

/* exp(x) for |x| < 700: x = k log 2 + r, and exp r as a series. */
INLINE vec exp_of_moderate(vec x) {
  vec shifted = muladd(x, splat(1.4426950408889634), splat(0x1p52 + 1023));
  vec k = shifted - (0x1p52 + 1023);
  vec r = muladd(k, splat(-0x1.a39ef35793c76p-33), muladd(k, splat(-0x1.62e42fee00000p-1), x));
  vec r2 = r * r;
  double factorial = 479001600; /* 12! */
  vec even = splat(1 / factorial), odd = splat(1 / (13 * factorial));
#pragma GCC unroll 5
  for (int n = 12; n > 2; n -= 2) {
    factorial /= n;
    odd = muladd(odd, r2, splat(1 / factorial));
    factorial /= n - 1;
    even = muladd(even, r2, splat(1 / factorial));
  }
  return (1.0 + muladd(r2, muladd(odd, r, even), r)) * as_vec(as_bits(shifted) << 52);
}

OUTLINE __attribute__((const)) vec exp_by_libm(vec a) { EACH_LANE(exp(lane(a, l))); }

INLINE vec vexp(vec a) {
  mask moderate = lt(vfabs(a), splat(700));
  vec value = exp_of_moderate(a);
  return rarely(any_lane((mask)~moderate)) ? pick(moderate, value, exp_by_libm(a)) : value;
}

INLINE vec whole_power(vec base, int exponent) {
  vec value = exponent & 1 ? base : splat(1);
#pragma GCC unroll 6
  for (int rest = exponent >> 1; rest; rest >>= 1) {
    base *= base;
    if (rest & 1) value *= base;
  }
  return value;
}

/* Hill coefficients are mostly small whole numbers, which need no logarithm. */
OUTLINE __attribute__((const)) vec vpow(vec base, vec exponent) {
  mask whole = eq(exponent, vfloor(exponent)) & le(splat(0), exponent) & lt(exponent, splat(16));
  bits digits = as_bits(exponent + 0x1p52);
  vec value = splat(1), square = base;
  for (uint64_t digit = 1; digit < 16; digit *= 2, square *= square)
    value = pick(overlap(digits, splat_bits(digit)), value * square, value);
  if (any_lane((mask)~whole))
    for (int l = 0; l < LANES; l++)
      if (!has_lane(whole, l)) set_lane(&value, l, pow(lane(base, l), lane(exponent, l)));
  return value;
}

/* The conventions of the leaping methods where a propensity is zero, or negative inside Newton's
   iteration, and where a slope such as that of sqrt(x) at 0 does not exist. */
INLINE vec root_or_zero(vec a) { return vsqrt(larger(splat(0), a)); }
INLINE vec inverse_or_zero(vec a) { return keep(lt(splat(0), a), 1.0 / a); }
INLINE vec finite_or_zero(vec a) { return keep(is_finite(a), a); }

#endif
