"""Nodes that keep rounding where it was written, for the floors and comparisons that would show it.

SymPy rearranges as if numbers were real: A/10 > 0.3 becomes A > 2.9999999999999996, and a
logarithm to base 10 becomes a quotient that is under 3 at 1000.
"""

import math
import sys
from typing import Any

import numpy as np
import sympy

from symkin import limits

# A quotient of two logarithms, or a root by `pow`, is off by less than this share of its value.
SNAP_DISTANCE = 4 * sys.float_info.epsilon
# Moving a coefficient across a comparison rounds three times, each by at most half an epsilon.
_MOVED_DISTANCE = 1.5 * sys.float_info.epsilon
# Any large coefficient is close to some whole multiple of 1/log(10).
_LARGEST_MULTIPLE = 1000
# A fraction that a person writes has smaller parts than this, and that of a double has larger.
_LONG_FRACTION = 2**20


class _Identity(sympy.Function):
    """Its argument, as far as mathematics and printing go."""

    nargs = 1
    is_real = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.One

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return self.args[0]._eval_evalf(prec)

    def _sympystr(self, printer: Any) -> str:
        inner, divisor = _as_division(self.args[0])
        text = printer._print(inner)
        if divisor is not None:
            return f"({text}/{printer._print(divisor)})"
        return text if inner.is_Atom or inner.is_Function else f"({text})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        inner, divisor = _as_division(self.args[0])
        text = printer._print(inner)
        if divisor is not None:
            text = rf"\frac{{{text}}}{{{printer._print(divisor)}}}"
        if exp or not (inner.is_Atom or inner.is_Function):
            text = rf"\left({text}\right)"
        return f"{text}^{{{exp}}}" if exp else text


class Verbatim(_Identity):
    """A value that is computed by itself: SymPy moves nothing into it or out of it."""

    _imp_ = staticmethod(np.positive)

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        return value if value.is_Number or isinstance(value, cls) else None


def _snap(value: Any) -> Any:
    whole = np.rint(value)
    return np.where(np.abs(value - whole) <= SNAP_DISTANCE * np.abs(whole), whole, value)


class Snapped(_Identity):
    """A logarithm or a root, which is a whole number wherever it is one but for rounding."""

    _imp_ = staticmethod(_snap)

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        return sympy.Float(float(_snap(float(value)))) if value.is_Float else None


class _Logarithm(sympy.Function):
    nargs = 1
    base: int

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 / (self.args[0] * sympy.log(self.base))

    def _eval_is_extended_real(self) -> bool | None:
        return self.args[0].is_extended_positive

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return sympy.log(self.args[0], self.base)._eval_evalf(prec)

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        if value.is_Number and 0 < float(value) < math.inf:
            power = round(math.log(float(value), cls.base))
            if float(value) == float(sympy.Integer(cls.base) ** power):
                return sympy.Integer(power)
        return None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = f"^{{{exp}}}" if exp else ""
        return rf"\log_{{{self.base}}}{power}\left({printer._print(self.args[0])}\right)"


class log2(_Logarithm):
    """The logarithm to base 2, exact at its powers."""

    base = 2
    _imp_ = staticmethod(np.log2)


class log10(_Logarithm):
    """The logarithm to base 10, exact at its powers."""

    base = 10
    _imp_ = staticmethod(np.log10)


LOGARITHMS = {2: log2, 10: log10}


def divided(above: sympy.Expr, below: sympy.Float) -> sympy.Expr:
    """A true division by a double, which SymPy would turn into a product with its reciprocal."""
    return Verbatim((above if above.is_Symbol else Verbatim(above)) / sympy.Rational(below))


def as_divisor(factor: sympy.Expr) -> sympy.Float | None:
    """The double by which `divided` divides, if this factor is the long fraction it leaves."""
    if (
        not factor.is_Rational
        or max(abs(factor.p), factor.q) < _LONG_FRACTION
        or factor.q.bit_count() == 1
    ):
        return None
    if factor.q <= limits.COUNT and abs(factor.p) == 1:
        return None
    divisor = sympy.Float(float(1 / factor))
    return divisor if divisor.is_finite and sympy.Rational(divisor) * factor == 1 else None


