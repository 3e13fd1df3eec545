"""The Taylor series in time of the continuous variables, with all else held constant."""

from collections.abc import Iterator
from typing import Any

import sympy

from symkin.calculus.derivative import derivative
from symkin.model import Model, time
from symkin.model.series import Interpolated, Slope
from symkin.reserved import Quantity, Reserved

# Up to here a power is as smooth as a product. A higher one can make a pulse, as sin(t)**100 does.
_HIGHEST_SMOOTH_POWER = 4
# Past this, a power takes fewer operations by the chain rule than by squaring.
_HIGHEST_SQUARED_POWER = 64
# What a function may change by in one step, beyond doubling: next to nothing if it can decay to the
# tail of a pulse, and a fair share of its range if it passes through zero.
_DECAYING_TOLERANCE = 1e-12
_OSCILLATING_TOLERANCE = 0.25


class Expansion:
    """`terms[q][k]` multiplies (t - now)**(k + 1) in variable q. It uses the names in `formulas`.

    A series sees only the present, so it cannot know of a jump or a pulse to come. `switches` are
    the parts of the right-hand sides that jump, or at which a slope does. `curves` are those that
    could make a pulse, each with the change that is too small to matter.
    """

    def __init__(self, model: Model, degree: int) -> None:
        self.formulas: dict[Quantity, sympy.Expr] = {}
        self.singular: set[Quantity] = set()  # slopes, which need not exist, as of sqrt(x) at 0
        self.is_linear = True
        self._right_hand_sides = dict(model.derivatives.items())
        self._variables = frozenset([*self._right_hand_sides, time])
        self._names: dict[tuple[sympy.Expr, int], sympy.Expr] = {}
        self._slopes: dict[sympy.Expr, list[tuple[sympy.Expr, sympy.Expr]]] = {}
        # Order by order, so that no recursion is deeper than one formula.
        orders = [[self._named(q, k) for q in self._right_hand_sides] for k in range(1, degree + 1)]
        self.terms = list(zip(*orders, strict=True))
        self.magnitudes = [self._magnitude(side) for side in self._right_hand_sides.values()]
        parts = dict.fromkeys(
            part for side in self._right_hand_sides.values() for part in self._parts(side)
        )
        self.switches = list(dict.fromkeys(s for part in parts for s in self._switches(part)))
        self.curves = {p: change for p in parts if (change := _negligible_change(p)) is not None}

    def _varies(self, node: sympy.Basic) -> bool:
        return not self._variables.isdisjoint(node.free_symbols)

    def _named(self, node: sympy.Expr, k: int) -> sympy.Expr:
        """`_term` under a short name, for what is read more than once."""
        if (node, k) not in self._names:
            value = self._term(node, k)
            if value.args and self._varies(node) and not self._is_multiple(node, value):
                name = Quantity.of("term", len(self.formulas))
                self.formulas[name], value = value, name
            self._names[node, k] = value
        return self._names[node, k]

    def _is_multiple(self, node: sympy.Expr, value: sympy.Expr) -> bool:
        """Whether a variable's term is a constant multiple of an earlier one. Left unnamed, such
        terms need not wait for each other."""
        factors = sympy.Mul.make_args(value)
        others = [factor for factor in factors if factor not in self.formulas]
        is_constant = not any(self._varies(factor) or factor.has(Quantity) for factor in others)
        return node in self._right_hand_sides and len(others) == len(factors) - 1 and is_constant

    def _term(self, node: Any, k: int) -> sympy.Expr:
        """The coefficient of order k in the series of a formula."""
        if k == 0:
            return node
        if not self._varies(node) or node == time:
            return sympy.Integer(int(node == time and k == 1))
        if node in self._right_hand_sides:
            if (node, k) in self._names:
                return self._names[node, k]
            inverse = 1 / k if k > 1 else 1  # so that no code divides
            return self._term(self._right_hand_sides[node], k - 1) * inverse
        if node.is_Add:
            return sympy.Add(*[self._term(part, k) for part in node.args])
        if isinstance(node, sympy.Piecewise):
            self.is_linear &= not any(self._varies(when) for _, when in node.args)
            pieces = [(self._term(value, k), when) for value, when in node.args]
            return sympy.Piecewise(*pieces, evaluate=False)
        if factors := self._factors(node):
            first, second = factors
            if not self._varies(first):
                return first * self._term(second, k)
            self.is_linear = False
            products = (self._named(first, j) * self._named(second, k - j) for j in range(k + 1))
            return sympy.Add(*products)
        self.is_linear = False
        return sympy.Add(
            *[
                (j / k if j < k else 1) * self._named(inner, j) * self._slope_term(slope, k - j)
                for inner, slope in self._chain(node)
                for j in range(1, k + 1)
                if self._named(inner, j) != 0
            ]
        )

    def _slope_term(self, slope: sympy.Expr, k: int) -> sympy.Expr:
        if (name := self._named(slope, k)) in self.formulas:
            self.singular.add(name)
        return name

    def _factors(self, node: Any) -> tuple[sympy.Expr, sympy.Expr] | None:
        """A product or a whole power as two factors, with all that is constant in the first."""
        if node.is_Mul:
            varying = [factor for factor in node.args if self._varies(factor)]
            first = [factor for factor in node.args if factor not in varying] or varying[:1]
            return sympy.Mul(*first), sympy.Mul(*[f for f in node.args if f not in first])
        if node.is_Pow and node.exp.is_Integer and 1 < abs(node.exp) <= _HIGHEST_SQUARED_POWER:
            half = int(node.exp) // 2
            return node.base**half, node.base ** (node.exp - half)
        return None

    def _chain(self, node: Any) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """Each argument of a function that varies, and the function's slope in it."""
        if node not in self._slopes:
            inner = [part for part in dict.fromkeys(node.args) if self._varies(part)]
            stand_ins = {part: Reserved(f"inner{i}", real=True) for i, part in enumerate(inner)}
            outer = node.func(*[stand_ins.get(part, part) for part in node.args])
            back = {stand_in: part for part, stand_in in stand_ins.items()}
            self._slopes[node] = [(back[u], derivative(outer, u).xreplace(back)) for u in back]
        return self._slopes[node]

    def _magnitude(self, node: Any) -> sympy.Expr:
        """What the rounding error of a formula is a share of, whatever cancels in it."""
        if not (node.args and self._varies(node)):
            return _size(node)
        if node.is_Add:
            return sympy.Add(*map(self._magnitude, node.args))
        if isinstance(node, sympy.Piecewise):
            pieces = [(self._magnitude(value), when) for value, when in node.args]
            return sympy.Piecewise(*pieces, evaluate=False)
        if factors := self._factors(node):
            pairs = (pair for pair in (factors, factors[::-1]) if self._varies(pair[1]))
            return sympy.Add(*[_size(self._named(a, 0)) * self._magnitude(b) for a, b in pairs])
        carried = (_size(self._slope_term(s, 0)) * self._magnitude(u) for u, s in self._chain(node))
        return sympy.Add(_size(self._named(node, 0)), *carried)

    def _parts(self, node: Any) -> Iterator[sympy.Expr]:
        """The values in a formula that vary. Conditions are watched as a whole."""
        if self._varies(node):
            yield node
            is_piecewise = isinstance(node, sympy.Piecewise)
            for part in (value for value, _ in node.args) if is_piecewise else node.args:
                yield from self._parts(part)

    def _switches(self, node: Any) -> Iterator[sympy.Expr]:
        if isinstance(node, sympy.Piecewise):
            for _, when in node.args:
                if self._varies(when):
                    yield sympy.Piecewise((1, when), (0, True), evaluate=False)
        elif isinstance(node, sympy.Abs | sympy.Min | sympy.Max):
            yield from (s for _, slope in self._chain(node) for s in self._switches(slope))
        elif isinstance(node, Interpolated):
            yield Slope(*node.args) if node.args[0].kind == "linear" else node
        elif isinstance(node, sympy.floor | sympy.ceiling):
            yield node


def _size(value: sympy.Expr) -> sympy.Expr:
    return abs(value) if value.is_number else sympy.Abs(value, evaluate=False)


def _negligible_change(node: Any) -> float | None:
    """None for what cannot make a pulse."""
    if node.is_Pow:
        if node.exp.is_Number and node.exp <= _HIGHEST_SMOOTH_POWER:
            return 0.0 if node.exp < 0 else None
        return _DECAYING_TOLERANCE
    if isinstance(node, sympy.exp):
        return _DECAYING_TOLERANCE
    trigonometry = sympy.functions.elementary.trigonometric
    bounded = trigonometry.TrigonometricFunction, trigonometry.InverseTrigonometricFunction
    return _OSCILLATING_TOLERANCE if isinstance(node, (*bounded, sympy.tanh)) else None
