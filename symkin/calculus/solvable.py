"""What has no meaning for a method of `solve`, refused before anything is derived."""

from collections.abc import Iterator

import sympy

from symkin.calculus.continuous import fixed_values
from symkin.errors import ModelError
from symkin.model import Event, Model, time
from symkin.model.symbols import suggestion

METHODS = ("ode", "lna", "moments", "master")


def read_method(method: object) -> str:
    if not isinstance(method, str) or method.lower() not in METHODS:
        hint = suggestion(method, METHODS) if isinstance(method, str) else ""
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r:.80}{hint}")
    return method.lower()


def check_solvable(model: Model, method: str) -> None:
    for event in model.events if method != "ode" else ():
        for feature in _obstacles(model, event, method):
            raise ModelError(
                f"event {event.label} {feature}, which the method {method!r} cannot follow; "
                'use "ode", or sample the model with sk.simulate'
            )


def reads_counts(model: Model, expression: sympy.Basic) -> bool:
    """Whether its value differs from run to run."""
    return not expression.free_symbols.isdisjoint(model.dynamic)


def _obstacles(model: Model, event: Event, method: str) -> Iterator[str]:
    by_counts = reads_counts(model, event.when)
    if by_counts and method != "master":
        yield "is set off by counts, at another time in each run"
    if by_counts and any(part.has(time) for part in (event.when, *event.assign.values())):
        yield "is set off by counts and reads the time as well"
    fixed = set(fixed_values(model))
    for target, value in event.assign.items():
        if target in fixed and (by_counts or reads_counts(model, value)):
            yield f"gives {target.name!r} another value in each run"
    if method != "master" and event.values_at_trigger and _mixes_with_others(model, event):
        yield "keeps its values from its trigger while another event may change what they read"


def _mixes_with_others(model: Model, event: Event) -> bool:
    """Whether its new covariances would depend on what an earlier event of that instant did."""
    if not any(reads_counts(model, value - target) for target, value in event.assign.items()):
        if all(reads_counts(model, value) for value in event.assign.values()):
            return False
    read = set().union(*(value.free_symbols for value in event.assign.values()))
    return any(read & other.assign.keys() for other in model.events if other is not event)
