"""Equalities on the clock. Their sides meet between two doubles as often as at one."""

from typing import Any

import sympy

from symkin.calculus.derivative import derivative
from symkin.model import time

# Past this share of the other quantities a gap is no rounding error, but a pole.
_WIDEST_GAP = 1e-6


def within_rounding(condition: Any, loose: sympy.Expr, strict: sympy.Expr) -> sympy.Basic:
    """The condition, with sides that differ by a relative error of `loose` counted as equal.

    Sides that are to be unequal must differ by more than `strict`.
    """
    if isinstance(condition, sympy.Not):
        return sympy.Not(within_rounding(condition.args[0], strict, loose), evaluate=False)
    if isinstance(condition, sympy.And | sympy.Or):
        return condition.func(*[within_rounding(part, loose, strict) for part in condition.args])
    if not _may_be_missed(condition):
        return condition
    if isinstance(condition, sympy.Ne):
        equal = within_rounding(sympy.Eq(*condition.args, evaluate=False), strict, loose)
        return sympy.Not(equal, evaluate=False)
    terms = [term for side in condition.args for term in sympy.Add.make_args(side)]
    gap = condition.lhs - condition.rhs
    scale = sympy.Add(*map(_size, [*terms, time * derivative(gap, time)]))
    others = sympy.Add(1, *map(_size, [time, *(term for term in terms if not term.has(time))]))
    error = sympy.Min(loose * scale, _WIDEST_GAP * others, evaluate=False)
    return sympy.Or(condition, sympy.Le(_size(gap), error, evaluate=False))


def _may_be_missed(relation: Any) -> bool:
    """An inequality may hold at an instant alone only beside a jump, as `t % p <= 0` does."""
    if not relation.is_Relational or not relation.has(time):
        return False
    if isinstance(relation, sympy.Eq | sympy.Ne):
        return any(side != time and side.has(time) for side in relation.args)
    stairs = relation.atoms(sympy.floor, sympy.ceiling)
    return isinstance(relation, sympy.Le | sympy.Ge) and any(stair.has(time) for stair in stairs)


def _size(value: sympy.Expr) -> sympy.Expr:
    return sympy.Abs(value, evaluate=False)
