"""Sudden changes of counts and parameters."""

from collections.abc import Mapping
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.model.expressions import as_condition
from symkin.model.frozen import Frozen, FrozenMap
from symkin.model.given import condition, formula, pairs_of
from symkin.model.symbols import symbol, time


class Event(Frozen):
    """When `when` turns from false to true, the keys of `assign` take their new values.

    The new values are all computed from the old ones. A condition that is true at the start fires
    only with `at_start=True`. Events due at one instant run in the model's order, each seeing
    what those before it did; with `values_at_trigger=True` an event instead uses the state in
    which it became due, and with `persistent=False` it is dropped if its condition has turned
    false again before its turn.
    """

    when: sympy.Basic
    assign: FrozenMap[sympy.Expr]
    name: str | None
    at_start: bool
    values_at_trigger: bool
    persistent: bool

    def __init__(
        self,
        when: Any,
        assign: Mapping[Any, Any],
        *,
        name: str | None = None,
        at_start: bool = False,
        values_at_trigger: bool = False,
        persistent: bool = True,
    ) -> None:
        if (pairs := pairs_of(assign)) is None:
            raise ModelError(f"an event's assign maps species or parameters to values: {assign!r}")
        if name is not None and not isinstance(name, str):
            raise ModelError(f"an event's name must be text, not {name!r}")
        values = {
            symbol(target): formula(value, f"the value that an event gives {str(target)!r}")
            for target, value in pairs
        }
        if len(values) < len(pairs):
            raise ModelError("an event assigns to the same name twice")
        self._set(
            when=condition(when, "an event's condition"),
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
        return self.when, frozenset(self.assign.items()), options

    def __repr__(self) -> str:
        return f"<Event {self.label}: {self.assign}>"


def stored_event(when: Any, assign: Mapping[Any, Any], **options: Any) -> Event:
    """An Event from a file, where a constant condition is no slip of Python's `==`."""
    event = Event(time > 0, assign, **options)
    event._set(when=as_condition(when, "an event's condition"))
    return event
