"""The value of an expression in NumPy, for observables and for values set before a run."""

from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from symkin import limits
from symkin.errors import ModelError
from symkin.model.draws import Draw
from symkin.model.expressions import ELEMENTARY, FUNCTIONS
from symkin.model.rounding import as_divisor
from symkin.model.series import Reading

_UNARY: dict[type, Any] = {
    **{
        function: getattr(np, "arc" + name[1:] if name.startswith("a") else name)
        for function, name in ELEMENTARY.items()
    },
    # symkin's own functions bring their NumPy form, under the name that lambdify looks for.
    **{function: vars(function)["_imp_"] for function in FUNCTIONS if function not in ELEMENTARY},
    sympy.Not: np.logical_not,
}
_FOLDED: dict[type, Any] = {
    sympy.Add: np.add,
    sympy.Mul: np.multiply,
    sympy.Pow: np.power,
    sympy.Min: np.minimum,
    sympy.Max: np.maximum,
    sympy.And: np.logical_and,
    sympy.Or: np.logical_or,
    sympy.Lt: np.less,
    sympy.Le: np.less_equal,
    sympy.Gt: np.greater,
    sympy.Ge: np.greater_equal,
    sympy.Eq: np.equal,
    sympy.Ne: np.not_equal,
}


def evaluate(expression: sympy.Basic, values: Mapping[sympy.Symbol, ArrayLike]) -> NDArray[Any]:
    """Evaluate in double precision, broadcasting over arrays. Undefined values come out as NaN.

    A draw stands at its mean.
    """
    with np.errstate(all="ignore"):
        return np.asarray(_value(values, expression))


def _value(values: Mapping[sympy.Symbol, ArrayLike], node: Any) -> Any:
    if node.is_Symbol:
        return np.asarray(values[node], dtype=float)
    if not node.args:
        return bool(node) if node.is_Boolean else float(node)
    value = partial(_value, values)
    if isinstance(node, sympy.Piecewise):
        chosen: Any = np.nan
        for piece, condition in reversed(node.args):
            chosen = np.where(value(condition), value(piece), chosen)
        return chosen
    if isinstance(node, sympy.ITE):
        return np.where(*map(value, node.args))
    if isinstance(node, Draw):
        return node.typical(*map(value, node.arguments))
    if isinstance(node, Reading):
        return node.read(node.args[0], value(node.args[1]))
    if node.func in _UNARY:
        return _UNARY[node.func](value(node.args[0]))
    if node.is_Mul:
        above, below = split_fraction(node.args)
        if below:
            top, bottom = (reduce(np.multiply, map(value, part), 1.0) for part in (above, below))
            return np.divide(top, bottom)
    return reduce(_FOLDED[node.func], map(value, node.args))


def split_fraction(factors: Iterable[Any]) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The factors above and below the line. One true division keeps floor(X/3) exact."""
    above, below = [], []
    for factor in factors:
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            power = sympy.Pow(factor.base, -factor.exp, evaluate=False)
            below.append(factor.base if factor.exp == -1 else power)
        elif factor.is_Rational and _needs_division(factor):
            above += [sympy.Integer(factor.p)] * (factor.p != 1)
            below.append(sympy.Integer(factor.q))
        elif divisor := as_divisor(factor):
            below.append(divisor)
        else:
            above.append(factor)
    return above, below


def _needs_division(fraction: sympy.Rational) -> bool:
    """Whether doubles hold its two parts exactly, but not their quotient."""
    return fraction.q.bit_count() > 1 and max(abs(fraction.p), fraction.q) <= limits.COUNT


def whole_counts(values: ArrayLike, name: object) -> NDArray[np.float64]:
    """Initial counts as doubles, forgiving rounding error and nothing else."""
    given = np.asarray(values)
    counts = given.astype(float) if given.dtype.kind != "O" else np.clip(given, -1, 2**54)
    counts = np.asarray(counts, dtype=float)
    rounded = np.rint(counts) + 0.0
    with np.errstate(invalid="ignore"):
        whole = np.abs(counts - rounded) <= np.clip(1e-13 * rounded, 1e-9, 1e-2)
        whole &= (rounded != 0) | (counts == 0)  # 1e-12 is more likely moles than a rounded zero
        good = whole & (rounded >= 0) & np.asarray(given <= limits.COUNT, dtype=bool)
    if not good.all():
        raise ModelError(
            f"the initial count of {str(name)!r} is {given[~good].flat[0]}, "
            "but a count must be a whole number from 0 to 2**53"
        )
    return rounded
