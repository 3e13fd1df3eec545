"""One integration of the master equation, with the calls that it makes back."""

import ctypes
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import sympy

from symkin import limits
from symkin.calculus.propensities import guarded_propensity
from symkin.calculus.solvable import random_start, reads_counts
from symkin.codegen.job import Status
from symkin.memory import once_per_model
from symkin.model import Model
from symkin.model.analysis import bursts_of, firing_formulas
from symkin.results.settings import Settings
from symkin.run.job import JobRunner
from symkin.run.series import pack_series
from symkin.solving.chain import Chain, Ended
from symkin.solving.drift import Drift, Laws
from symkin.solving.forecast import WORTH_A_FORECAST, refuse_if_hopeless
from symkin.solving.stationary import NOT_SOLVED, steady_state
from symkin.solving.task import Array, Ending, Point, Task, Unsolved, integrate, solver_of, watch_of

# The integrator's errors add up over its steps. At this share, their sum is within tolerance.
STEP_SHARE = 0.003
FINEST_STEP_TOLERANCE = 1e-14  # near the rounding of a probability
NEGLIGIBLE_OUTCOME = 1e-21  # as in outcomes.h
STEPS_IN_A_SOLVE = 50  # as much work as factoring a set

_Deliver = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_double), ctypes.POINTER(ctypes.c_double))
_Forecast = ctypes.CFUNCTYPE(None)
_Settle = ctypes.CFUNCTYPE(ctypes.c_int)
# Takes an output: the counts of the followed species, unless they are as before; the probabilities;
# and what has been lost.
Output = Callable[[Array | None, Array, float], None]


class Outgrown(Exception):
    """The states are more than the caller thinks worth following."""


class Integration(NamedTuple):
    """What is known besides the outputs."""

    values: Array  # of some parameters, by output
    ending: Ending
    doubt: str  # why the steady state may have another well
    waited: float  # the mean time before the stop condition holds, up to the last output


