"""The one printer from SymPy to Cython's vector arithmetic, and its twin for bounds."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from symkin.model.evaluate import split_fraction
from symkin.model.expressions import FUNCTIONS, is_condition

_COMPARISONS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le", "==": "eq", "!=": "ne"}
_LARGEST_UNROLLED_POWER = 63
# Cython recurses once for each term of a chain.
_LONGEST_CHAIN = 32


def literal(number: Any) -> str:
    """A number as a double, so that 1/2 is never an integer division."""
    value = float(number) if number.is_extended_real else math.nan
    if math.isnan(value):
        return "NAN"
    return repr(value) if math.isfinite(value) else "-" * (value < 0) + "INFINITY"


def chain(operator: str, parts: Sequence[str]) -> str:
    """Parts joined by an associative operator; a long chain is bracketed into short ones."""
    if len(parts) > _LONGEST_CHAIN:
        starts = range(0, len(parts), _LONGEST_CHAIN)
        return chain(
            operator, [f"({chain(operator, parts[i : i + _LONGEST_CHAIN])})" for i in starts]
        )
    return f" {operator} ".join(parts).replace("+ -", "- ")


def folded(function: str, parts: Sequence[str]) -> str:
    """A function of two arguments applied to any number, as a balanced tree."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return f"{function}({folded(function, parts[:half])}, {folded(function, parts[half:])})"


def _has_minus(term: Any) -> bool:
    return bool(term.is_Mul and term.args[0].is_Number and float(term.args[0]) < 0)


def _sides(relation: Any) -> tuple[sympy.Expr, sympy.Expr]:
    return relation.args[::-1] if relation.rel_op in (">", ">=") else relation.args


class Printer:
    """Prints an expression whose symbols are already named for the generated code.

    A number comes out as a `vec` and a condition as a `mask`. There are no branches: every piece
    of a Piecewise is computed, and those not chosen are dropped, NaN or not.
    """

    def code(self, node: Any) -> str:
        if is_condition(node):
            return self._condition(node)
        if node.is_number:
            return f"splat({literal(node)})"
        if node.is_Symbol:
            return node.name
        if node.is_Add:
            return chain("+", [self._operand(term) for term in self._parts(node)])
        if node.is_Mul or node.is_Pow and node.exp.is_Rational and node.exp < 0:
            return self._quotient(*split_fraction(self._parts(node)))
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sympy.Piecewise):
            return self._pieces(node.args)
        arguments = [self.code(argument) for argument in node.args]
        if isinstance(node, sympy.Min | sympy.Max):
            return folded("v" + node.func.__name__.lower(), arguments)
        return f"v{FUNCTIONS[node.func]}({arguments[0]})"

    def _parts(self, node: Any) -> Sequence[sympy.Expr]:
        """The terms of a sum or the factors of a product, in the order to compute them."""
        if not node.is_Add:
            return sympy.Mul.make_args(node)
        return sorted(node.args, key=lambda term: (term.is_number, _has_minus(term)))

    def _operand(self, node: Any) -> str:
        """C takes a plain double beside a vector."""
        return literal(node) if node.is_number else self.code(node)

    def _product(self, factors: Sequence[Any]) -> str:
        if all(factor.is_number for factor in factors):
            return self.code(sympy.Mul(*factors))
        parts = [bracketed(self._operand(factor)) for factor in factors if factor != -1]
        return "-" * (len(factors) > len(parts)) + chain("*", parts)

    def _quotient(self, above: Sequence[Any], below: Sequence[Any]) -> str:
        if not below:
            return self._product(above)
        return f"{self._product(above)} / {bracketed(self._product(below))}"

    def _power(self, base: sympy.Expr, exponent: Any) -> str:
        if is_unrolled_power(exponent):
            root = self.code(base) if exponent.is_Integer else f"vsqrt({self.code(base)})"
            return root if exponent.p == 1 else f"whole_power({root}, {exponent.p})"
        return f"vpow({self.code(base)}, {self.code(exponent)})"

    def _pieces(self, pieces: Sequence[Any]) -> str:
        code = "splat(NAN)"
        for value, condition in reversed(pieces):
            if condition is sympy.true:
                code = self.code(value)
            elif code == "splat(0.0)":
                code = f"keep({self.code(condition)}, {self.code(value)})"
            else:
                code = f"pick({self.code(condition)}, {self.code(value)}, {code})"
        return code

    def _condition(self, node: Any) -> str:
        if not node.args:
            return "all_lanes()" if node else "no_lanes()"
        if node.is_Relational:
            return folded(_COMPARISONS[node.rel_op], [self.code(side) for side in _sides(node)])
        if isinstance(node, sympy.Not):
            return f"(~{self.code(node.args[0])})"
        if not isinstance(node, sympy.And | sympy.Or):
            return self.code(node.to_nnf(simplify=False))
        operator = "&" if isinstance(node, sympy.And) else "|"
        return f"({chain(operator, [self.code(part) for part in node.args])})"


