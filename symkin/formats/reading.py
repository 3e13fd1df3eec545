"""What the readers share while they read one file: values, units, places and warnings."""

import graphlib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats.algebra import Algebra, as_number, number
from symkin.limits import COUNT
from symkin.model.evaluate import evaluate
from symkin.model.expressions import as_expression
from symkin.model.symbols import symbol

_NAMES_SHOWN = 5


class Reading:
    """The parameters and species found so far, and what the user should be told about them."""

    def __init__(self, characters: int, counts_per_unit: float | None) -> None:
        self.apply = Algebra(characters)
        self.scaled = counts_per_unit is not None
        self.scale = number(1 if counts_per_unit is None else counts_per_unit)
        self.parameters: dict[sympy.Symbol, Any] = {}
        self.values: dict[sympy.Symbol, float] = {}
        self.initial: dict[sympy.Symbol, Any] = {}
        self.constant: list[sympy.Symbol] = []
        self.observables: dict[str, sympy.Expr] = {}
        self._notes: dict[str, dict[str, None]] = {}

    def value(self, expression: sympy.Expr) -> float:
        """The value of an expression in the parameters found so far."""
        if expression.is_Number:
            return float(expression)
        return float(evaluate(as_expression(expression, "its value"), self.values))

    def add_parameter(self, name: str, definition: Any) -> sympy.Symbol:
        """Declare a parameter, as a number or a formula in earlier ones."""
        definition = as_number(definition)
        value = self.value(definition)
        if not math.isfinite(value):
            raise ModelError(f"its value is {value}, but must be a finite number")
        parameter = symbol(name)
        self.values[parameter] = value
        plain = int(value) if definition.is_Integer else value
        self.parameters[parameter] = plain if definition.is_Number else definition
        return parameter

    def add_species(
        self, name: str, amount: Any, *, buffered: bool, may_be_level: bool
    ) -> sympy.Symbol:
        """Declare a species, from its initial amount in the file's unit."""
        count = self.apply("times", amount, self.scale) if self.scaled else as_number(amount)
        if may_be_level and self.is_level(count):
            return self.add_level(name, count)
        count = self.whole_count(count, name, "initial amount")
        self.initial[symbol(name)] = int(count) if count.is_Number else count
        if buffered:
            self.constant.append(symbol(name))
        return symbol(name)

    def is_level(self, count: sympy.Expr) -> bool:
        """Whether an amount that the parameters fix is fractional or negative."""
        value = self.value(count)
        return abs(value) < COUNT and (value < 0 or not is_whole(value))

    def add_level(self, name: str, count: sympy.Expr) -> sympy.Symbol:
        """Make a species that no reaction changes a parameter, which need not be a count."""
        hint = "" if self.scaled else " (a file in concentrations needs counts_per_unit)"
        self.note(f"fixed species that are not whole counts became parameters{hint}", name)
        level = self.observables[name] = self.add_parameter(name, count)
        if self.initial.pop(level, None) is not None:
            self.constant.remove(level)
        return level

    def whole_count(self, count: sympy.Expr, name: str, what: str) -> sympy.Expr:
        """A count that the parameters fix: rounded under `counts_per_unit`, else checked."""
        value = self.value(count)
        if not 0 <= value <= COUNT:
            raise ModelError(f"its {what} is {value:g} molecules, but counts run from 0 to 2**53")
        if not is_whole(value):
            if not self.scaled:
                raise ModelError(
                    f"its {what} is {value:.12g}, which is not a whole count. If the file is in "
                    "moles or concentrations, give counts_per_unit, the molecules in one unit "
                    "(counts_per_unit=1 only rounds)"
                )
            self.note("amounts were rounded to whole counts", f"{name} ({value:.12g})")
        if count.is_Number:
            return sympy.Integer(round(value) if is_whole(value) else math.floor(value + 0.5))
        return self.apply("round", count) if self.scaled or value != round(value) else count

    def in_units(self, count: sympy.Expr) -> sympy.Expr:
        """A count in the file's unit of amount."""
        return self.apply("divide", count, self.scale) if self.scaled else count

    def note(self, message: str, subject: str = "") -> None:
        """Keep a warning. One message is given once, with all its subjects."""
        self._notes.setdefault(message, {})[subject] = None

    def warnings(self) -> Iterator[str]:
        """The warnings to give once the whole file has been accepted."""
        for message, subjects in self._notes.items():
            named = [subject for subject in subjects if subject]
            more = f" and {len(named) - _NAMES_SHOWN:,} more" * (len(named) > _NAMES_SHOWN)
            yield f"{message}: {', '.join(named[:_NAMES_SHOWN])}{more}" if named else message


def is_whole(value: float) -> bool:
    """Whole but for rounding error. The test is relative, so 1e-15 moles is not 0 molecules."""
    return math.isfinite(value) and abs(value - round(value)) <= min(1e-11 * abs(value), 1e-2)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any ModelError from within."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def definition_order(reads: Mapping[str, Iterable[str]]) -> list[str]:
    """The names, each after those that its definition reads."""
    graph = {name: [other for other in others if other in reads] for name, others in reads.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(error.args[1][:20])
        raise ModelError(f"these names are defined by each other: {circle}") from None


def excerpt(text: str) -> str:
    """Text from a file, quoted and short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
