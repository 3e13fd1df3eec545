"""The Model: reactions, initial counts, parameters, derivatives, observables and events."""

import numbers
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy

from symkin import limits
from symkin.errors import ModelError
from symkin.model.analysis import analysis_of
from symkin.model.combining import Arguments, joined
from symkin.model.computed_once import warn_if_computed_once
from symkin.model.draws import renumbered
from symkin.model.evaluate import evaluate
from symkin.model.event import Event
from symkin.model.expressions import Every
from symkin.model.frozen import Frozen, FrozenMap, copy_with
from symkin.model.given import by_symbol, check_known, formula, plain_value, sequence_of
from symkin.model.reaction import Reaction, with_rate_constant
from symkin.model.symbols import suggestion, symbol, time
from symkin.model.values import in_dependency_order, resolve
from symkin.printing.model import model_page
from symkin.printing.page import Printable
from symkin.reserved import LiteralRate


class Model(Frozen, Printable):
    """An immutable reaction network.

    `species` are ordered as in `initial`, then by first appearance; those start at 0. Reactions
    never change the `constant` species. An initial count or a parameter may be an expression in
    parameters: `.initial` and `.parameters` hold its value, and `.formulas` the expression, which
    is evaluated again when a run overrides a parameter. If it holds draws from `sk.random`, each
    run draws its own value, and `.initial` and `.parameters` hold that of the draws' means.

    A parameter in `derivatives` changes continuously: it starts at its value, and then follows that
    differential equation, whose right-hand side may read species, parameters and the time.

    `a + b` is one model with all that is in both, where equal names are the same thing.
    """

    reactions: tuple[Reaction, ...]
    species: tuple[sympy.Symbol, ...]
    constant: tuple[sympy.Symbol, ...]
    initial: FrozenMap[int]
    parameters: FrozenMap[float]
    formulas: FrozenMap[sympy.Expr]
    observables: FrozenMap[sympy.Expr]
    events: tuple[Event, ...]
    name: str | None
    derivatives: FrozenMap[sympy.Expr] = FrozenMap({})  # older pickles have none
    # The species that were only left at 0 by default. Older pickles do not say.
    _unstated: frozenset[sympy.Symbol] = frozenset()

    def __init__(
        self,
        reactions: Iterable[Reaction],
        initial: Mapping[Any, Any],
        parameters: Mapping[Any, Any] | None = None,
        *,
        constant: Iterable[Any] = (),
        observables: Mapping[Any, Any] | None = None,
        events: Iterable[Event] = (),
        name: str | None = None,
        derivatives: Mapping[Any, Any] | None = None,
    ) -> None:
        self._define(
            reactions, initial, parameters, constant, observables, events, name, derivatives
        )
        warn_if_computed_once(self)

    def _define(
        self,
        reactions: Iterable[Reaction],
        initial: Mapping[Any, Any],
        parameters: Mapping[Any, Any] | None = None,
        constant: Iterable[Any] = (),
        observables: Mapping[Any, Any] | None = None,
        events: Iterable[Event] = (),
        name: str | None = None,
        derivatives: Mapping[Any, Any] | None = None,
        unstated: Iterable[sympy.Symbol] = (),
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise ModelError(f"a model's name must be text, not {name!r}")
        self._set(
            reactions=sequence_of(reactions, Reaction), events=sequence_of(events, Event), name=name
        )
        counts = by_symbol(initial, "initial")
        stated = len(counts)
        for reaction in self.reactions:
            for member in (*reaction.reactants, *reaction.products):
                counts.setdefault(member, 0)
        self._set(_unstated=frozenset(list(counts)[stated:]).union(unstated))
        _check_size(len(counts), len(self.reactions), len(self.events))
        values, changing = (
            by_symbol(parameters, "parameters"),
            by_symbol(derivatives, "derivatives"),
        )
        self._check_roles(counts, values, changing)
        self._set_values(counts, values)
        self._set(constant=self._buffered(constant), derivatives=self._derivatives(changing))
        self._set(observables=self._observables(observables))
        if not (self.species or self.parameters or self.observables):
            raise ModelError("a model needs at least one species, parameter or observable")
        self._check_symbols()
        self._check_rates()

    def replace(self, **arguments: Any) -> "Model":
        """A copy with some of `Model`'s arguments changed.

        `initial` and `parameters` are merged into the old ones; the others take their place.
        """
        old = self._arguments()
        for name in arguments.keys() - old.keys():
            raise TypeError(f"a Model has no argument {name!r}{suggestion(name, old)}")
        initial = by_symbol(arguments.get("initial"), "initial")
        parameters = by_symbol(arguments.get("parameters"), "parameters")
        merged = {"initial": old["initial"] | initial, "parameters": old["parameters"] | parameters}
        model = stored_model(**old | arguments | merged, unstated=self._unstated - initial.keys())
        warn_if_computed_once(model, self)
        return model

    def __add__(self, other: "Model") -> "Model":
        if not isinstance(other, Model):
            return NotImplemented
        both = stored_model(
            **joined(self._arguments(), other._arguments(), self._unstated, other._unstated)
        )
        warn_if_computed_once(both, self, other)
        return both

    def _arguments(self) -> Arguments:
        formulas = dict(self.formulas.items())
        return {
            "reactions": self.reactions,
            "initial": {s: formulas.get(s, count) for s, count in self.initial.items()},
            "parameters": {p: formulas.get(p, value) for p, value in self.parameters.items()},
            "constant": self.constant,
            "observables": dict(self.observables.items()),
            "events": self.events,
            "name": self.name,
            "derivatives": dict(self.derivatives.items()),
        }

    def _check_roles(
        self, counts: dict[Any, Any], parameters: dict[Any, Any], derivatives: dict[Any, Any]
    ) -> None:
        """Refuse a name that is used both as a species and as something else."""
        for key in (key for key in (*parameters, *derivatives) if key in counts):
            if key not in parameters:
                raise ModelError(
                    f"derivatives gives {key.name!r}, which is a species and so changes by whole "
                    "molecules; make it a parameter. A reaction cannot change a continuous "
                    "variable: only its derivative and events can"
                )
            reaction = next((r for r in self.reactions if key in (*r.reactants, *r.products)), None)
            if reaction is None or not (key in self._unstated or key in derivatives):
                raise ModelError(f"{key.name!r} is both a species and a parameter; rename one")
            kind, means = "parameter", "an event can set it"
            if key in derivatives:
                kind, means = "continuous variable", f"its derivative may read species, and {means}"
            raise ModelError(
                f"reaction {reaction.label} has {key.name!r} on one of its sides, but a reaction "
                f"cannot change a {kind}: {means}. If it only bears on the reaction's speed, write "
                "it in the rate; if it counts molecules, give it in initial alone"
            )

    def _set_values(self, counts: dict[Any, Any], parameters: dict[Any, Any]) -> None:
        formulas = {}
        for kind, values in (("parameter", parameters), ("the initial count of", counts)):
            for target, value in values.items():
                if isinstance(value, numbers.Real) and not isinstance(value, bool):
                    values[target] = plain_value(value, f"{kind} {target.name!r}")
                    continue
                where = f"{kind} {target.name!r}"
                formulas[target] = formula(value, where, random=True)
                check_known(formulas[target], parameters, where, "a parameter")
        formulas = in_dependency_order(formulas)
        rates, start = resolve(formulas, parameters, counts, {})
        self._set(
            species=tuple(counts),
            initial=FrozenMap({s: int(count) for s, count in start.items()}),
            parameters=FrozenMap(
                {p: v if type(v) is int else float(rates[p]) for p, v in parameters.items()}
            ),
            formulas=FrozenMap({s: f for s, f in formulas.items() if f.free_symbols}),
        )

    def _buffered(self, constant: Iterable[Any]) -> tuple[sympy.Symbol, ...]:
        listed = [constant] if isinstance(constant, str | sympy.Symbol) else constant
        buffered = dict.fromkeys(symbol(key) for key in listed)
        for key in buffered:
            check_known(key, self.initial, "constant", "a species")
        return tuple(s for s in self.species if s in buffered)

    def _derivatives(self, given: dict[Any, Any]) -> FrozenMap[sympy.Expr]:
        for key in given:
            check_known(key, self.parameters, "derivatives", "a parameter with a value")
        ordered = (p for p in self.parameters if p in given)
        return FrozenMap({p: formula(given[p], f"the derivative of {p.name!r}") for p in ordered})

    def _observables(self, observables: Mapping[Any, Any] | None) -> FrozenMap[sympy.Expr]:
        named = {}
        for key, value in by_symbol(observables, "observables").items():
            if key in self.initial:
                raise ModelError(f"observable {key.name!r} has the name of a species; rename it")
            named[key.name] = formula(value, f"observable {key.name!r}")
            if key in self.derivatives and named[key.name] != key:
                raise ModelError(
                    f"observable {key.name!r} has the name of a continuous variable; rename it"
                )
        return FrozenMap(named)

    def _check_symbols(self) -> None:
        known = dict.fromkeys((*self.species, *self.parameters, time))
        for owner, parts in analysis_of(self).formulas_by_owner():
            for part in parts:
                check_known(part, known, owner, "a species or a parameter with a value")
        for event in self.events:
            for trigger in event.when.atoms(Every):
                self._check_period(trigger, f"event {event.label}")

    def _check_period(self, trigger: Every, where: str) -> None:
        for part in trigger.period, trigger.first:
            check_known(part, self.parameters, f"sk.every in {where}", "a parameter")
            for variable in (q for q in self.derivatives if q in part.free_symbols):
                raise ModelError(
                    f"sk.every in {where} uses {variable.name!r}, which changes continuously"
                )
        if analysis_of(self).random_initial_values.keys().isdisjoint(trigger.period.free_symbols):
            period = float(evaluate(trigger.period, self.parameters))
            if not 0 < period < float("inf"):
                raise ModelError(f"{where} has the period {period:g}, but it must be positive")

    def _check_rates(self) -> None:
        analysis = analysis_of(self)
        fixed = analysis.piecewise_constant.keys() - analysis.random_initial_values.keys()
        for law, reaction in analysis.rate_laws.items():
            if law.is_Number and law < 0:
                raise ModelError(f"reaction {reaction.label} has the negative rate {float(law):g}")
            if reaction.rate is not None and law.free_symbols <= fixed:
                value = float(evaluate(law, self.parameters))
                if not 0 <= value < float("inf"):
                    raise ModelError(
                        f"reaction {reaction.label} has the rate {law} = {value:g}, "
                        "but a rate must be finite and not negative"
                    )

    @cached_property
    def dynamic(self) -> tuple[sympy.Symbol, ...]:
        """The species that are not constant."""
        buffered = set(self.constant)
        return tuple(s for s in self.species if s not in buffered)

    @cached_property
    def changes(self) -> tuple[FrozenMap[int], ...]:
        """For each reaction, what one firing adds to each species that it changes.

        That is with delayed products, and without those whose coefficients are random.
        """
        buffered = set(self.constant)
        return tuple(
            FrozenMap({s: n for s, n in reaction.change.items() if s not in buffered})
            for reaction in self.reactions
        )

    @cached_property
    def assigned_parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters that events change."""
        targets = {target for event in self.events for target in event.assign}
        return tuple(p for p in self.parameters if p in targets)

    @cached_property
    def depends_on_time(self) -> bool:
        """Whether any propensity reads `sk.time`."""
        return any(law.has(time) for law in analysis_of(self).rate_laws)

    def _key(self) -> Any:
        maps = self.initial, self.parameters, self.observables, self.derivatives
        ordered = tuple(tuple(entries.items()) for entries in maps)
        formulas = frozenset(zip(self.formulas, renumbered(self.formulas.values()), strict=True))
        return self.reactions, ordered, formulas, self.constant, self.events, self.name

    def _page(self, is_latex: bool, most_rows: int | None) -> str:
        return model_page(self, analysis_of(self).random_initial_values, is_latex, most_rows)


def stored_model(*arguments: Any, **options: Any) -> Model:
    """A Model without the warnings for its author, as from a file, whose format sets its meaning.

    The option `unstated` lists species that are given a zero only to keep them in order.
    """
    model = Model.__new__(Model)
    model._define(*arguments, **options)
    return model


def without_literal_rates(model: Model) -> Model:
    """The model as it is compiled: a symbol stands for each entry of its table of rates."""
    reactions = list(model.reactions)
    for j in analysis_of(model).literal_rates:
        reactions[j] = with_rate_constant(reactions[j], LiteralRate(f"rate[{j}]", real=True))
    return copy_with(model, reactions=tuple(reactions), derived_from=model)


def unstated_species(model: Model) -> list[sympy.Symbol]:
    """Those that start at 0 only because no count was given."""
    return [s for s in model.species if s in model._unstated]


def _check_size(species: int, reactions: int, events: int) -> None:
    for kind, count, most in (
        ("species", species, limits.SPECIES),
        ("reactions", reactions, limits.REACTIONS),
        ("events", events, limits.EVENTS),
    ):
        if count > most:
            raise ModelError(f"the model has {count:,} {kind}; the limit is {most:,}")
