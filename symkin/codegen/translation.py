"""From SymPy to the tree."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import sympy

from symkin.codegen import tree
from symkin.codegen.tree import Kind, Node, Type, call, number
from symkin.model.draws import Draw
from symkin.model.evaluate import split_fraction
from symkin.model.expressions import FUNCTIONS, Every, is_condition
from symkin.model.series import Reading, Series

_COMPARISONS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le", "==": "eq", "!=": "ne"}
# Up to here, repeated squaring is quicker than a call of pow, and as accurate as is needed.
_LARGEST_UNROLLED_POWER = 63


class Translator:
    """Turns a number into a `vec` and a condition into a `mask`.

    There are no branches: every piece of a Piecewise is computed, and those not chosen are dropped,
    NaN or not. `place_of` gives a symbol's node. A root of one of `propensities` counts as zero
    where that is not positive, and so does its inverse: what cannot fire has no noise.
    """

    def __init__(self, place_of: Callable[[Any], Node]) -> None:
        self.propensities: Container[sympy.Symbol] = ()
        self._place_of = place_of
        self._known: dict[sympy.Basic, Node] = {}

    def __call__(self, expression: Any) -> Node:
        if expression not in self._known:
            translate = self._condition if is_condition(expression) else self._value
            self._known[expression] = translate(expression)
        return self._known[expression]

    def _value(self, node: Any) -> Node:
        if node.is_Symbol or isinstance(node, Draw | Series):
            return self._place_of(node)
        if isinstance(node, Reading):
            return call(node.word, *map(self, node.args))
        if node.is_number:
            return number(float(node) if node.is_extended_real else math.nan)
        if node.is_Add:
            return in_order(Kind.SUM, map(self, node.args))
        if node.is_Mul and node.args[0].is_Number and node.args[0] < 0:
            size = [-node.args[0]] if node.args[0] != -1 else []
            return tree.negative(self._product([*size, *node.args[1:]]))
        if self._is_root(node):
            root = call("root_or_zero", self(node.base))
            base = call("inverse_or_zero", root) if node.exp < 0 else root
            return _whole_power(base, int(abs(2 * node.exp)))
        if node.is_Mul or node.is_Pow and node.exp.is_Rational and node.exp < 0:
            return self._product(sympy.Mul.make_args(node))
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sympy.Piecewise):
            chosen = number(math.nan)
            for value, condition in reversed(node.args):
                always = condition is sympy.true
                chosen = (
                    self(value) if always else call("pick", self(condition), self(value), chosen)
                )
            return chosen
        if isinstance(node, sympy.Min | sympy.Max):
            function = "vmin" if isinstance(node, sympy.Min) else "vmax"
            return _balanced(function, sorted(map(self, node.args), key=_rank))
        return call(f"v{FUNCTIONS[node.func]}", self(node.args[0]))

    def _is_root(self, node: Any) -> bool:
        is_power = node.is_Pow and node.base in self.propensities and (2 * node.exp).is_Integer
        return bool(is_power and (node.exp < 0 or not node.exp.is_Integer))

    def _product(self, factors: Sequence[Any]) -> Node:
        roots = [f for f in factors if self._is_root(f)]
        above, below = split_fraction(f for f in factors if f not in roots)
        inverses = [tree.unary(Kind.RECIPROCAL, self(factor)) for factor in below]
        return in_order(Kind.PRODUCT, [*map(self, [*above, *roots]), *inverses])

    def _power(self, base: sympy.Expr, exponent: Any) -> Node:
        if exponent.is_Rational and exponent.q <= 2 and exponent.p <= _LARGEST_UNROLLED_POWER:
            root = self(base) if exponent.is_Integer else call("vsqrt", self(base))
            return _whole_power(root, exponent.p)
        return call("vpow", self(base), self(exponent))

    def _condition(self, node: Any) -> Node:
        if isinstance(node, Every):
            return self._place_of(node)
        if not node.args:
            return call("all_lanes" if node else "no_lanes", type=Type.MASK)
        if node.is_Relational:
            sides = node.args[::-1] if node.rel_op in (">", ">=") else node.args
            return call(_COMPARISONS[node.rel_op], *map(self, sides), type=Type.MASK)
        if isinstance(node, sympy.Not):
            return tree.unary(Kind.NOT, self(node.args[0]))
        if not isinstance(node, sympy.And | sympy.Or):
            return self(node.to_nnf(simplify=False))
        return in_order(Kind.AND if isinstance(node, sympy.And) else Kind.OR, map(self, node.args))


def in_order(kind: Kind, parts: Iterable[Node]) -> Node:
    """Where order is free it is set by shapes and places, so that users' names play no part."""
    ordered = sorted(parts, key=_rank)
    if kind is Kind.SUM:
        ordered.sort(key=lambda term: (term.type is Type.NUMBER, term.kind is Kind.NEGATIVE))
    return tree.chain(kind, ordered)


def _rank(node: Node) -> tuple[Kind, Node, Node]:
    return node.kind, tree.shape(node), node


def _whole_power(base: Node, exponent: int) -> Node:
    return base if exponent == 1 else call("whole_power", base, tree.whole(exponent))


def _balanced(function: str, parts: Sequence[Node]) -> Node:
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return call(function, _balanced(function, parts[:half]), _balanced(function, parts[half:]))