class MasterEquation:
    """That of the `recorded` species and all that bears on them, absorbed at a stop condition."""

    def __init__(self, settings: Settings, recorded: list[int]) -> None:
        self._settings, model = settings, settings.model
        key = tuple(recorded)
        if key not in _parts(model):
            followed, relevant = bearing_on(model, recorded)
            _parts(model)[key] = followed, relevant, Laws(model, followed, relevant)
        self.followed, relevant, self._laws = _parts(model)[key]
        self._relevant = np.array(relevant, np.int64)
        drawn = random_start(model, [o.name for o in settings.overrides], "master")
        self._drawn = np.array([s in drawn for s in model.species], bool)
        self._by_counts = np.array([reads_counts(model, e.when) for e in model.events], bool)
        self._series = pack_series(watch_of(settings).series(model))

    def __call__(
        self,
        runner: JobRunner,
        point: Point,
        output: Output,
        columns: Iterable[int] = (),
        *,
        scales: Array | None = None,
        is_timed: bool = False,
        tolerance: float | None = None,
        most_followed: float = math.inf,
    ) -> Integration:
        """Errors are small beside each output's `scales`. `is_timed` asks for the time waited.

        It raises `Outgrown` once it would integrate more than `most_followed` states.
        """
        settings, tolerance = self._settings, tolerance or solver_of(self._settings).tolerance
        followed, origin = np.array(self.followed, np.int64), point.origin
        task = Task(waited=0.0 if is_timed else math.nan)
        final = np.empty(len(point.parameters) + len(point.initial))
        errors: list[BaseException] = []
        # A forecast knows neither of absorption nor of a distribution to start from.
        has_forecast = settings.stop is not None or origin is not None
        delivered_set, doubt = 0, NOT_SOLVED

        def deliver(counts: Any, probabilities: Any) -> None:
            nonlocal delivered_set, doubt
            is_new, delivered_set = task.sets != delivered_set, task.sets
            states = np.ctypeslib.as_array(counts, (task.size, task.followed)) if is_new else None
            # Far out in the tails, the integrator's error may have made one negative. Its size is
            # no further from the truth, and does not pass for an exact 0.
            held = abs(np.ctypeslib.as_array(probabilities, (task.size + 1,)))
            output(states, held[:-1], held[-1])
            if task.size == 1 and task.passed == 0:  # nothing is left to go anywhere
                doubt = ""

        def forecast(work: int) -> None:
            nonlocal has_forecast
            if work > WORTH_A_FORECAST and not has_forecast:
                has_forecast = True
                refuse_if_hopeless(settings, followed, runner, point)

        def on_new_set() -> None:
            if task.size > most_followed:
                raise Outgrown
            forecast(task.work * task.size)

        def settle() -> bool:
            nonlocal doubt
            drift = Drift(self._laws, final.copy(), task.reached)
            steady = steady_state(
                Chain(task),
                drift,
                settings.stop,
                tolerance,
                lambda size: forecast(STEPS_IN_A_SOLVE * size),
            )
            if steady:
                output(steady.counts, steady.probabilities, abs(task.lost) + steady.lost)
                doubt, task.waited = steady.doubt, task.waited + steady.mean_time
            return bool(steady)

        def guarded(callback: Any) -> Any:
            def call(*arguments: Any) -> int:
                try:
                    return bool(callback(*arguments))
                except Ended:
                    pass
                except BaseException as error:  # ctypes would print it, and go on
                    errors.append(error)
                    task.status = Status.CANCELLED
                return False

            return call

        callbacks = {
            "deliver": _Deliver(guarded(deliver)),
            "forecast": _Forecast(guarded(on_new_set)),
            "settle": _Settle(guarded(settle)),
        }
        fields: dict[str, Any] = {n: ctypes.cast(f, ctypes.c_void_p) for n, f in callbacks.items()}
        if origin is None:
            start = point._replace(initial=np.where(self._drawn, np.nan, point.initial))
        else:
            start = self._resumed(point, fields)
        try:
            values, ending = integrate(
                runner,
                task,
                start,
                np.array([*columns], np.int64),
                final=final,
                series=self._series,
                tolerance=max(STEP_SHARE * tolerance, FINEST_STEP_TOLERANCE),
                allowed_loss=tolerance,
                scales=scales,
                negligible=NEGLIGIBLE_OUTCOME * (1 if scales is None else scales.min()),
                most_states=limits.MASTER_STATES,
                most_links=limits.MASTER_TRANSITIONS,
                followed=len(followed),
                species=followed,
                relevant=self._relevant,
                **fields,
            )
        except Unsolved:
            if not errors:
                raise
        if errors:
            raise errors.pop()
        return Integration(values, ending, doubt * bool(point.times[-1] == math.inf), task.waited)

    def _resumed(self, point: Point, fields: dict[str, Any]) -> Point:
        """The stepper works out from each state which conditions on counts held there."""
        origin, parameters = point.origin, len(point.parameters)
        assert origin is not None
        counts = origin.ending.values[parameters:].copy()
        counts[self.followed] = origin.states[origin.probabilities.argmax()]
        fields |= {"given": len(origin.states), "earlier_parameters": origin.ending.values}
        fields |= {"given_states": origin.states, "given_probabilities": origin.probabilities}
        conditions = np.maximum(origin.ending.conditions, self._by_counts)
        return point._replace(
            parameters=np.where(origin.kept, origin.ending.values[:parameters], point.parameters),
            initial=counts,
            origin=origin._replace(ending=origin.ending._replace(conditions=conditions)),
        )


_parts: Callable[[Model], dict[tuple[int, ...], tuple[list[int], list[bool], Laws]]]
_parts = once_per_model(lambda model: {})


def bearing_on(model: Model, recorded: list[int]) -> tuple[list[int], list[bool]]:
    """The species that must be followed for the recorded ones' sake, and the reactions that matter.

    A product that nothing reads would only multiply the states.
    """

    def counts_in(parts: Iterable[sympy.Basic]) -> set[sympy.Symbol]:
        return set().union(*(part.free_symbols for part in parts)) & set(model.dynamic)

    needed = {model.species[number] for number in recorded}
    needed |= counts_in(
        part for event in model.events for part in (event.when, *firing_formulas(event))
    )
    relevant = [False] * len(model.reactions)
    while fresh := [
        j
        for j, reaction in enumerate(model.reactions)
        if not relevant[j] and not needed.isdisjoint([*model.changes[j], *bursts_of(reaction)])
    ]:
        for j in fresh:
            relevant[j] = True
            parts = guarded_propensity(model, j), *firing_formulas(model.reactions[j])
            needed |= counts_in(parts)
    return [number for number, species in enumerate(model.species) if species in needed], relevant
