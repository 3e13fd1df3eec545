"""SBML's events."""

import itertools
import math
from collections import Counter, defaultdict
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats.operations import as_number, as_truth
from symkin.formats.reading import Reading, located
from symkin.formats.sbml.document import place
from symkin.formats.sbml.variables import Variables
from symkin.model import time
from symkin.model.event import Event, stored_event


def read_events(variables: Variables) -> list[Event]:
    """The model's events, those of higher priority first."""
    document, reading = variables.document, variables.reading
    ranked = []
    for element in document.model.getListOfEvents():
        with located(place(element)):
            if event := _event(element, variables):
                priority = document.math(element.getPriority())
                rank = (
                    -math.inf if priority is None else variables.fixed_value(priority, "priority")
                )
                if math.isnan(rank):
                    raise ModelError("its priority is not a number")
                ranked.append((rank, event))
    _check_ties(ranked, reading)
    return [event for _, event in sorted(ranked, key=lambda entry: -entry[0])]


def _check_ties(ranked: list[tuple[float, Event]], reading: Reading) -> None:
    """SBML draws the order of events of equal priority, where symkin keeps the file's."""
    ties = defaultdict(list)
    for rank, event in ranked:
        if rank > -math.inf:
            ties[rank].append(event)
    for tied in (tied for tied in ties.values() if len(tied) > 1):
        for one, other in itertools.combinations(tied, 2):
            if _race(one, other):
                raise ModelError(
                    f"the events {one.label} and {other.label} compete at equal priority, and "
                    "a random order of events is not supported; give them different priorities"
                )
        for event in tied:
            message = "events of equal priority run in the file's order, not in a random one"
            reading.note(message, event.name or "")


def _race(one: Event, other: Event) -> bool:
    """Whether two events are made to be due together, with an outcome that their order decides."""
    if one.when != other.when or one.delay != other.delay:
        return _may_cancel(one, other) and _may_cancel(other, one)
    shared = one.assign.keys() & other.assign.keys()
    return (
        any(one.assign[target] != other.assign[target] for target in shared)
        or _disturbs(one, other)
        or _disturbs(other, one)
    )


def _may_cancel(first: Event, second: Event) -> bool:
    return not second.persistent and not second.when.free_symbols.isdisjoint(first.assign)


def _disturbs(first: Event, second: Event) -> bool:
    read_late = () if second.values_at_trigger else second.assign.values()
    return _may_cancel(first, second) or any(v.free_symbols & {*first.assign} for v in read_late)


def _event(element: Any, variables: Variables) -> Event | None:
    document = variables.document
    waiting = document.math(element.getDelay())
    delay = sympy.S.Zero if waiting is None else as_number(variables.translate(waiting))
    trigger = element.getTrigger()
    if (condition := document.math(trigger)) is None:
        variables.reading.note("events without a trigger never fire", element.getId())
        return None
    # Each of these options is true where a file, or its level, does not state it.
    early = not element.isSetUseValuesFromTriggerTime() or element.getUseValuesFromTriggerTime()
    when, values = as_truth(variables.translate(condition)), _values(element, variables)
    concentrations = [key for key in values if _changing_size(key, variables)]
    # Fixed values are the same at any time, and late ones are counted at the size they then meet.
    if concentrations and all(map(variables.is_fixed, values.values())):
        early = False
    assign = {}
    for key, value in values.items():
        with located(f"its assignment to {key!r}"):
            if early and key in concentrations:
                _check_early_size(key, element, when, delay, variables)
            is_species = key in variables.species
            assign[variables.symbol(key)] = _count(key, value, variables) if is_species else value
    return stored_event(
        when,
        assign,
        name=document.name(element.getId()) or None,
        at_start=trigger.isSetInitialValue() and not trigger.getInitialValue(),
        persistent=not trigger.isSetPersistent() or trigger.getPersistent(),
        values_at_trigger=early,
        delay=delay,
    )


def _targets(element: Any) -> list[str]:
    return [assignment.getVariable() for assignment in element.getListOfEventAssignments()]


def _values(element: Any, variables: Variables) -> dict[str, sympy.Expr]:
    """What an event assigns to each identifier, in the file's own units."""
    targets = Counter(_targets(element))
    values = {}
    for assignment in element.getListOfEventAssignments():
        key = assignment.getVariable()
        with located(f"its assignment to {key!r}"):
            if variables.kinds.get(key) in (None, "reaction", "functionDefinition"):
                raise ModelError("the model declares no such variable")
            if key in variables.rules or targets[key] > 1:
                raise ModelError("the variable is also set by a rule or by another assignment")
            if (math := variables.document.math(assignment)) is None:
                variables.reading.note("assignments without math have no effect", key)
                continue
            variables.now(key)  # It must have a value before the event, too.
            values[key] = as_number(variables.translate(math))
    return values


def _changing_size(key: str, variables: Variables) -> set[sympy.Symbol]:
    """What changes the size by which a concentration is counted."""
    compartment = variables.compartment(key) if key in variables.species else None
    size = variables.now(compartment).free_symbols if compartment else set()
    return size & {time, *variables.varying}


def _check_early_size(
    key: str, element: Any, when: sympy.Basic, delay: sympy.Expr, variables: Variables
) -> None:
    """A concentration is counted at the trigger, but should be by the size when it is set."""
    if delay != 0:
        raise ModelError(
            "a concentration that is computed at the trigger and set after a delay is not "
            "supported in a compartment whose size changes"
        )
    document, size = variables.document, _changing_size(key, variables)
    for other in document.model.getListOfEvents():
        condition = document.math(other.getTrigger())
        resizes = not size.isdisjoint(map(variables.symbol, filter(None, _targets(other))))
        if other == element or condition is None or not resizes:
            continue
        if as_truth(variables.translate(condition)) == when:
            raise ModelError(
                "a concentration that is computed at the trigger is not supported where another "
                "event with that trigger changes its compartment's size"
            )
        variables.reading.note(
            "a concentration that an event sets is counted at the size its compartment had at the "
            "trigger, even if another event changes that size in the same instant",
            key,
        )


def _count(key: str, value: Any, variables: Variables) -> Any:
    reading, target = variables.reading, variables.symbol(key)
    count = variables.amount(key, value)
    if target in reading.parameters:
        return count
    is_real = variables.is_fixed(count) and variables.may_be_real(key) and reading.is_real(count)
    if is_real or variables.is_drawn_real(key, count):
        reading.add_real_species(target.name, sympy.S.One * reading.initial[target])
        return count
    if variables.is_fixed(count):
        return reading.whole_count(count, key, "amount")
    reading.check_increment(count, target)
    return reading.computed_count(count)
