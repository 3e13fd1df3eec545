"""SBML's events."""

import math
from collections import Counter
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats.operations import as_number, as_truth
from symkin.formats.reading import located
from symkin.formats.sbml.document import place
from symkin.formats.sbml.quantities import Quantities
from symkin.model import time
from symkin.model.event import Event, stored_event


def read_events(quantities: Quantities) -> list[Event]:
    """The model's events, those of higher priority first."""
    document, reading = quantities.document, quantities.reading
    ranked = []
    for element in document.model.getListOfEvents():
        with located(place(element)):
            if event := _event(element, quantities):
                priority = document.math(element.getPriority())
                rank = (
                    -math.inf if priority is None else quantities.fixed_value(priority, "priority")
                )
                if math.isnan(rank):
                    raise ModelError("its priority is not a number")
                ranked.append((rank, event))
    shared = Counter(rank for rank, _ in ranked)
    for rank, event in ranked:
        if shared[rank] > 1 and rank > -math.inf:
            message = "events of equal priority run in the file's order, not in a random one"
            reading.note(message, event.name or "")
    return [event for _, event in sorted(ranked, key=lambda entry: -entry[0])]


def _event(element: Any, quantities: Quantities) -> Event | None:
    document = quantities.document
    waiting = document.math(element.getDelay())
    delay = sympy.S.Zero if waiting is None else as_number(quantities.translate(waiting))
    trigger = element.getTrigger()
    if (condition := document.math(trigger)) is None:
        quantities.reading.note("events without a trigger never fire", element.getId())
        return None
    # Each of these options is true where a file, or its level, does not state it.
    early = not element.isSetUseValuesFromTriggerTime() or element.getUseValuesFromTriggerTime()
    return stored_event(
        as_truth(quantities.translate(condition)),
        _assignments(element, quantities, early, delay != 0),
        name=document.name(element.getId()) or None,
        at_start=trigger.isSetInitialValue() and not trigger.getInitialValue(),
        persistent=not trigger.isSetPersistent() or trigger.getPersistent(),
        values_at_trigger=early,
        delay=delay,
    )


def _assignments(
    element: Any, quantities: Quantities, early: bool, is_delayed: bool
) -> dict[sympy.Symbol, Any]:
    targets = Counter(a.getVariable() for a in element.getListOfEventAssignments())
    values = {}
    for assignment in element.getListOfEventAssignments():
        key = assignment.getVariable()
        with located(f"its assignment to {key!r}"):
            if quantities.kinds.get(key) in (None, "reaction", "functionDefinition"):
                raise ModelError("the model declares no such variable")
            if key in quantities.rules or targets[key] > 1:
                raise ModelError("the variable is also set by a rule or by another assignment")
            if (math := quantities.document.math(assignment)) is None:
                quantities.reading.note("assignments without math have no effect", key)
                continue
            quantities.now(key)  # It must have a value before the event, too.
            value = as_number(quantities.translate(math))
            if key in quantities.species:
                _check_size(key, targets, quantities, early, is_delayed)
                value = _count(key, value, quantities)
            values[quantities.symbol(key)] = value
    return values


def _check_size(
    key: str, targets: Counter[str], quantities: Quantities, early: bool, is_delayed: bool
) -> None:
    """A concentration becomes a count by a size, which events may be changing just then."""
    compartment = quantities.compartment(key)
    size = quantities.now(compartment).free_symbols if compartment else set()
    if size.intersection(map(quantities.symbol, targets)):
        raise ModelError(
            "setting a concentration and its compartment's size at once is not supported"
        )
    if early and is_delayed and (time in size or size & quantities.varying):
        raise ModelError(
            "a concentration that is computed at the trigger and set after a delay is not "
            "supported in a compartment whose size changes"
        )
    if early and size & quantities.varying:
        quantities.reading.note(
            "a concentration that an event sets is counted at the size its compartment had at the "
            "trigger, even if another event changes that size in the same instant",
            key,
        )


def _count(key: str, value: Any, quantities: Quantities) -> Any:
    reading, target = quantities.reading, quantities.symbol(key)
    count = quantities.amount(key, value)
    if target in reading.parameters:
        return count
    is_level = (
        quantities.is_fixed(count) and quantities.may_be_level(key) and reading.is_level(count)
    )
    if is_level or quantities.is_drawn_level(key, count):
        reading.add_level(target.name, sympy.S.One * reading.initial[target])
        return count
    if quantities.is_fixed(count):
        return reading.whole_count(count, key, "amount")
    return reading.computed_count(count)
