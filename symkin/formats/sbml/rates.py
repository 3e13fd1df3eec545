"""How fast things change: SBML's rate rules, and its function rateOf."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy

from symkin.calculus.derivative import derivative
from symkin.errors import ModelError
from symkin.formats.algebra import value_of
from symkin.formats.operations import as_number
from symkin.formats.reading import located
from symkin.formats.sbml.declarations import Declarations
from symkin.formats.sbml.document import place
from symkin.formats.sbml.mathml import Scope, names_in, rate_name
from symkin.model import time
from symkin.model.given import refuse_misplaced

_JUMPING = sympy.Piecewise, sympy.floor, sympy.ceiling


class Rates:
    """Each is that of what an identifier stands for: of a concentration, where it means one."""

    def __init__(self, declared: Declarations) -> None:
        self.declared, self.apply = declared, declared.apply

    def reads(self, key: str) -> Iterator[str]:
        """The names that the rate of an identifier reads."""
        declared = self.declared
        if key in declared.rate_rules:
            yield from names_in(declared.rate_rules[key])
        elif key in declared.species:
            for reaction, _, reference in self._roles(key):
                yield from (reaction, reference.getId(), declared.conversion_factor(key))
            if compartment := declared.compartment(key):
                yield from (key, compartment, rate_name(compartment))

    def rate(self, key: str, scope: Scope) -> Any:
        """The value of rateOf. Where reactions change a species, that is its mean rate."""
        declared, term = self.declared, self.apply.term
        if key in declared.rate_rules:
            with located("its rate rule"):
                rate = declared.translator(declared.rate_rules[key], scope)
            refuse_misplaced(value_of(rate), "its rate rule", draws=False, periodic=False)
            return rate
        if key in declared.rules or key in declared.laws:
            cause = "is a reaction" if key in declared.laws else "has an assignment rule"
            raise ModelError(f"rateOf needs the rate of {key!r}, which {cause}")
        if key not in declared.species:
            scope(key)  # It must have a value.
            return sympy.S.Zero
        flows = [
            term("times", sympy.Integer(sign), declared.stoichiometry(reference, scope), scope(law))
            for law, sign, reference in self._roles(key)
        ]
        rate = term("plus", *flows)
        if flows and (factor := declared.conversion_factor(key)):
            rate = term("times", scope(factor), rate)
        if compartment := declared.compartment(key):
            dilution = term("times", scope(key), scope(rate_name(compartment)))
            rate = term("divide", term("minus", rate, dilution), scope(compartment))
        return self.apply.keep(rate)

    def derivatives(self, now: Scope) -> dict[sympy.Symbol, sympy.Expr]:
        """The model's differential equations, in which a species is a count."""
        declared, apply = self.declared, self.apply
        keys = {declared.symbol(key): key for key in declared.rate_rules}

        @cache
        def side(key: str) -> sympy.Expr:
            with located(place(declared.elements[key])):
                value, rate = now(key), now(rate_name(key))
            if key not in declared.species:
                return as_number(value_of(rate))
            compartment = declared.compartment(key)
            if compartment is None:
                return declared.reading.in_counts(rate)
            size = as_number(value_of(now(compartment)))
            with located(place(declared.elements[key])):
                self._check_smooth(size, compartment)
            moving = sorted(size.free_symbols & keys.keys(), key=str)
            parts = [apply("times", derivative(size, s), side(keys[s])) for s in moving]
            growth = apply("plus", derivative(size, time), *parts)
            change = apply("plus", apply("times", size, rate), apply("times", value, growth))
            return apply.keep(declared.reading.in_counts(change))

        return {quantity: side(key) for quantity, key in keys.items()}

    def _roles(self, key: str) -> list[tuple[str, int, Any]]:
        return [] if self.declared.is_buffered(key) else self.declared.roles.get(key, [])

    def _check_smooth(self, size: sympy.Expr, compartment: str) -> None:
        """A count that follows the slope of a size would miss the jumps of its rule."""
        declared = self.declared
        continuous = {time, *map(declared.symbol, declared.rate_rules)}
        counted = {declared.symbol(key) for key in declared.species if self._roles(key)}
        jumps = (part for part in size.atoms(*_JUMPING) if part.free_symbols & continuous)
        if size.free_symbols & counted or any(True for _ in jumps):
            raise ModelError(
                f"a rate rule for a concentration is not supported where the rule for its "
                f"compartment {compartment!r} can jump, by pieces, a floor or a reacting species"
            )
