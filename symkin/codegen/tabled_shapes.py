"""Expressions that differ only in their species, parameters and numbers share one line of code."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import sympy

from symkin.codegen.lowering import Slot
from symkin.codegen.printer import IntervalPrinter, Printer, literal
from symkin.model import Model, time
from symkin.model.evaluate import split_fraction

_CLOCK = Slot("t", real=True)
_UNORDERED = (sympy.Add, sympy.Mul, sympy.Min, sympy.Max, sympy.And, sympy.Or)


@dataclass(frozen=True, order=True)
class Formula:
    """An expression as a `shape` with blanks, and the places of the values that fill them."""

    shape: str
    arguments: tuple[int, ...] = ()
    # An operation on the parts; without parts, the array that a blank reads, or a fixed value.
    head: Any = field(default=None, compare=False)
    parts: tuple["Formula", ...] = field(default=(), compare=False)
    species: frozenset[int] = field(default=frozenset(), compare=False)
    parameters: frozenset[int] = field(default=frozenset(), compare=False)
    timed: bool = field(default=False, compare=False)

    def code(self) -> str:
        """Code for any formula of this shape at the time `t`, given its arguments as `a`."""
        return Printer().code(self._expression(count()))

    def bounds(self) -> str:
        """Code for its range over the span `t`."""
        return IntervalPrinter(Printer(), {_CLOCK: "t"}).code(self._expression(count()))

    def _expression(self, places: Iterator[int]) -> Any:
        if self.parts:
            return self.head(*[part._expression(places) for part in self.parts])
        if self.arguments:
            return Slot(f"{self.head}[a[{next(places)}]]", real=True)
        return self.head


def combine(operation: Any, parts: Iterable[Formula]) -> Formula:
    """Where order is free it is set by shapes and places, so that users' names play no part."""
    parts = tuple(sorted(parts) if operation in _UNORDERED else parts)
    if len(parts) == 1 and operation in _UNORDERED:
        return parts[0]
    return Formula(
        shape=f"{operation.__name__}({','.join(part.shape for part in parts)})",
        arguments=tuple(argument for part in parts for argument in part.arguments),
        head=operation,
        parts=parts,
        species=frozenset().union(*[part.species for part in parts]),
        parameters=frozenset().union(*[part.parameters for part in parts]),
        timed=any(part.timed for part in parts),
    )


def fixed(value: sympy.Basic) -> Formula:
    """A value that is part of the shape."""
    return Formula(f"[{value}]", head=value)


def _if_at_least(value: sympy.Expr, amount: sympy.Expr, least: sympy.Expr) -> sympy.Expr:
    return sympy.Piecewise((value, amount >= least), (0, True))


class Formulas:
    """Turns a model's expressions into formulas, and collects the numbers in them."""

    def __init__(self, model: Model) -> None:
        self.numbers: dict[float, int] = {}
        self.counts = [
            Formula("x", (i,), "b.x", species=frozenset([i])) for i in range(len(model.species))
        ]
        self._known: dict[sympy.Basic, Formula] = {
            time: Formula("t", head=_CLOCK, timed=True),
            **dict(zip(model.species, self.counts, strict=True)),
        }
        for i, parameter in enumerate(model.parameters):
            self._known[parameter] = Formula("p", (i,), "b.p", parameters=frozenset([i]))

    def number(self, value: float) -> Formula:
        return Formula("n", (self.numbers.setdefault(float(value), len(self.numbers)),), "NUMBERS")

    def of(self, node: Any) -> Formula:
        if node not in self._known:
            self._known[node] = self._read(node)
        return self._known[node]

    def factors(self, product: sympy.Expr) -> list[Formula]:
        """The factors of a product. A fraction stays a division, since floor could tell."""
        factors: list[Formula] = []
        for factor in sympy.Mul.make_args(product):
            above, below = split_fraction([factor]) if factor.is_Rational else ([factor], [])
            factors += map(self.of, above)
            factors += [combine(sympy.Pow, [self.of(n), fixed(sympy.S.NegativeOne)]) for n in below]
        return factors

    def guarded(self, value: Formula, species: int, least: int) -> Formula:
        """The value where the species has at least that count, and zero elsewhere."""
        return combine(_if_at_least, [value, self.counts[species], self.number(least)])

    def _read(self, node: Any) -> Formula:
        if isinstance(node, sympy.Expr) and node.is_number:
            value = float(literal(node))
            return self.number(value) if math.isfinite(value) else fixed(node)
        if not node.args:
            return fixed(node)
        if node.is_Mul:
            return combine(sympy.Mul, self.factors(node))
        if node.is_Pow and node.exp.is_Rational and node.exp.q <= 2:
            return combine(sympy.Pow, [self.of(node.base), fixed(node.exp)])
        return combine(node.func, map(self.of, node.args))
