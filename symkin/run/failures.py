"""Telling the user about a run that could not go on."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin import limits
from symkin.codegen.job import Column, Status
from symkin.errors import FailureWarning, SimulationError, caller_level
from symkin.methods import Adaptive
from symkin.model import Event, Model, Reaction
from symkin.model.analysis import analysis_of, firing_formulas
from symkin.results.labels import coordinates
from symkin.results.settings import Settings
from symkin.run.job import Failure
from symkin.run.run_states import have_failed

if TYPE_CHECKING:
    import pandas

SPECIES_SHOWN = 12
OTHER_METHODS = "method='adaptive' or method='ssa'"
VALUES = "a count must be a whole number from 0 to 2**53, and a parameter must be finite"


def explain(failure: Failure, settings: Settings) -> Exception:
    """The error for a job that ended early."""
    if failure.status == Status.NO_MEMORY:
        return MemoryError("the stepper could not allocate its working memory; try fewer threads")
    cause, advice, involved = cause_of(failure, settings)
    return SimulationError(
        f"{cause} at time {failure.time:.9g} in run {failure.run}"
        f"{varied_values(settings, failure.point, failure.run)}"
        f"{state_of(failure, settings, involved)} (seed {settings.seed}); {advice}"
    )


def warn_of(count: int, first: Failure | None, settings: Settings) -> None:
    """The one warning about the runs that were marked as failed."""
    if first is not None:
        warnings.warn(
            f"{count:,} of {settings.points * settings.runs:,} runs failed, and statistics leave "
            f"them out (see .failed). The first: {explain(first, settings)}",
            FailureWarning,
            stacklevel=caller_level(),
        )


def table_of(rows: NDArray[np.float64], settings: Settings) -> "pandas.DataFrame":
    """The time and cause of each failure in saved states over (point, run), by sweeps and run."""
    import pandas

    points, runs = np.nonzero(have_failed(rows))
    found = [Failure.of(row, 0, 0) for row in rows[points, runs]]
    dims, _ = coordinates(settings, ("run",))
    places = np.unravel_index(points, settings.grid) if settings.grid else ()
    levels = [sweep.values[place] for sweep, place in zip(settings.sweeps, places, strict=True)]
    index = pandas.MultiIndex.from_arrays([*levels, runs], names=dims)
    causes = [cause_of(failure, settings)[0].rstrip(",") for failure in found]
    columns = {"time": rows[points, runs, Column.TIME], "cause": np.array(causes, dtype=object)}
    return pandas.DataFrame(columns, index if levels else index.get_level_values(0))


def cause_of(failure: Failure, settings: Settings) -> tuple[str, str, set[sympy.Symbol]]:
    """What happened, what to do about it, and the symbols that bear on it."""
    model, value = settings.model, failure.value
    match failure.status:
        case Status.BAD_PROPENSITY:
            reaction = model.reactions[failure.culprit]
            return (
                f"reaction {reaction.label} has the propensity {reaction.propensity} = {value:g}",
                _propensity_advice(reaction, value),
                _symbols(reaction),
            )
        case Status.LEAP_FAILED if isinstance(settings.method, Adaptive):
            return (
                f"an adaptive step of {value:g} failed",
                "it led to no whole, non-negative counts: try a smaller tolerance, or method='ssa'",
                set(),
            )
        case Status.LEAP_FAILED:
            return (
                f"a leap of {value:g} by method {settings.method.name!r} failed",
                "it ended in a negative or non-finite count, or Newton's iteration did not "
                f"converge: try a smaller tau, on_failure='retry', {OTHER_METHODS}",
                set(),
            )
        case Status.COUNT_OVERFLOW:
            species = model.species[failure.culprit]
            return (
                f"the model blows up: the count of {species.name!r} would pass 2**53",
                "larger counts are not exact: check the model for unbounded growth, or end earlier",
                {species},
            )
        case Status.BAD_ASSIGNMENT:
            event = model.events[failure.culprit]
            return (
                f"event {event.label} would assign {value:.16g}",
                VALUES,
                _symbols(event),
            )
        case Status.EVENT_CASCADE:
            event = model.events[failure.culprit]
            return (
                f"event {event.label} is still due after a long chain of events",
                "check for events that trigger each other without end",
                _symbols(event),
            )
        case Status.EVENT_OVERTAKEN:
            event = model.events[failure.culprit]
            return (
                f"event {event.label} was triggered again, with other values, before it had run",
                "only one set of values can wait: list the event before those that set it off",
                _symbols(event),
            )
        case Status.STALLED if failure.culprit == len(model.events) and settings.stop is not None:
            return (
                f"the first time at which the stop condition {settings.stop} holds cannot be found",
                "check for a condition whose two sides stay equal as time passes",
                settings.stop.free_symbols,
            )
        case Status.STALLED if failure.culprit >= 0:
            event = model.events[failure.culprit]
            return (
                f"event {event.label} keeps time from advancing",
                "check for a condition that turns true again and again within an instant",
                _symbols(event),
            )
        case Status.STALLED:
            return (
                "the model blows up, or something else keeps time from advancing,",
                "reactions or events come faster than the clock can tell: check for a count or a "
                "rate that grows without bound, and for an event that is due again at once",
                set(),
            )
        case Status.TOO_MANY_STEPS:
            return (
                f"the run reached max_firings = {int(value):,}",
                "check the model for unbounded growth, or raise the limit",
                set(),
            )
        case Status.BAD_DERIVATIVE | Status.SINGULAR | Status.STEPS_TOO_SHORT:
            return _cause_in_variable(failure, model)
    return _cause_in_experiment(failure, model)


def _propensity_advice(reaction: Reaction, value: float) -> str:
    rule = "a propensity must be finite and not negative at every state that a run reaches"
    if (file_id := reaction._file_id) is None:
        return rule
    if -np.inf < value < 0:
        return (
            f"{rule}. To run reactions backwards where their laws are negative, load the file with "
            f"signed=True, which picks the laws by their form, or with signed=[{file_id!r}] and "
            "any other ids"
        )
    return (
        f"{rule}. A law written for concentrations may divide by an amount, or take its logarithm, "
        "where a count can be 0: load the file with a larger counts_per_unit, start that species "
        f"above 0, or make the law of reaction {file_id!r} finite there"
    )


def _cause_in_variable(failure: Failure, model: Model) -> tuple[str, str, set[sympy.Symbol]]:
    variable, side = list(model.derivatives.items())[failure.culprit]
    subject = f"{variable.name!r} = {failure.value:.6g}"
    if failure.status == Status.BAD_DERIVATIVE:
        cause = f"the derivative of {variable.name!r} is {side} = {failure.value:g}"
        advice = "it must be finite: check for unbounded growth, a division by zero or a bad root"
    elif failure.status == Status.SINGULAR:
        cause = f"the model blows up: {subject} changes faster than the clock can tell"
        advice = f"check its derivative, {side}, for a pole or unbounded growth"
    else:
        cause = f"following {subject} to the end would take over 10**8 steps"
        advice = (
            "check for a right-hand side that switches back and forth without end, a fast "
            "oscillation, or a stiff equation that firings keep disturbing; or end earlier"
        )
    return cause, advice, side.free_symbols


def _cause_in_experiment(failure: Failure, model: Model) -> tuple[str, str, set[sympy.Symbol]]:
    """The same for draws, delays, periodic triggers and traces."""
    culprit, value = failure.culprit, failure.value
    match failure.status:
        case Status.BAD_DRAW:
            draw = analysis_of(model).draws[culprit]
            return f"the draw {draw} is impossible", f"it needs {draw.needs}", draw.free_symbols
        case Status.BAD_START:
            target = (*model.species, *model.parameters)[culprit]
            return (
                f"{target.name!r} would start from {model.formulas[target]} = {value:.16g}",
                f"{VALUES}; round a real draw with sympy.floor",
                {target},
            )
        case Status.BAD_COEFFICIENT:
            reaction = model.reactions[culprit]
            return (
                f"reaction {reaction.label} drew the coefficient {value:.16g}",
                "that must be a whole number from 0 to 2**53; round a real draw with sympy.floor",
                _symbols(reaction),
            )
        case Status.BAD_DELAY | Status.QUEUE_FULL:
            firing = analysis_of(model).reactions_and_events[culprit]
            subject = f"{type(firing).__name__.lower()} {firing.label}"
            if failure.status == Status.BAD_DELAY:
                advice = "a delay must be finite and not negative"
                return (
                    f"{subject} has the delay {firing.delay} = {value:g}",
                    advice,
                    _symbols(firing),
                )
            return (
                f"{subject} would add to {limits.WAITING_DELAYS:,} delays that are waiting",
                "that is the limit for one run: shorten the delay, or lower the rate",
                _symbols(firing),
            )
        case Status.BAD_PERIOD:
            return (
                f"event {model.events[culprit].label} has the period {value:g}",
                "a period must be positive, and long enough for the clock to tell",
                set(),
            )
        case Status.TRACE_FULL:
            advice = "end it earlier, or raise limit"
            return f"the trace would pass its limit of {int(value):,} rows", advice, set()
    return "the stepper was cancelled", "run it again", set()


def _symbols(culprit: Reaction | Event) -> set[sympy.Symbol]:
    if isinstance(culprit, Reaction):
        parts = culprit.propensity, *culprit.reactants
    else:
        parts = culprit.when, *culprit.assign
    return set().union(*(part.free_symbols for part in (*parts, *firing_formulas(culprit))))


def state_of(failure: Failure, settings: Settings, involved: set[sympy.Symbol]) -> str:
    """A clause with every count; or for a large model those involved, and then the largest."""
    if not settings.model.species or failure.state is None:
        return ""
    counts = list(zip(settings.model.species, failure.state, strict=True))
    hidden = len(counts) - SPECIES_SHOWN
    if hidden > 0:
        counts.sort(key=lambda entry: (entry[0] not in involved, -entry[1]))
    shown = ", ".join(f"{s.name} = {count:.16g}" for s, count in counts[:SPECIES_SHOWN])
    return f", in the state {shown}" + f" and {hidden:,} more species" * (hidden > 0)


def varied_values(settings: Settings, point: int, run: int | None = None) -> str:
    """The part of a message that says where in a sweep something happened."""
    places = np.unravel_index(point, settings.grid)
    values = {s.name: s.values[place] for s, place in zip(settings.sweeps, places, strict=True)}
    given = settings.values_at(point)
    for override in settings.overrides:
        if override.kind == "per run" and run is not None:
            values[override.name] = given[override.name][run]
        elif override.kind == "swept" and override.along:
            values[override.name] = given[override.name]
    return " with " * bool(values) + ", ".join(f"{name} = {v}" for name, v in values.items())
