"""What each identifier of an SBML model stands for, during a run and at its start."""

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from typing import Any
from xml.etree.ElementTree import Element

import sympy

from symkin.errors import ModelError
from symkin.formats.algebra import value_of
from symkin.formats.operations import as_number, number
from symkin.formats.reading import Reading, excerpt, located
from symkin.formats.sbml import units
from symkin.formats.sbml.declarations import Declarations, local_parameters
from symkin.formats.sbml.document import Document, place
from symkin.formats.sbml.mathml import TIME, names_in, rate_name, subject_of
from symkin.formats.sbml.rates import Rates
from symkin.model import time
from symkin.model.expressions import is_condition
from symkin.model.given import refuse_misplaced
from symkin.model.symbols import suggestion
from symkin.model.values import definition_order

# Antimony and write_sbml mark so the compartment that they make up for a model without one.
IMPLICIT_COMPARTMENT = 410
# GillesPy2 and some older tools write time as a plain name.
_CLOCKS = ("t", "time")


class Variables(Declarations):
    """Declares a model's species, parameters and observables, and translates math in them.

    In SBML's mathematics a species stands for its concentration unless it has only substance
    units, a compartment for its size, a reaction for its rate, and a species reference for its
    stoichiometry. A variable with an assignment rule stands for that rule, and one with a rate rule
    is a parameter that has a derivative.
    """

    def __init__(self, document: Document, reading: Reading) -> None:
        super().__init__(document, reading)
        self._rates = Rates(self)
        self._now: dict[str, Any] = {TIME: time}
        self._start: dict[str, Any] = {TIME: sympy.S.Zero}
        counted = [member for key, member in self.species.items() if key not in self.rules]
        self._whole_only = units.amounts_must_be_whole(document, counted, reading)
        self._define_all()
        reading.derivatives = self._rates.derivatives(lambda key: self._look_up(key, self._now))

    def now(self, key: str) -> Any:
        """What an identifier stands for during a run."""
        return value_of(self._look_up(key, self._now))

    def translate(self, math: Element) -> Any:
        """Mathematics that is evaluated during a run."""
        return value_of(self._during(math))

    def law(self, key: str, placeholders: Mapping[str, sympy.Symbol]) -> sympy.Expr:
        """A reaction's rate, with these symbols in the place of some identifiers."""
        return value_of(self._law(key, ChainMap(dict(placeholders), self._now)))

    def may_be_real(self, key: str) -> bool:
        """Whether a species may hold a value that is no count, since nothing is counted off it."""
        return not self._whole_only and self.is_buffered(key)

    def is_drawn_real(self, key: str, amount: Any) -> bool:
        """Whether a species that no reaction changes is given a draw that need not be whole."""
        is_unreacting = self.is_buffered(key) or key not in self.roles
        return is_unreacting and self.reading.draws_fractions(value_of(amount))

    def is_fixed(self, expression: sympy.Basic) -> bool:
        """Whether an expression keeps one value throughout every run."""
        values = self.reading.values
        is_known = all(s in values and s not in self.varying for s in expression.free_symbols)
        return is_known and not self.reading.is_random(expression)

    def fixed_value(self, math: Element, what: str) -> float:
        """The value of something that becomes part of the model's structure."""
        return self.constant_value(as_number(self.translate(math)), what)

    def constant_value(self, expression: sympy.Expr, what: str) -> float:
        """The value of a fixed expression, which an override of a parameter will not reach."""
        if self.reading.is_random(expression):
            raise ModelError(f"a {what} that is drawn at random is not supported")
        if not self.is_fixed(expression):
            raise ModelError(f"a {what} that changes during a run is not supported")
        for name in sorted(map(str, expression.free_symbols)):
            self.reading.note(f"a {what} was fixed in loading, and ignores overrides of", name)
        return self.reading.value(expression)

    def amount(self, key: str, value: Any) -> Any:
        """The count of a species whose identifier has this value during a run."""
        compartment = self.compartment(key)
        size = [self.now(compartment)] if compartment else []
        return self.apply("times", value, *size, self.reading.scale)

    def _reads(self, key: str) -> Iterator[str]:
        if subject_of(key) != key:
            yield from self._rates.reads(subject_of(key))
        for definitions in (self.rules, self.assigned, self.laws):
            if key in definitions:
                local = local_parameters(self.elements[key]) if key in self.laws else {}
                yield from (n for n in names_in(definitions[key]) if subject_of(n) not in local)
        member = self.species.get(key)
        if member and (self.compartment(key) or member.isSetInitialConcentration()):
            yield member.getCompartment()

    def _define_all(self) -> None:
        reads: dict[str, list[str]] = {}
        # Besides the elements, the rates that rules give and those that something reads.
        waiting = [*self.elements, *map(rate_name, self.rate_rules)]
        for key in waiting:
            if key not in reads and subject_of(key) in self.elements:
                reads[key] = list(self._reads(key))
                waiting += (name for name in reads[key] if name not in self.elements)
        order = definition_order(reads)
        # Rules and laws are translated a second time only where an initial value reads them.
        at_start = self.elements.keys() - self.rules.keys() - self.laws.keys()
        for key in reversed(order):
            if key in at_start:
                at_start.update(reads[key])
        for key in order:
            with located(place(self.elements[subject_of(key)])):
                self._define(key)
                if key in at_start and key not in self._start:
                    self._define_start(key)
        # Back to the file's order. One of symkin's own may give several elements one name.
        reading, reports = self.reading, self.document.reports
        symbols = [self.symbol(key) for key in self.elements if key not in reports]
        reading.initial = _ordered(reading.initial, symbols)
        reading.parameters = _ordered(reading.parameters, symbols)
        observed = (key for key in self.elements if key in self.rules or not reports)
        reading.observables = _ordered(reading.observables, map(self.document.name, observed))

    def _define(self, key: str) -> None:
        if key not in self.elements:
            self._look_up(key, self._now)
        elif key in self.rules:
            self._define_rule(key)
        elif key in self.laws:
            self._now[key] = self._law(key, self._now)
        elif key in self.species:
            self._define_species(key)
        elif self.kinds[key] != "functionDefinition":
            self._define_value(key)

    def _define_start(self, key: str) -> None:
        if key not in self.elements:
            self._look_up(key, self._start)
        elif key in self.rules:
            self._start[key] = self._initially(self.rules[key])
        elif key in self.laws:
            self._start[key] = self._law(key, self._start)

    def _during(self, math: Element) -> Any:
        return self.translator(math, lambda key: self._look_up(key, self._now))

    def _initially(self, math: Element) -> Any:
        return self.translator(math, lambda key: self._look_up(key, self._start))

    def _look_up(self, key: str, meanings: MutableMapping[str, Any]) -> Any:
        if key in meanings:
            return meanings[key]
        if subject_of(key) != key:
            meanings[key] = self._rates.rate(subject_of(key), lambda k: self._look_up(k, meanings))
            return meanings[key]
        if self.kinds.get(key) == "compartment":
            self.reading.note("compartments without a size were given the size 1", key)
            self._declare(key, sympy.S.One)
            return meanings[key]
        if self.kinds.get(key) == "parameter" and math.isinf(_given_value(self.elements[key])):
            self._declare(key, self._parameter_value(self.elements[key]))
            return meanings[key]
        if key in self.rate_rules:
            raise ModelError(f"{key!r} has a rate rule, but no finite value to start from")
        if key in self.elements:
            raise ModelError(f"it reads {key!r}, which has no finite value")
        if key in _CLOCKS:
            self.reading.note("a name that the file does not declare was read as the time", key)
            return meanings[TIME]
        raise ModelError(f"{excerpt(key)} is not defined{suggestion(key[:60], self.elements)}")

    def _parameter_value(self, parameter: Any) -> sympy.Expr:
        value = _given_value(parameter)
        if math.isnan(value):
            raise ModelError(f"its local parameter {parameter.getId()!r} has no value")
        if math.isinf(value):
            self.reading.note("infinite parameters were given the size 1e300", parameter.getId())
        return number(math.copysign(1e300, value) if math.isinf(value) else value)

    def _declare(self, key: str, value: Any) -> None:
        parameter = self.reading.add_parameter(self.document.name(key), value)
        self._now[key] = self._start[key] = parameter

    def _define_rule(self, key: str) -> None:
        name = self.document.name(key)
        term = self._now[key] = self._during(self.rules[key])
        refuse_misplaced(value_of(term), "its rule", draws=False, periodic=False)
        if key in self.species:
            self.reading.observables[name] = self.amount(key, term)
            return
        value = as_number(value_of(term))
        as_parameter = key not in self.document.reports and self.is_fixed(value)
        if as_parameter and math.isfinite(self.reading.value(value)):
            self._declare(key, term)
            value = self._now[key]
        self.reading.observables[name] = value

    def _define_value(self, key: str) -> None:
        element, kind = self.elements[key], self.kinds[key]
        if key in self.assigned:
            value = self._initially(self.assigned[key])
        elif kind == "speciesReference":
            value = self.stated_stoichiometry(element)
        else:
            given = element.getSize() if kind == "compartment" else _given_value(element)
            if math.isnan(given) or math.isinf(given) and kind == "parameter":
                return  # Only an error if something reads it.
            implicit = element.getSBOTerm() == IMPLICIT_COMPARTMENT
            if implicit and given == 1 and self.symbol(key) not in self.varying:
                self._now[key] = self._start[key] = sympy.S.One
                return
            value = number(given)
        is_steady = self.symbol(key) not in self.varying and self.is_fixed(value_of(value))
        if kind == "speciesReference" and is_steady:
            self._now[key] = self._start[key] = as_number(value_of(value))
        else:
            self._declare(key, value)

    def _define_species(self, key: str) -> None:
        member, compartment = self.species[key], self.compartment(key)
        if member.isSetInitialAmount() and member.isSetInitialConcentration():
            raise ModelError("it has both an initial amount and an initial concentration")
        if key in self.assigned:
            value, per = self._initially(self.assigned[key]), compartment
        elif member.isSetInitialConcentration():
            value, per = number(member.getInitialConcentration()), self.sized_compartment(member)
        elif member.isSetInitialAmount():
            value, per = number(member.getInitialAmount()), None
        else:
            self.reading.note("species without an initial value start at 0", key)
            value, per = sympy.S.Zero, None
        amount = self.apply.term("times", value, self._look_up(per, self._start)) if per else value
        name = self.document.name(key)
        if key in self.rate_rules:
            count = self.reading.add_continuous(name, amount, must_be_whole=self._whole_only)
        else:
            may_be_real = self.may_be_real(key) or self.is_drawn_real(key, amount)
            count = self.reading.add_species(
                name, amount, buffered=self.is_buffered(key), may_be_real=may_be_real
            )
        for meanings, held in ((self._now, self.reading.in_units(count)), (self._start, amount)):
            size = self._look_up(compartment, meanings) if compartment else None
            meanings[key] = held if size is None else self.apply.term("divide", held, size)
        if compartment and self.reading.value(as_number(value_of(self._start[compartment]))) <= 0:
            raise ModelError(f"it is a concentration, but {compartment!r} has no positive size")

    def _law(self, key: str, meanings: MutableMapping[str, Any]) -> Any:
        local = local_parameters(self.elements[key])

        def meaning(name: str) -> Any:
            if subject_of(name) not in local:
                return self._look_up(name, meanings)
            if name not in local:
                return sympy.S.Zero  # the rate of a local parameter
            own = self.reading.unescaped(f"{key}.{name}")
            return self.reading.add_parameter(own, self._parameter_value(local[name]))

        law = self.translator(self.laws[key], meaning)
        return as_number(value_of(law)) if is_condition(value_of(law)) else law


def _given_value(parameter: Any) -> float:
    return parameter.getValue() if parameter.isSetValue() else math.nan


def _ordered(entries: dict[Any, Any], keys: Iterable[Any]) -> dict[Any, Any]:
    return {key: entries[key] for key in keys if key in entries} | entries
