"""Checking users' expressions, and reducing them to the forms that every later stage knows."""

import math
import numbers
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import Boolean, BooleanAtom, BooleanFunction

from symkin import limits
from symkin.errors import ModelError
from symkin.model import rounding
from symkin.model.draws import DRAWS
from symkin.model.series import Interpolated, Series
from symkin.model.symbols import Reserved, symbol


class Every(Boolean):
    """A periodic trigger, true at first + n * period. Its arguments: period, first, `sk.time`."""

    @property
    def period(self) -> sympy.Expr:
        return self.args[0]

    @property
    def first(self) -> sympy.Expr:
        return self.args[1]

    def _sympystr(self, printer: Any) -> str:
        first = "" if self.first == self.period else f", first={printer._print(self.first)}"
        return f"every({printer._print(self.period)}{first})"

    def _latex(self, printer: Any) -> str:
        period, first = map(printer._print, (self.period, self.first))
        return rf"\text{{every }} {period}" + (rf" \text{{ from }} {first}" * (first != period))


# Functions of one argument, with their names in C's math.h.
ELEMENTARY: dict[type, str] = {
    **{
        getattr(sympy, name): name
        for name in (
            *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "floor"),
            *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
        )
    },
    sympy.Abs: "fabs",
    sympy.ceiling: "ceil",
}
FUNCTIONS: dict[type, str] = {
    **ELEMENTARY,
    rounding.log2: "log2",
    rounding.log10: "log10",
    rounding.Verbatim: "verbatim",
    rounding.Snapped: "snapped",
}
RELATIONS = (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne)
CONNECTIVES = (sympy.And, sympy.Or, sympy.Not)
OPERATIONS = (sympy.Add, sympy.Mul, sympy.Pow, sympy.Min, sympy.Max, sympy.Piecewise)
_KEPT = {
    *FUNCTIONS,
    *RELATIONS,
    *CONNECTIVES,
    *OPERATIONS,
    *DRAWS.values(),
    Every,
    ExprCondPair,
    Interpolated,
}


def falling_factorial(count: sympy.Expr, order: int) -> sympy.Expr:
    """count (count - 1) ... with `order` factors."""
    return sympy.Mul(*[count - taken for taken in range(order)])


def _binomial(count: sympy.Expr, order: sympy.Expr) -> sympy.Expr:
    if not (order.is_Integer and 0 <= order <= limits.MASS_ACTION_ORDER):
        raise ModelError(
            f"binomial needs a whole second argument from 0 to {limits.MASS_ACTION_ORDER}"
        )
    return falling_factorial(count, int(order)) / math.factorial(int(order))


def _modulo(value: sympy.Expr, period: sympy.Expr) -> sympy.Expr:
    ratio = rounding.divided(value, period) if period.is_Float else value / period
    return value - period * sympy.floor(ratio)


_REWRITES: dict[type, Callable[..., sympy.Basic]] = {
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sech: lambda x: 1 / sympy.cosh(x),
    sympy.csch: lambda x: 1 / sympy.sinh(x),
    sympy.coth: lambda x: 1 / sympy.tanh(x),
    sympy.asec: lambda x: sympy.acos(1 / x),
    sympy.acsc: lambda x: sympy.asin(1 / x),
    sympy.acot: lambda x: sympy.atan(1 / x),
    sympy.asech: lambda x: sympy.acosh(1 / x),
    sympy.acsch: lambda x: sympy.asinh(1 / x),
    sympy.acoth: lambda x: sympy.atanh(1 / x),
    sympy.Mod: _modulo,
    sympy.frac: lambda x: x - sympy.floor(x),
    sympy.sign: lambda x: rounding.piecewise((1, x > 0), (-1, x < 0), (0, True)),
    sympy.Heaviside: lambda x, at_zero: rounding.piecewise((1, x > 0), (0, x < 0), (at_zero, True)),
    sympy.binomial: _binomial,
    # SymPy brings these in where it cannot tell that a value is real; here every value is.
    sympy.re: lambda x: x,
    sympy.im: lambda x: sympy.S.Zero,
}


def is_condition(node: object) -> bool:
    """Whether a node is true or false, rather than a number."""
    return isinstance(node, (*RELATIONS, BooleanFunction, BooleanAtom, Every))


