"""The Model: reactions, initial counts, parameters, observables and events."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import sympy

from symkin import limits
from symkin.errors import ModelError
from symkin.model.evaluate import evaluate
from symkin.model.event import Event
from symkin.model.frozen import Frozen, FrozenMap
from symkin.model.given import formula, pairs_of, plain_number
from symkin.model.reaction import Reaction
from symkin.model.symbols import suggestion, symbol, time
from symkin.model.values import in_dependency_order, resolve
from symkin.printing.model import model_page
from symkin.printing.page import Printable


class Model(Frozen, Printable):
    """An immutable reaction network.

    `species` are ordered as in `initial`, then by first appearance; those start at 0. Reactions
    never change the `constant` species. An initial count or a parameter may be an expression in
    parameters: `.initial` and `.parameters` hold its value, and `.formulas` the expression, which
    is evaluated again when a run overrides a parameter.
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
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise ModelError(f"a model's name must be text, not {name!r}")
        self._set(
            reactions=_sequence(reactions, Reaction), events=_sequence(events, Event), name=name
        )
        counts = _by_symbol(initial, "initial")
        for reaction in self.reactions:
            for member in (*reaction.reactants, *reaction.products):
                counts.setdefault(member, 0)
        _check_size(len(counts), len(self.reactions))
        self._set_values(counts, _by_symbol(parameters, "parameters"))
        self._set(constant=self._buffered(constant), observables=self._observables(observables))
        self._check_symbols()
        self._check_rates()

    def _set_values(self, counts: dict[Any, Any], parameters: dict[Any, Any]) -> None:
        for both in (name for name in parameters if name in counts):
            raise ModelError(f"{both.name!r} is both a species and a parameter; rename one")
        formulas = {}
        for kind, values in (("parameter", parameters), ("the initial count of", counts)):
            for target, value in values.items():
                if isinstance(value, numbers.Real) and not isinstance(value, bool):
                    values[target] = _plain(value, f"{kind} {target.name!r}")
                    continue
                where = f"{kind} {target.name!r}"
                formulas[target] = formula(value, where)
                _check_known(formulas[target], parameters, where, "a parameter")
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
            _check_known(key, self.initial, "constant", "a species")
        return tuple(s for s in self.species if s in buffered)

    def _observables(self, observables: Mapping[Any, Any] | None) -> FrozenMap[sympy.Expr]:
        named = {}
        for key, value in _by_symbol(observables, "observables").items():
            if key in self.initial:
                raise ModelError(f"observable {key.name!r} has the name of a species; rename it")
            named[key.name] = formula(value, f"observable {key.name!r}")
        return FrozenMap(named)

    def _check_symbols(self) -> None:
        settable = dict.fromkeys((*self.species, *self.parameters))
        known = {**settable, time: None}
        kinds = "a species or a parameter with a value"
        for law, reaction in self._laws().items():
            if not known.keys() >= law.free_symbols:
                _check_known(law, known, f"reaction {reaction.label}", kinds)
        for name, expression in self.observables.items():
            _check_known(expression, known, f"observable {name!r}", kinds)
        for event in self.events:
            for part in (event.when, *event.assign, *event.assign.values()):
                _check_known(part, known, f"event {event.label}", kinds)

    def _check_rates(self) -> None:
        for law, reaction in self._laws().items():
            if law.is_Number and law < 0:
                raise ModelError(f"reaction {reaction.label} has the negative rate {float(law):g}")
            if reaction.rate is not None and all(s in self.parameters for s in law.free_symbols):
                value = float(evaluate(law, self.parameters))
                if not 0 <= value < float("inf"):
                    raise ModelError(
                        f"reaction {reaction.label} has the rate {law} = {value:g}, "
                        "but a rate must be finite and not negative"
                    )

    def _laws(self) -> dict[sympy.Expr, Reaction]:
        """Each distinct rate or custom propensity, with the first reaction that has it."""
        laws: dict[sympy.Expr, Reaction] = {}
        for reaction in self.reactions:
            laws.setdefault(
                reaction.propensity if reaction.rate is None else reaction.rate, reaction
            )
        return laws

    @cached_property
    def dynamic(self) -> tuple[sympy.Symbol, ...]:
        """The species that are not constant."""
        buffered = set(self.constant)
        return tuple(s for s in self.species if s not in buffered)

    @cached_property
    def changes(self) -> tuple[FrozenMap[int], ...]:
        """For each reaction, what one firing adds to each species that it changes."""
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
        return any(law.has(time) for law in self._laws())

    def _key(self) -> Any:
        maps = self.initial, self.parameters, self.observables
        ordered = tuple(tuple(entries.items()) for entries in maps)
        formulas = frozenset(self.formulas.items())
        return self.reactions, ordered, formulas, self.constant, self.events, self.name

    def _page(self, is_latex: bool, most_rows: int | None) -> str:
        return model_page(self, is_latex, most_rows)


def _plain(value: Any, where: str) -> int | float:
    try:
        number = float(value)
    except OverflowError:
        raise ModelError(f"{where} is too large for a double-precision number") from None
    return int(value) if isinstance(value, numbers.Integral) else number


def _sequence(items: Any, kind: type) -> tuple[Any, ...]:
    def flattened() -> Iterator[Any]:
        for item in items if isinstance(items, Iterable) else [items]:
            # A pair from `reversible` is taken with or without the star.
            yield from item if isinstance(item, tuple | list) else [item]

    listed = tuple(flattened())
    for item in listed:
        if not isinstance(item, kind):
            raise ModelError(f"expected a list of sk.{kind.__name__}, but found {item!r}")
    return listed


def _by_symbol(mapping: Mapping[Any, Any] | None, what: str) -> dict[sympy.Symbol, Any]:
    if mapping is None:
        return {}
    if (pairs := pairs_of(mapping)) is None:
        raise ModelError(f"{what} must map symbols or names to values, not {mapping!r}")
    entries = {}
    for key, value in pairs:
        if symbol(key) in entries:
            raise ModelError(f"{what} gives {str(key)!r} twice")
        entries[symbol(key)] = plain_number(value)
    return entries


def _check_size(species: int, reactions: int) -> None:
    if not species:
        raise ModelError("a model needs at least one species")
    for kind, count, most in (
        ("species", species, limits.SPECIES),
        ("reactions", reactions, limits.REACTIONS),
    ):
        if count > most:
            raise ModelError(f"the model has {count:,} {kind}; the limit is {most:,}")


def _check_known(expression: sympy.Basic, known: Mapping[Any, Any], where: str, kind: str) -> None:
    unknown = sorted(s.name for s in expression.free_symbols if s not in known)
    if unknown:
        hint = suggestion(unknown[0], (name for name in known if name != time))
        if unknown[0] in ("t", "time") and time in known:
            hint = "; for time, use sk.time"
        raise ModelError(f"{where} uses {unknown[0]!r}, which is not {kind}{hint}")