def is_unrolled_power(exponent: Any) -> bool:
    """Whether a power is computed by products and at most one square root."""
    return bool(
        exponent.is_Rational and exponent.q <= 2 and 0 < exponent.p <= _LARGEST_UNROLLED_POWER
    )


def bracketed(code: str) -> str:
    """The code, in brackets if it has an operator outside any."""
    depth = 0
    for character in code:
        depth += (character == "(") - (character == ")")
        if character == " " and not depth:
            return f"({code})"
    return code


class IntervalPrinter:
    """Prints bounds on an expression as some of its symbols vary: a `span`, or a `verdict`.

    `spans` gives the code of each varying symbol's range; `exact` prints whatever does not vary.
    """

    def __init__(self, exact: Printer, spans: Mapping[sympy.Symbol, str]) -> None:
        self._exact = exact
        self._spans = spans

    def _varies(self, node: sympy.Basic) -> bool:
        return any(symbol in self._spans for symbol in node.free_symbols)

    def code(self, node: Any) -> str:
        if not self._varies(node):
            return f"{'certain' if is_condition(node) else 'point'}({self._exact.code(node)})"
        if node.is_Symbol:
            return self._spans[node]
        if is_condition(node):
            return self._condition(node)
        if node.is_Add:
            # The same order as the exact printer, so that both round alike.
            first, *others = [self.code(term) for term in self._exact._parts(node)]
            if len(others) >= _LONGEST_CHAIN:
                return folded("span_add", [first, *others])
            for other in others:
                first = f"span_add({first}, {other})"
            return first
        if node.is_Mul or node.is_Pow and node.exp.is_Rational and node.exp < 0:
            above, below = split_fraction(self._exact._parts(node))
            product = self._product(above)
            return f"span_div({product}, {self._product(below)})" if below else product
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sympy.Piecewise):
            return self._pieces(node.args)
        arguments = [self.code(argument) for argument in node.args]
        if isinstance(node, sympy.Min | sympy.Max):
            return folded("span_" + node.func.__name__.lower(), arguments)
        return f"span_{FUNCTIONS[node.func]}({arguments[0]})"

    def _product(self, factors: Sequence[Any]) -> str:
        fixed = [factor for factor in factors if not self._varies(factor)]
        varying = [self.code(factor) for factor in factors if self._varies(factor)]
        if not varying:
            return f"point({self._exact._product(fixed)})"
        product = folded("span_mul", varying)
        return f"span_scale({self._exact._product(fixed)}, {product})" if fixed else product

    def _power(self, base: sympy.Expr, exponent: Any) -> str:
        if is_unrolled_power(exponent):
            root = self.code(base) if exponent.is_Integer else f"span_sqrt({self.code(base)})"
            return root if exponent.p == 1 else f"span_whole_power({root}, {exponent.p})"
        return f"span_pow({self.code(base)}, {self.code(exponent)})"

    def _pieces(self, pieces: Sequence[Any]) -> str:
        code = "point(splat(NAN))"
        for value, condition in reversed(pieces):
            if condition is sympy.true:
                code = self.code(value)
            else:
                code = f"span_choose({self.code(condition)}, {self.code(value)}, {code})"
        return code

    def _condition(self, node: Any) -> str:
        if node.is_Relational:
            name = "span_" + _COMPARISONS[node.rel_op]
            return folded(name, [self.code(side) for side in _sides(node)])
        if isinstance(node, sympy.Not):
            return f"verdict_not({self.code(node.args[0])})"
        if not isinstance(node, sympy.And | sympy.Or):
            return self.code(node.to_nnf(simplify=False))
        name = "verdict_and" if isinstance(node, sympy.And) else "verdict_or"
        return folded(name, [self.code(part) for part in node.args])
