"""Named quantities, which keep formulas short, and differentiation through them."""

from collections.abc import Callable, Iterable, Mapping

import sympy

from symkin.calculus.derivative import derivative
from symkin.reserved import Quantity


class Definitions:
    """Definitions, each in terms of earlier ones, as functions of the given variables.

    `slopes` records which quantities are derivatives: the quantity and variable of each.
    """

    def __init__(self, variables: Iterable[sympy.Symbol]) -> None:
        self.formulas: dict[Quantity, sympy.Expr] = {}
        self.slopes: dict[Quantity, tuple[Quantity, sympy.Symbol]] = {}
        self._position = {variable: place for place, variable in enumerate(variables)}
        self._reads: dict[sympy.Symbol, frozenset[sympy.Symbol]] = {
            variable: frozenset([variable]) for variable in self._position
        }
        self._known: dict[object, sympy.Expr] = {}

    def define(
        self, name: Quantity, make: Callable[[], sympy.Expr], *, flat: bool = False
    ) -> sympy.Expr:
        """The name, defined on first use, or zero if that is its value. A flat one has no slope."""
        if name not in self._known:
            value = make()
            self._known[name] = value if value == 0 else name
            if value != 0:
                self.formulas[name] = value
                self._reads[name] = frozenset() if flat else self.reads(value)
        return self._known[name]

    def reads(self, expression: sympy.Expr) -> frozenset[sympy.Symbol]:
        """The variables that an expression depends on, directly or through definitions."""
        return frozenset().union(*[self._reads.get(s, ()) for s in expression.free_symbols])

    def behind(self, expressions: Iterable[sympy.Expr]) -> dict[Quantity, sympy.Expr]:
        """The definitions that the expressions use, directly or through others, in order."""
        needed = set().union(*[expression.free_symbols for expression in expressions])
        for name, value in reversed(self.formulas.items()):
            if name in needed:
                needed |= value.free_symbols
        return {name: value for name, value in self.formulas.items() if name in needed}

    def in_order(self, variables: Iterable[sympy.Symbol]) -> list[sympy.Symbol]:
        return sorted(variables, key=self._position.__getitem__)

    def partial(self, expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
        """The derivative, by the chain rule through every definition that reads the variable."""
        through = [s for s in expression.free_symbols if variable in self._reads.get(s, ())]
        return sympy.Add(
            *[
                derivative(expression, inner) * self._slope(inner, variable)
                for inner in sorted(through, key=lambda s: s.name)
            ]
        )

    def _slope(self, name: Quantity, variable: sympy.Symbol) -> sympy.Expr:
        if name == variable:
            return sympy.S.One
        if (name, variable) not in self._known:
            slope = self.partial(self.formulas[name], variable)
            if not _is_short(slope):
                label = Quantity.of(f"d{name.stem}", *name.indices, self._position[variable])
                self.slopes[label] = name, variable
                slope = self.define(label, lambda value=slope: value)  # type: ignore[misc]
            self._known[name, variable] = slope
        return self._known[name, variable]


def _is_short(expression: sympy.Expr) -> bool:
    """Whether it is a small polynomial, which reads better written out than named."""
    for count, node in enumerate(sympy.preorder_traversal(expression)):
        is_power = node.is_Pow and node.exp.is_Integer and node.exp > 0
        if count > 24 or not (node.is_Atom or node.is_Add or node.is_Mul or is_power):
            return False
    return True


def written_out(definitions: Mapping[Quantity, sympy.Expr]) -> dict[Quantity, sympy.Expr]:
    """Each definition in the model's own symbols, ready for `xreplace`."""
    expanded: dict[Quantity, sympy.Expr] = {}
    for name, value in definitions.items():
        expanded[name] = value.xreplace(expanded)
    return expanded
