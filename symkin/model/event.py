"""Sudden changes of counts and parameters, and their periodic triggers."""

from collections.abc import Mapping
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.model.draws import renumbered
from symkin.model.expressions import Every, as_condition
from symkin.model.frozen import Frozen, FrozenMap
from symkin.model.given import condition, formula, pairs_of, refuse_misplaced, waiting_time
from symkin.model.symbols import symbol, time


class Event(Frozen):
    """When `when` turns from false to true, the keys of `assign` take their new values.

    The new values are all computed from the old ones. A condition that is true at the start fires
    only with `at_start=True`. Events due at one instant run in the model's order, each seeing
    what those before it did; with `values_at_trigger=True` an event instead uses the state in
    which it became due, and with `persistent=False` it is dropped if its condition has turned
    false again before it runs. With a `delay`, which is evaluated when the condition turns true,
    the event runs so much later.
    """

    when: sympy.Basic
    assign: FrozenMap[sympy.Expr]
    name: str | None
    at_start: bool
    values_at_trigger: bool
    persistent: bool
    delay: sympy.Expr | None = None  # older pickles have none

    def __init__(
        self,
        when: Any,
        assign: Mapping[Any, Any],
        *,
        name: str | None = None,
        at_start: bool = False,
        values_at_trigger: bool = False,
        persistent: bool = True,
        delay: Any = None,
    ) -> None:
        if (pairs := pairs_of(assign)) is None:
            raise ModelError(f"an event's assign maps species or parameters to values: {assign!r}")
        if name is not None and not isinstance(name, str):
            raise ModelError(f"an event's name must be text, not {name!r}")
        values = {
            symbol(target): formula(
                value, f"the value that an event gives {str(target)!r}", random=True
            )
            for target, value in pairs
        }
        if len(values) < len(pairs):
            raise ModelError("an event assigns to the same name twice")
        self._set(
            when=condition(when, "an event's condition", of_event=True),
            delay=waiting_time(delay, "an event's delay"),
            assign=FrozenMap(values),
            name=name,
            at_start=bool(at_start),
            values_at_trigger=bool(values_at_trigger),
            persistent=bool(persistent),
        )

    @property
    def label(self) -> str:
        """The event as messages name it."""
        return f"{self.name!r} (when {self.when})" if self.name else f"when {self.when}"

    def _key(self) -> Any:
        options = self.name, self.at_start, self.values_at_trigger, self.persistent
        delay, *values = renumbered([self.delay, *self.assign.values()])
        return self.when, frozenset(zip(self.assign, values, strict=True)), delay, options

    def __repr__(self) -> str:
        delay = "" if self.delay is None else f", after {self.delay}"
        return f"<Event {self.label}{delay}: {self.assign}>"


def every(period: Any, *, first: Any = None) -> sympy.Basic:
    """The condition of an `Event` that fires at `first + n * period`, for n = 0, 1, 2, ...

    `first` defaults to `period`. Both may be expressions in parameters.
    """
    period = formula(period, "the period of sk.every")
    first = period if first is None else formula(first, "the first time of sk.every")
    if period.is_number and not period > 0:
        raise ModelError(f"the period of sk.every must be positive, not {float(period):g}")
    if period.has(time) or first.has(time):
        raise ModelError("the period and the first time of sk.every may read parameters alone")
    return Every(period, first, time)


def stored_event(when: Any, assign: Mapping[Any, Any], **options: Any) -> Event:
    """An Event from a file, where a constant condition is no misuse of Python's `==`."""
    event = Event(time > 0, assign, **options)
    event._set(when=as_condition(when, "an event's condition"))
    refuse_misplaced(event.when, "an event's condition", draws=False, periodic=True)
    return event