def _as_division(value: sympy.Expr) -> tuple[sympy.Expr, sympy.Float | None]:
    factor, rest = value.as_coeff_Mul()
    divisor = as_divisor(factor)
    return (value, None) if divisor is None else (rest, divisor)


def sharpened(node: Any) -> Any:
    """The expression with logarithms to a base, and roots, that are exact where they are whole."""
    if not node.args or isinstance(node, Snapped):
        return node
    arguments = tuple(map(sharpened, node.args))
    node = node if arguments == node.args else node.func(*arguments)
    if node.is_Pow and node.exp.is_Rational and node.exp.p == 1 and node.exp.q > 2:
        return Snapped(node) if node.free_symbols else node
    return with_base(node) if node.is_Mul else node


def with_base(product: sympy.Expr) -> sympy.Expr:
    """A product in which log(x)/log(b), as SymPy writes log(x, b), is one logarithm again."""
    factors = sympy.Mul.make_args(product)
    logarithms = [f for f in factors if isinstance(f, sympy.log)]
    above = max(logarithms, key=lambda f: bool(f.free_symbols), default=None)
    if above is None:
        return product
    for factor in factors:
        others = [f for f in factors if f not in (above, factor)]
        if factor.is_Pow and factor.exp == -1 and isinstance(factor.base, sympy.log):
            exact = LOGARITHMS.get(factor.base.args[0])
            return sympy.Mul(exact(above.args[0]) if exact else Snapped(above * factor), *others)
        # Of a base such as 10.0, only a coefficient is left.
        for base, exact in LOGARITHMS.items() if factor.is_Float else ():
            multiple = float(_snap(float(factor) * math.log(base)))
            if multiple.is_integer() and 0 < abs(multiple) <= _LARGEST_MULTIPLE:
                return sympy.Mul(int(multiple), exact(above.args[0]), *others)
    return product


def piecewise(*pieces: tuple[Any, Any]) -> sympy.Expr:
    """A Piecewise whose comparisons stay as they are."""
    return sympy.Piecewise(*((value, pinned(when)) for value, when in pieces))


def pinned(condition: Any) -> Any:
    """A condition in a form that a Piecewise leaves alone."""
    return _each_relation(_pinned, condition)


def with_whole_thresholds(condition: Any) -> Any:
    """Undo the rounding with which a user's Piecewise turned A/10 > 0.3 into A > 2.99...96."""

    def mended(relation: Any) -> Any:
        left, right = relation.args
        if _is_nearly_whole(right) and not isinstance(left, Verbatim):
            return relation.func(left, round(float(right)))
        return relation

    return _each_relation(mended, condition)


def _is_nearly_whole(side: sympy.Expr) -> bool:
    value = float(side) if side.is_Float else 0.0
    return 0 < abs(value - round(value)) <= _MOVED_DISTANCE * abs(value)


def _pinned(relation: Any) -> Any:
    def side(own: sympy.Expr, other: sympy.Expr) -> sympy.Expr:
        # SymPy clears the left side of fractions, and always puts a bare symbol on the left.
        offset, factor = own.as_coeff_Add(rational=True)[0], own.as_coeff_Mul(rational=True)[0]
        would_move = (offset != 0 or abs(factor) != 1) and not other.is_Symbol
        return Verbatim(own) if would_move or _is_nearly_whole(other) else own

    left, right = relation.args
    sides = side(left, right), side(right, left)
    return relation if sides == relation.args else relation.func(*sides)


def _each_relation(change: Any, condition: Any) -> Any:
    if condition is True or not condition.args:
        return condition
    if condition.is_Relational:
        return change(condition)
    parts = tuple(_each_relation(change, part) for part in condition.args)
    return condition if parts == condition.args else condition.func(*parts)
