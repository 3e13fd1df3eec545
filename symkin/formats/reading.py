"""What the readers share while they read one file: values, units, places and warnings."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats.algebra import Algebra, Term, value_of
from symkin.formats.operations import as_number, number
from symkin.formats.scaling import ScaleError
from symkin.limits import COUNT
from symkin.model.draws import Draw
from symkin.model.evaluate import evaluate
from symkin.model.expressions import as_expression, is_condition
from symkin.model.symbols import first_few, suggestion, symbol

SIGNED_ADVICE = "with signed=True a reaction runs backwards where its law is negative"
_NAMES_SHOWN = 5
_LONGEST_NAME = 255  # That of a file, on most systems.
# Exporters write a solver's state, which is off by about its tolerance: this share of an amount,
_RELATIVE_ROUND_OFF = 1e-7
# or this much below zero. Above zero the bound is tighter, since 1e-9 may be a nanomole.
_ROUND_OFF_BELOW, _ROUND_OFF_ABOVE = 1e-9, 1e-12
# Even in moles, this is less than a molecule.
_UNDER_A_MOLECULE = 1e-24
_NOT_WHOLE = "its {} is {:.12g}, which is not a whole count"
_ROUNDED_TO_ZERO = (
    "amounts of under half a molecule were rounded to 0, so what depends on them may never happen; "
    "a larger counts_per_unit keeps them"
)
_OUT_OF_RANGE = "its {} is {:g} molecules, but counts run from 0 to 2**53"


class Reading:
    """The parameters and species found so far, and what the user should be told about them."""

    def __init__(
        self,
        characters: int,
        counts_per_unit: float | None,
        signed: bool | frozenset[str] = False,
        *,
        is_dry_run: bool = False,
    ) -> None:
        self.signed = signed
        # A dry run takes any amount, and only finds out what counts_per_unit would suit.
        self.is_dry_run = is_dry_run
        self.largest_amount = 0.0
        self.rounded: list[float] = []  # The amounts that must become whole counts.
        self.molecules_per_unit: float | None = None
        # The file's own text, by what stands for it where Antimony cannot be given that.
        self.escapes: dict[str, str] = {}
        self.apply = Algebra(characters)
        self.scaled = counts_per_unit is not None
        self.scale = number(1 if counts_per_unit is None else counts_per_unit)
        self.parameters: dict[sympy.Symbol, Any] = {}
        self.values: dict[sympy.Symbol, float] = {}
        # The parameters that each run draws, and whether they may then be fractions.
        self.drawn: dict[sympy.Symbol, bool] = {}
        self.initial: dict[sympy.Symbol, Any] = {}
        self.constant: list[sympy.Symbol] = []
        self.derivatives: dict[sympy.Symbol, sympy.Expr] = {}
        self.observables: dict[str, sympy.Expr] = {}
        self._notes: dict[str, dict[str, None]] = {}
        self._formulas: dict[sympy.Symbol, Term] = {}
        self._near_zero: list[tuple[str, str, float]] = []

    def value(self, expression: sympy.Expr) -> float:
        """The value of an expression in the parameters found so far."""
        if expression.is_Number:
            return float(expression)
        return float(evaluate(as_expression(expression, "its value"), self.values))

    def add_parameter(self, name: str, definition: Any) -> sympy.Symbol:
        """Declare a parameter, as a number or a formula in earlier ones."""
        if isinstance(definition, Term):
            self._formulas[symbol(name)] = definition
        definition = as_number(value_of(definition))
        value = self.value(definition)
        if not math.isfinite(value):
            raise ModelError(f"its value is {value}, but must be a finite number")
        parameter = symbol(name)
        self.values[parameter] = value
        if self.is_random(definition):
            self.drawn[parameter] = self.draws_fractions(definition)
        plain = int(value) if definition.is_Integer else value
        self.parameters[parameter] = plain if definition.is_Number else definition
        return parameter

    def is_random(self, expression: sympy.Basic) -> bool:
        """Whether an expression holds a draw, or reads a parameter that is drawn."""
        return expression.has(Draw) or not self.drawn.keys().isdisjoint(expression.free_symbols)

    def draws_fractions(self, node: sympy.Basic) -> bool:
        """Whether a continuous draw reaches the value, with nothing to round it."""
        if isinstance(node, Draw):
            return not node.is_discrete
        if isinstance(node, sympy.floor | sympy.ceiling) or is_condition(node):
            return False
        return self.drawn.get(node, False) or any(map(self.draws_fractions, node.args))

    def add_species(
        self, name: str, amount: Any, *, buffered: bool, may_be_real: bool
    ) -> sympy.Symbol:
        """Declare a species, from its initial amount in the file's unit."""
        count = self.in_counts(amount)
        if may_be_real and self.is_real(count):
            return self.add_real_species(name, count)
        count = self.whole_count(count, name, "initial amount")
        self.initial[symbol(name)] = int(count) if count.is_Number else count
        if buffered:
            self.constant.append(symbol(name))
        if not may_be_real:
            self.apply.counts.add(symbol(name))
        return symbol(name)

    def add_continuous(self, name: str, amount: Any, *, must_be_whole: bool) -> sympy.Symbol:
        """Declare a species that follows a differential equation: a parameter, in counts."""
        count = self.in_counts(amount)
        value = self._measured(count)
        if must_be_whole and math.isfinite(value) and not is_whole(value, _RELATIVE_ROUND_OFF):
            raise ScaleError(_NOT_WHOLE.format("initial amount", value))
        return self.add_parameter(name, count)

    def is_real(self, count: sympy.Expr) -> bool:
        """Whether an amount that parameters or draws fix is fractional or negative."""
        if self.is_random(count):
            return self.draws_fractions(count)
        value = self._measured(count)
        return abs(value) < COUNT and (value < 0 or not is_whole(value))

    def add_real_species(self, name: str, count: sympy.Expr) -> sympy.Symbol:
        """Make a species that no reaction changes a parameter, which need not be a count."""
        hint = "" if self.scaled else " (a file in concentrations needs counts_per_unit)"
        self.note(f"fixed species that are not whole counts became parameters{hint}", name)
        parameter = self.observables[name] = self.add_parameter(name, count)
        if self.initial.pop(parameter, None) is not None and parameter in self.constant:
            self.constant.remove(parameter)
        return parameter

    def whole_count(self, count: sympy.Expr, name: str, what: str) -> sympy.Expr:
        """A count that the parameters fix: rounded under `counts_per_unit`, else checked."""
        value = self._measured(count)
        if self.is_random(count):
            return sympy.S.Zero if self.is_dry_run else self.computed_count(count)
        if self.is_dry_run:
            self.rounded.append(value)
            return sympy.S.Zero
        amount = value / float(self.scale)
        if -_ROUND_OFF_BELOW <= amount < 0 or 0 < amount <= _ROUND_OFF_ABOVE and not self.scaled:
            self._near_zero.append((name, what, value))
            self.note_round_off(name, value)
            zero = sympy.S.Zero
            return zero if count.is_Number else self.apply("max", self.apply("round", count), zero)
        if not 0 <= value <= COUNT:
            kind = ScaleError if COUNT < value < math.inf else ModelError
            raise kind(_OUT_OF_RANGE.format(what, value))
        if self.scaled and 0 < value < 0.5:
            self.note(_ROUNDED_TO_ZERO, f"{name} ({value:.3g})")
        elif self.scaled and not is_whole(value):
            self.note("amounts were rounded to whole counts", f"{name} ({value:.12g})")
        elif not self.is_nearly_whole(value, name):
            raise ScaleError(_NOT_WHOLE.format(what, value))
        if count.is_Number:
            return sympy.Integer(round(value) if is_whole(value) else math.floor(value + 0.5))
        return self.apply("round", count) if self.scaled or value != round(value) else count

    def check_increment(self, count: sympy.Expr, species: sympy.Symbol) -> None:
        """Warn if rounding takes away the dose in an event's `species + dose`."""
        if count.free_symbols - self.values.keys() != {species} or self.is_random(count):
            return
        dose, once_more = (float(evaluate(count, {**self.values, species: n})) for n in (0.0, 1.0))
        if math.isclose(once_more - dose, 1):
            self.rounded.append(abs(dose))
            if self.scaled and 0 < abs(dose) < 0.5:
                self.note(_ROUNDED_TO_ZERO, f"an event's change to {species.name} ({dose:.3g})")

    def computed_count(self, count: sympy.Expr) -> sympy.Expr:
        """A count that only a run knows. It is rounded under `counts_per_unit`."""
        if self.scaled:
            return self.apply("round", count)
        if self.draws_fractions(count):
            raise ModelError(
                f"its amount {excerpt(str(count))} is drawn from a continuous distribution, but a "
                "count is a whole number; round it with floor, or give counts_per_unit"
            )
        return count

    def _measured(self, count: sympy.Expr) -> float:
        value = self.value(count)
        if math.isfinite(value):
            self.largest_amount = max(self.largest_amount, value / float(self.scale))
        return value

    def is_nearly_whole(self, value: float, name: str) -> bool:
        """Whether a number is whole, or with a warning so but for an exporter's round-off."""
        if not is_whole(value) and is_whole(value, _RELATIVE_ROUND_OFF):
            self.note_round_off(name, value)
        return is_whole(value, _RELATIVE_ROUND_OFF)

    def note_round_off(self, name: str, value: float) -> None:
        self.note("round-off was dropped to make whole numbers", f"{name} ({value:.12g})")

    def in_counts(self, amount: Any) -> sympy.Expr:
        """An amount in the file's unit, as molecules."""
        count = self.apply("times", amount, self.scale) if self.scaled else value_of(amount)
        return as_number(count)

    def in_units(self, count: Any) -> Any:
        """A count in the file's unit of amount, as a Term or a value."""
        return self.apply.term("divide", count, self.scale) if self.scaled else count

    def is_named_signed(self, key: str) -> bool:
        """Whether the caller listed this reaction in `signed`."""
        return not isinstance(self.signed, bool) and self.unescaped(key) in self.signed

    def escape(self, text: str) -> str:
        """An ASCII identifier to stand for a letter or a word."""
        placeholder = f"_text{text.encode().hex()}_"
        self.escapes[placeholder] = text
        return placeholder

    def unescaped(self, text: str) -> str:
        """A name or a message, with the file's own letters."""
        for placeholder, original in self.escapes.items():
            text = text.replace(placeholder, original)
        return text

    def finish(self, reactions: Collection[str]) -> None:
        """Settle what only the whole file can tell."""
        if not isinstance(self.signed, bool):
            for key in sorted(self.signed.difference(map(self.unescaped, reactions))):
                hint = suggestion(key, map(self.unescaped, reactions))
                raise ModelError(f"signed names {excerpt(key)}, which is no reaction's id{hint}")
        for name, what, value in self._near_zero:
            # A tiny amount is round-off only beside amounts that dwarf it.
            size = abs(value) / float(self.scale)
            if size > max(_UNDER_A_MOLECULE, _ROUND_OFF_BELOW * self.largest_amount):
                if value > 0:
                    raise ScaleError(f"species {name!r}: {_NOT_WHOLE.format(what, value)}")
                if value <= -0.5:
                    raise ModelError(f"species {name!r}: {_OUT_OF_RANGE.format(what, value)}")
        if self.apply.rearranged:
            self.note("a comparison or floor is too long to round in the order it was written")
        # A threshold may be a formula too. Each comes after those that it reads.
        for parameter, formula in reversed(self._formulas.items()):
            if parameter in self.apply.compared:
                written = as_number(self.apply.verbatim(formula))
                if written != formula.value:
                    self.parameters[parameter] = float(written) if written.is_Number else written

    def note(self, message: str, subject: str = "") -> None:
        """Keep a warning. One message is given once, with all its subjects."""
        self._notes.setdefault(message, {})[self.unescaped(subject)] = None

    def warnings(self) -> Iterator[str]:
        """The warnings to give once the whole file has been accepted."""
        for message, subjects in self._notes.items():
            named = [subject for subject in subjects if subject]
            yield f"{message}: {first_few(named, _NAMES_SHOWN)}" if named else message


def is_whole(value: float, tolerance: float = 1e-11) -> bool:
    """Whole but for rounding error. The test is relative, so 1e-15 moles is not 0 molecules."""
    return math.isfinite(value) and abs(value - round(value)) <= min(tolerance * abs(value), 1e-2)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any ModelError from within."""
    try:
        yield
    except ModelError as error:
        raise type(error)(f"{place}: {error}") from None


def excerpt(text: str) -> str:
    """Text from a file, quoted and short enough for a message. A single name stays whole."""
    fits = len(text) <= 60 or len(text) <= _LONGEST_NAME and len(text.split()) == 1
    return repr(text if fits else text[:57] + "...")
