"""What has no meaning for a method of `solve`, refused before anything is compiled."""

from collections.abc import Collection, Iterable, Iterator
from typing import NoReturn

import sympy

from symkin import limits
from symkin.calculus.continuous import fixed_values
from symkin.calculus.expectations import covariance_of_draws, expected
from symkin.calculus.moments import fluctuating
from symkin.errors import ModelError
from symkin.memory import once_per_model
from symkin.model import Event, Model, Reaction, time
from symkin.model.analysis import analysis_of, firing_formulas
from symkin.model.draws import Draw, draws_in
from symkin.model.values import drawn_targets

_SAMPLE = "sk.simulate can sample it"
_fluctuating = once_per_model(fluctuating)


def check_solvable(model: Model, method: str, stop: sympy.Basic | None = None) -> None:
    """With `stop`, for the first passage to that condition."""
    if stop is not None:
        try:
            check_solvable(model, method)
            if stop.has(time) and reads_counts(model, stop):
                _refuse(f"the condition {stop} reads both counts and the time", method)
        except ModelError as error:
            obstacle = str(error).rpartition("; ")[0]
            raise ModelError(f'{obstacle}; the methods "ssa" and "splitting" can') from None
        return
    for variable in model.derivatives if method == "master" else ():
        advice = f'"ode", "lna" and "moments" can, and {_SAMPLE}'
        _refuse(f"{variable.name!r} changes continuously (derivatives)", method, advice)
    if method in ("lna", "moments") and len(_fluctuating(model)) > limits.COVARIANCE_SPECIES:
        raise ModelError(
            f"the model has {len(_fluctuating(model)):,} changing species, and the method "
            f'{method!r} takes at most {limits.COVARIANCE_SPECIES:,}; use "ode", or sample it'
        )
    for reaction in analysis_of(model).delayed_or_bursty.values():
        for feature in _obstacles_in_reaction(reaction, method):
            _refuse(f"reaction {reaction.label} {feature}", method)
        _check_draws(firing_formulas(reaction), f"reaction {reaction.label}", method)
    for event in model.events:
        for feature in _obstacles_in_event(model, event, method):
            _refuse(f"event {event.label} {feature}", method)
        _check_draws(event.assign.values(), f"event {event.label}", method)


def random_start(
    model: Model, given: Collection[str], method: str
) -> dict[sympy.Symbol, sympy.Expr]:
    """The initial counts that are left to chance when these names have values."""
    drawn = drawn_targets(
        {s: f for s, f in analysis_of(model).random_initial_values.items() if s.name not in given}
    )
    for target, formula in drawn.items():
        if target not in model.dynamic:
            option = "parameters" if target in model.parameters else "initial"
            advice = f"give it a value with {option}=, or sweep it"
            _refuse(f"{target.name!r} is drawn anew for each run", method, advice)
        _check_draws([formula], f"the initial count of {target.name!r}", method)
    return drawn


def reads_counts(model: Model, expression: sympy.Basic) -> bool:
    return not expression.free_symbols.isdisjoint(_fluctuating(model))


def _refuse(subject: str, method: str, advice: str = _SAMPLE) -> NoReturn:
    raise ModelError(f"{subject}, which the method {method!r} cannot follow; {advice}")


def _check_draws(formulas: Iterable[sympy.Expr], where: str, method: str) -> None:
    for formula in formulas:
        if method == "master":
            for draw in (d for d in draws_in([formula]) if d.is_truncated or not d.is_discrete):
                kind = "truncated" if draw.is_discrete else "continuous"
                _refuse(f"{where} has the {kind} draw {draw}", method)
        elif method == "ode":
            expected(formula, where)
        else:
            covariance_of_draws(formula, formula, where)


def _obstacles_in_reaction(reaction: Reaction, method: str) -> Iterator[str]:
    if reaction.delay is not None:
        yield "has a delay"
    if method == "master" and any(burst.has(time) for burst in firing_formulas(reaction)):
        yield "has a random coefficient that reads the time"


def _obstacles_in_event(model: Model, event: Event, method: str) -> Iterator[str]:
    """Only in the rate equations is there one run, for which an event has one time and effect."""

    def varies(expression: sympy.Basic) -> bool:
        return expression.has(Draw) or method != "ode" and reads_counts(model, expression)

    by_counts = varies(event.when)
    if by_counts and method != "master":
        yield "is set off by counts, at another time in each run"
    if by_counts and any(part.has(time) for part in (event.when, *event.assign.values())):
        yield "is set off by counts and reads the time as well"
    if event.delay is not None and (method == "master" or varies(event.delay)):
        yield "has a delay" + " that differs from run to run" * (method != "master")
    fixed = set(fixed_values(model))
    for target, value in event.assign.items():
        if target in fixed and (by_counts or varies(value)):
            yield f"gives {target.name!r} another value in each run"
    if method in ("lna", "moments") and event.values_at_trigger and _may_be_stale(model, event):
        yield "keeps values from its trigger that may change before it runs (values_at_trigger)"


def _may_be_stale(model: Model, event: Event) -> bool:
    """Whether its new covariances would need those between two different moments."""
    values = event.assign.values()
    if event.delay is not None:
        resets = any(target in _fluctuating(model) for target in event.assign)
        return resets and any(reads_counts(model, value) or value.has(Draw) for value in values)
    shifts = (value - s for s, value in event.assign.items() if s in _fluctuating(model))
    if not any(shift.has(Draw) or reads_counts(model, shift) for shift in shifts):
        return False
    read = set().union(*(value.free_symbols for value in values))
    return any(read & set(other.assign) for other in model.events if other is not event)
