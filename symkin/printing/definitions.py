"""How the short names of a derivation are written, and how derived formulas are factored."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy

from symkin.printing.model import ModelParts
from symkin.printing.notation import Latex, Notation, Text
from symkin.reserved import OWN, NewCount, Quantity, tau

# For each quantity that is a derivative: of what, and by what.
Derivatives = Mapping[Quantity, tuple[Quantity, sympy.Symbol]]

_BY_SPECIES = ("mu", "C")
_GREEK = {"mu": "μ", "chi": "χ", "sigma": "σ", "eta": "η"}
# The order of factors, after tau, parameters and species; other quantities come at 5.
_PLACES = {"chi": 4, "dW": 7, "V": 8}


class _WithDefinitions(Notation):
    def __init__(self, model: ModelParts, derivatives: Derivatives, stems: Iterable[str]) -> None:
        stems = set(stems)
        super().__init__(model.initial, stems | {_GREEK[stem] for stem in stems & _GREEK.keys()})
        self.model = model
        self.derivatives = derivatives

    def rank(self, symbol: sympy.Symbol) -> tuple[Any, ...]:
        if isinstance(symbol, Quantity):
            place = 6 if symbol in self.derivatives else _PLACES.get(symbol.stem, 5)
            return place, symbol.stem.rstrip("'"), symbol.indices, symbol.stem
        if isinstance(symbol, NewCount):
            return 2, super().rank(symbol)[1]
        return (0,) if symbol == tau else super().rank(symbol)

    def ours(self, symbol: sympy.Symbol) -> str:
        if isinstance(symbol, NewCount):
            return self.name(symbol.name[:-1]) + "'"
        if not isinstance(symbol, Quantity):
            return self.letter(symbol.name)
        variables: list[str] = []
        while symbol in self.derivatives:
            symbol, variable = self.derivatives[symbol]
            variables.insert(0, self(variable))
        if variables:
            return self.derivative(self(symbol), variables)
        stem, prime = symbol.stem.rstrip("'"), "'" * symbol.stem.endswith("'")
        if stem.startswith(OWN):
            return self.subscripted(self.name(stem.removeprefix(OWN)) + prime, *symbol.indices)
        if stem.startswith("L0"):
            rate = Quantity.of("a", *symbol.indices)
            return self.L0(self(rate if stem == "L0a" else sympy.sqrt(rate))) + prime
        indices = [self.model.dynamic[i] if stem in _BY_SPECIES else i for i in symbol.indices]
        return self.indexed(stem + prime, *indices)

    def indexed(self, stem: str, *indices: int | sympy.Symbol) -> str:
        """A quantity of some reactions or species."""
        letter = stem.rstrip("'")
        return self.subscripted(self.letter(letter) + stem[len(letter) :], *indices)

    def subscripted(self, base: str, *indices: int | sympy.Symbol) -> str:
        raise NotImplementedError

    def letter(self, name: str) -> str:
        return name

    def derivative(self, quantity: str, variables: list[str]) -> str:
        raise NotImplementedError

    def L0(self, operand: str) -> str:
        raise NotImplementedError


class DefinitionsText(_WithDefinitions, Text):
    """`a[2]`, `mu[X]`, `D(a[2], X)` and `L0(a[2])`."""

    def subscripted(self, base: str, *indices: int | sympy.Symbol) -> str:
        return f"{base}[{','.join(map(self, indices))}]"

    def derivative(self, quantity: str, variables: list[str]) -> str:
        return f"D({quantity}, {', '.join(variables)})"

    def L0(self, operand: str) -> str:
        return f"L0({operand})"


class DefinitionsLatex(_WithDefinitions, Latex):
    """The same names as the paper writes them."""

    def subscripted(self, base: str, *indices: int | sympy.Symbol) -> str:
        return f"{base}_{{{','.join(map(self, indices))}}}"

    def letter(self, name: str) -> str:
        return r"\Delta W" if name == "dW" else "\\" * (name == "tau" or name in _GREEK) + name

    def derivative(self, quantity: str, variables: list[str]) -> str:
        order = f"^{len(variables)}" * (len(variables) > 1)
        by = r" \, ".join(rf"\partial {variable}" for variable in variables)
        return rf"\frac{{\partial{order} {quantity}}}{{{by}}}"

    def L0(self, operand: str) -> str:
        return f"(L_0 {operand})"


def factored(expression: sympy.Expr) -> sympy.Expr:
    """The expression with what its terms share pulled out in front, unevaluated, for display."""
    number, powers = _factors(expression)
    factors = [number] * (number != 1) + [base**power for base, power in powers.items()]
    return sympy.Mul(*factors, evaluate=False)


def _factors(expression: sympy.Expr) -> tuple[sympy.Rational, dict[sympy.Expr, sympy.Rational]]:
    """A fraction, and the power of each other factor."""
    if expression.is_Rational:
        return expression, {}
    if expression.is_Float and expression < 0:
        return sympy.S.NegativeOne, {-expression: sympy.S.One}
    if expression.is_Pow and expression.exp in (2, 3):
        number, powers = _factors(expression.base)
        return number**expression.exp, {base: n * expression.exp for base, n in powers.items()}
    if expression.is_Pow and expression.exp.is_Rational and not expression.base.is_Number:
        return sympy.S.One, {expression.base: expression.exp}
    if expression.is_Mul:
        number, powers = sympy.S.One, {}
        for part, parts in map(_factors, expression.args):
            number *= part
            powers.update({base: powers.get(base, 0) + n for base, n in parts.items()})
        return number, {base: n for base, n in powers.items() if n}
    if not expression.is_Add:
        return sympy.S.One, {expression: sympy.S.One}

    numbers, terms = zip(*map(_factors, expression.args), strict=True)
    content = sympy.Rational(math.gcd(*[n.p for n in numbers]), math.lcm(*[n.q for n in numbers]))
    content *= -1 if all(n < 0 for n in numbers) else 1
    shared = _shared(terms)
    left_over = [
        sympy.Mul(*[base ** (term.get(base, 0) - shared.get(base, 0)) for base in term | shared])
        for term in terms
    ]
    rest = _sum([(n / content, term) for n, term in zip(numbers, left_over, strict=True)])
    if not rest.is_Add:
        return _factors(sympy.Mul(content, rest, *[b**p for b, p in shared.items()]))
    if len(rest.free_symbols) == 1 and _is_low_polynomial(rest):
        expanded = rest.expand()
        rest = expanded if sympy.count_ops(expanded) < sympy.count_ops(rest) else rest
    return content, {**shared, rest: shared.get(rest, sympy.S.Zero) + 1}


def _is_low_polynomial(total: sympy.Expr) -> bool:
    powers = total.atoms(sympy.Pow)
    return (
        len(total.args) <= 4 and all(power.exp == 2 for power in powers) and total.is_polynomial()
    )


def _shared(terms: Sequence[dict[sympy.Expr, sympy.Rational]]) -> dict[sympy.Expr, sympy.Rational]:
    """The powers that all terms hold, and a root that divides all but one of them."""
    shared = {}
    for base in terms[0] | terms[1]:
        powers = [term.get(base, 0) for term in terms]
        if all(power > 0 for power in powers) or all(power < 0 for power in powers):
            shared[base] = min(powers, key=abs)
        elif powers.count(-sympy.S.Half) == len(terms) - 1 and 0 in powers:
            shared[base] = -sympy.S.Half
    return shared


def _sum(terms: list[tuple[sympy.Rational, sympy.Expr]]) -> sympy.Expr:
    """The sum of products. Numbers are multiplied into brackets only among plain counts."""
    if not any(term.atoms(Quantity) for _, term in terms):
        return sympy.Add(*[number * term for number, term in terms])
    products = [
        sympy.Mul(number, term, evaluate=False) if term.is_Add and number != 1 else number * term
        for number, term in terms
    ]
    return sympy.Add(*products, evaluate=False)