def as_expression(value: object, where: str) -> sympy.Expr:
    """A number or SymPy expression in normal form. Text is refused, never parsed."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool | sympy.Basic):
        if isinstance(value, numbers.Integral):
            value = sympy.Integer(int(value))
        elif isinstance(value, Fraction):
            value = sympy.Rational(value.numerator, value.denominator)
        else:
            value = sympy.Float(float(value))
    if not isinstance(value, sympy.Expr):
        hint = "; make symbols with sk.species and sk.parameters" if isinstance(value, str) else ""
        raise ModelError(f"{where} must be a number or a SymPy expression, not {value!r}{hint}")
    return _checked(value, where)


def as_condition(value: object, where: str) -> sympy.Basic:
    """A SymPy condition in normal form."""
    if not is_condition(value):
        hint = "; write equality as sympy.Eq(a, b)" if isinstance(value, bool) else ""
        raise ModelError(f"{where} must be a SymPy condition such as X > 5, not {value!r}{hint}")
    return _checked(value, where)


def _checked(node: sympy.Basic, where: str) -> sympy.Basic:
    try:
        if node.args:
            check_size(node)
        # Twice, since SymPy may answer a rewrite with a new node that needs one too.
        return _normal(_normal(node))
    except ModelError as error:
        raise ModelError(f"{where}: {error}") from None


def check_size(root: sympy.Basic) -> None:
    """Refuse an expression that is too deep or, written out in full, too long."""
    measured: dict[int, tuple[int, int]] = {}

    def measure(node: sympy.Basic, level: int) -> tuple[int, int]:
        if level <= limits.EXPRESSION_DEPTH and id(node) not in measured:
            parts = [measure(argument, level + 1) for argument in node.args]
            depth = 1 + max((depth for depth, _ in parts), default=0)
            measured[id(node)] = depth, 1 + sum(size for _, size in parts)
        depth, size = measured.get(id(node), (1, 1))
        if level + depth > limits.EXPRESSION_DEPTH:
            raise ModelError(f"the expression nests deeper than {limits.EXPRESSION_DEPTH} levels")
        if size > limits.EXPRESSION_SIZE:
            raise ModelError(f"the expression has more than {limits.EXPRESSION_SIZE:,} parts")
        return depth, size

    measure(root, 0)


@lru_cache(maxsize=4096, typed=True)
def _normal(node: Any) -> sympy.Basic:
    if isinstance(node, Reserved | BooleanAtom | Series):
        return node
    if isinstance(node, sympy.Symbol):
        return symbol(node)
    if node.is_Number or node.is_NumberSymbol:
        if not math.isfinite(float(node)):
            raise ModelError(f"{sympy.N(node, 3)} is not a finite double-precision number")
        return node
    if node.is_Mul:
        node = _refold_exponential(node)
    if isinstance(node, BooleanFunction) and not isinstance(node, CONNECTIVES):
        return _normal(node.to_nnf(simplify=False))
    if node.func not in _KEPT and node.func not in _REWRITES:
        name = node.func.__name__ if node.args else str(node)
        raise ModelError(
            f"{name} is not supported; use real arithmetic, powers, exp, log, trigonometric "
            "functions, Abs, Min, Max, floor, ceiling and Piecewise"
        )
    arguments = [_normal(argument) for argument in node.args]
    if node.func in _REWRITES:
        return _REWRITES[node.func](*arguments)
    if node.func in (*RELATIONS, sympy.floor, sympy.ceiling):
        arguments = [rounding.sharpened(argument) for argument in arguments]
    if node.func is sympy.Piecewise:
        pieces = [(value, rounding.with_whole_thresholds(when)) for value, when in arguments]
        arguments = [ExprCondPair(value, rounding.pinned(when)) for value, when in pieces]
    if node.is_Pow and arguments[1].is_Float and (2 * float(arguments[1])).is_integer():
        arguments[1] = sympy.Rational(float(arguments[1]))
    if all(new == old for new, old in zip(arguments, node.args, strict=True)):
        return node
    return node.func(*arguments)


def _refold_exponential(product: sympy.Expr) -> sympy.Expr:
    """Undo SymPy's exp(800.0 - x) -> 2.7e347*exp(-x), whose factors overflow a double."""
    factor, rest = product.as_coeff_Mul()
    exponential = next((f for f in sympy.Mul.make_args(rest) if isinstance(f, sympy.exp)), None)
    if exponential is None or not factor.is_Float or 1e-30 < abs(factor) < 1e30:
        return product
    shift = sympy.Rational(repr(float(sympy.log(abs(factor)))))
    return sympy.sign(factor) * (rest / exponential) * sympy.exp(exponential.args[0] + shift)
