"""Equalities on the clock or a continuous variable, whose sides mostly meet between doubles."""

from collections.abc import Mapping
from typing import Any

import sympy

from symkin.calculus.derivative import derivative
from symkin.model import time

# Past this share of the other quantities a gap is no rounding error, but a pole.
_WIDEST_GAP = 1e-6


def within_rounding(
    condition: Any, loose: sympy.Expr, strict: sympy.Expr, derivatives: Mapping[Any, sympy.Expr]
) -> sympy.Basic:
    """The condition, with sides that differ by a relative error of `loose` counted as equal.

    Sides that are to be unequal must differ by more than `strict`.
    """
    if isinstance(condition, sympy.Not):
        return sympy.Not(
            within_rounding(condition.args[0], strict, loose, derivatives), evaluate=False
        )
    if isinstance(condition, sympy.And | sympy.Or):
        return condition.func(
            *[within_rounding(part, loose, strict, derivatives) for part in condition.args]
        )
    moving = time, *derivatives
    if not _may_be_missed(condition, moving):
        return condition
    if isinstance(condition, sympy.Ne):
        equal = within_rounding(
            sympy.Eq(*condition.args, evaluate=False), strict, loose, derivatives
        )
        return sympy.Not(equal, evaluate=False)
    terms = [term for side in condition.args for term in sympy.Add.make_args(side)]
    gap = condition.lhs - condition.rhs
    carried = (derivative(gap, q) * side for q, side in derivatives.items() if gap.has(q))
    scale = sympy.Add(*map(_size, [*terms, time * sympy.Add(derivative(gap, time), *carried)]))
    others = sympy.Add(1, *map(_size, [time, *(term for term in terms if not term.has(*moving))]))
    error = sympy.Min(loose * scale, _WIDEST_GAP * others, evaluate=False)
    return sympy.Or(condition, sympy.Le(_size(gap), error, evaluate=False))


def _may_be_missed(relation: Any, moving: tuple[sympy.Symbol, ...]) -> bool:
    """An inequality may hold at an instant alone only beside a jump, as `t % p <= 0` does."""
    if not relation.is_Relational or not relation.has(*moving):
        return False
    if isinstance(relation, sympy.Eq | sympy.Ne):
        return any(side != time and side.has(*moving) for side in relation.args)
    stairs = relation.atoms(sympy.floor, sympy.ceiling)
    return isinstance(relation, sympy.Le | sympy.Ge) and any(stair.has(*moving) for stair in stairs)


def _size(value: sympy.Expr) -> sympy.Expr:
    return sympy.Abs(value, evaluate=False)
