"""What the compiler and the runner need to know of a model, its reactions and its events."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import sympy

from symkin.memory import once_per_model
from symkin.model.draws import Draw, draws_in
from symkin.model.event import Event
from symkin.model.reaction import Reaction, symmetry_factor
from symkin.model.series import RateTable, Series, series_in
from symkin.model.symbols import time
from symkin.model.values import drawn_targets
from symkin.printing.model import ModelParts

# An entry of a delay queue has these, and then the values that wait with it.
DELAY_QUEUE_COLUMNS = ("time", "run", "cause")


class Analysis:
    """The facts about one model, each found when first read. `analysis_of(model)` keeps them.

    It holds the model's parts and not the model, which would then never be freed.
    """

    def __init__(self, model: ModelParts) -> None:
        self._reactions, self._events = model.reactions, model.events
        self._parameters, self._formulas = model.parameters, model.formulas
        self._derivatives, self._observables = model.derivatives, model.observables
        self._species, self._assigned = model.initial, model.assigned_parameters
        # A model that the compiler derives from a user's runs on the data of that one.
        source = getattr(model, "derived_from", None)
        self._source: Analysis | None = source and analysis_of(source)

    @cached_property
    def rate_laws(self) -> dict[sympy.Expr, Reaction]:
        """Each distinct rate or custom propensity, with the first reaction that has it."""
        laws: dict[sympy.Expr, Reaction] = {}
        for reaction in self._reactions:
            laws.setdefault(given_law(reaction), reaction)
        return laws

    @cached_property
    def rates_vary_between_firings(self) -> bool:
        """Whether any propensity reads the time or a continuous variable."""
        moving = {time, *self._derivatives}
        return any(not moving.isdisjoint(law.free_symbols) for law in self.rate_laws)

    @cached_property
    def piecewise_constant(self) -> dict[sympy.Symbol, float]:
        """The parameters that stay as they are between events."""
        continuous = set(self._derivatives)
        return {p: value for p, value in self._parameters.items() if p not in continuous}

    @cached_property
    def random_initial_values(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The formulas of counts and parameters that depend on a run's own draws."""
        return drawn_targets(self._formulas)

    @cached_property
    def varying_parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters whose values only a run knows: they change, or they are drawn."""
        varying = {*self._assigned, *self._derivatives, *self.random_initial_values}
        return tuple(p for p in self._parameters if p in varying)

    @cached_property
    def delayed_or_bursty(self) -> dict[int, Reaction]:
        """By number, the reactions that have a delay or a random coefficient."""
        return {j: r for j, r in enumerate(self._reactions) if firing_formulas(r)}

    @cached_property
    def followed_by_firings(self) -> set[sympy.Symbol]:
        """What bursts make, and what their formulas and those of delays read."""
        parts = ((*firing_formulas(r), *bursts_of(r)) for r in self.delayed_or_bursty.values())
        return set().union(*(part.free_symbols for row in parts for part in row))

    @cached_property
    def draws(self) -> list[Draw]:
        """The random draws, as steppers number them."""
        return draws_in(self._random_formulas())

    @cached_property
    def literal_rates(self) -> dict[int, sympy.Expr]:
        """By reaction, the numbers that are data to a stepper, and so are never compiled.

        Each is a `rate`, or stands before a product of counts, as files give mass action.
        """
        found, species = {}, set(self._species)
        for j, reaction in enumerate(self._reactions):
            if reaction.rate is None:
                number, factors = reaction.propensity.as_coeff_mul(rational=False)
                bases = (f.base if f.is_Pow and f.exp.is_Integer else f for f in factors)
                if all(base.as_coeff_Add()[1] in species for base in bases) and float(number) >= 0:
                    found[j] = number
            elif reaction.rate.is_number:
                found[j] = reaction.rate
        return found

    @cached_property
    def tables(self) -> tuple[RateTable | Series, ...]:
        """The data that all runs share: the literal rates if there are any, then the series."""
        if self._source:
            return self._source.tables
        if not self.literal_rates:
            return self.series
        values = [1.0] * len(self._reactions)
        for j, number in self.literal_rates.items():
            reaction = self._reactions[j]
            values[j] = float(number) / (1 if reaction.rate is None else symmetry_factor(reaction))
        return RateTable(values), *self.series

    @cached_property
    def series(self) -> tuple[Series, ...]:
        """The tables of `sk.interpolate` that a stepper reads."""
        conditions = (event.when for event in self._events)
        right_hand_sides = self._derivatives.values()
        formulas = *self.rate_laws, *conditions, *self._random_formulas(), *right_hand_sides
        return series_in(formulas)

    @cached_property
    def reactions_and_events(self) -> tuple[Reaction | Event, ...]:
        """The causes of the entries in a delay queue, as steppers number them."""
        return (*self._reactions, *self._events)

    @cached_property
    def delay_queue_width(self) -> int:
        """The numbers in an entry of templates/include/queue.h; or 0, if nothing is delayed."""
        values = [len(bursts_of(r)) for r in self.delayed_or_bursty.values() if r.delay is not None]
        values += [len(queued_values(event)) for event in self._events if event.delay is not None]
        return len(DELAY_QUEUE_COLUMNS) + max(values) if values else 0

    def formulas_by_owner(self) -> Iterator[tuple[str, Iterable[sympy.Basic]]]:
        """All that a run evaluates after its start, under the names that messages use."""
        for law, reaction in self.rate_laws.items():
            yield f"reaction {reaction.label}", [law]
        for reaction in self.delayed_or_bursty.values():
            yield f"reaction {reaction.label}", firing_formulas(reaction)
        for name, expression in self._observables.items():
            yield f"observable {name!r}", [expression]
        for variable, right_hand_side in self._derivatives.items():
            yield f"the derivative of {variable.name!r}", [right_hand_side]
        for event in self._events:
            yield f"event {event.label}", [event.when, *event.assign, *firing_formulas(event)]

    def _random_formulas(self) -> list[sympy.Expr]:
        """The formulas in which draws may stand."""
        firings: list[Reaction | Event] = [*self.delayed_or_bursty.values(), *self._events]
        at_firings = (formula for firing in firings for formula in firing_formulas(firing))
        return [*self.random_initial_values.values(), *at_firings]


analysis_of = once_per_model(Analysis)


def given_law(reaction: Reaction) -> sympy.Expr:
    """The formula that was given: the rate, or else the propensity."""
    return reaction.propensity if reaction.rate is None else reaction.rate


def bursts_of(reaction: Reaction) -> dict[sympy.Symbol, sympy.Expr]:
    """The products whose coefficients are random."""
    return {s: n for s, n in reaction.products.items() if not isinstance(n, int)}


def firing_formulas(firing: Reaction | Event) -> tuple[sympy.Expr, ...]:
    """What is evaluated at one firing, and so shares its draws."""
    values = firing.assign if isinstance(firing, Event) else bursts_of(firing)
    return (*values.values(), *([] if firing.delay is None else [firing.delay]))


def queued_values(event: Event) -> tuple[sympy.Expr, ...]:
    """What waits out the delay: the new values, or else the draws that they share with it."""
    if event.delay is None:
        return ()
    if event.values_at_trigger:
        return tuple(event.assign.values())
    return tuple(d for d in draws_in(event.assign.values()) if d in event.delay.atoms(Draw))
