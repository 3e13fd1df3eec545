"""Distributions from the master equation, and their moments."""

import ctypes
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import sympy

from symkin import limits
from symkin.calculus.propensities import guarded_propensity
from symkin.calculus.solvable import random_start
from symkin.codegen.job import Status
from symkin.model import Model, time
from symkin.model.analysis import analysis_of, bursts_of, firing_formulas
from symkin.model.evaluate import evaluate
from symkin.results.settings import Settings
from symkin.results.solution import solver_of
from symkin.run import machine
from symkin.run.job import JobRunner
from symkin.run.recording import Recording
from symkin.run.series import pack_series
from symkin.solving.forecast import WORTH_A_FORECAST, refuse_if_hopeless
from symkin.solving.task import Array, Deliver, Forecast, Point, Task, Unsolved, integrate

# The integrator's errors add up over its steps. At this share, their sum is within tolerance.
STEP_SHARE = 0.003
FINEST_STEP_TOLERANCE = 1e-14  # near the rounding of a probability


class Distributions:
    """Solves the master equation at one point after another."""

    def __init__(self, settings: Settings, recording: Recording) -> None:
        self._settings, self._recording, model = settings, recording, settings.model
        followed, relevant = _bearing_on(model, recording.numbers.tolist())
        self._followed, self._relevant = np.array(followed, np.int64), np.array(relevant, np.int64)
        drawn = random_start(model, [o.name for o in settings.overrides], "master")
        self._drawn = np.array([s in drawn for s in model.species], bool)
        self._written = [followed.index(number) for number in recording.numbers]
        self._series = pack_series(analysis_of(model).tables)

    def __call__(self, runner: JobRunner, point: Point) -> dict[str, Array]:
        """The arrays of a Solution, for one point.

        The outputs' probabilities lie end to end, as do the sets of states, which outputs share.
        """
        task, outputs, errors = Task(), _Outputs(self._written, len(point.times)), []
        has_forecast = False

        def forecast() -> None:
            nonlocal has_forecast
            if task.steps * task.size > WORTH_A_FORECAST and not has_forecast:
                has_forecast = True
                refuse_if_hopeless(self._settings, self._followed, runner, point)

        def guarded(callback: Any) -> Any:
            def call(*arguments: Any) -> None:
                try:
                    callback(*arguments)
                except BaseException as error:  # ctypes would print it, and go on
                    errors.append(error)
                    task.status = Status.CANCELLED

            return call

        callbacks = Deliver(guarded(partial(outputs.add, task))), Forecast(guarded(forecast))
        tolerance = solver_of(self._settings).tolerance
        try:
            values = integrate(
                runner,
                task,
                point._replace(initial=np.where(self._drawn, np.nan, point.initial)),
                np.array([*self._recording.parameter_columns.values()], np.int64),
                series=self._series,
                tolerance=max(STEP_SHARE * tolerance, FINEST_STEP_TOLERANCE),
                allowed_loss=tolerance,
                most_states=limits.MASTER_STATES,
                most_links=limits.MASTER_TRANSITIONS,
                followed=len(self._followed),
                species=self._followed,
                relevant=self._relevant,
                deliver=ctypes.cast(callbacks[0], ctypes.c_void_p),
                forecast=ctypes.cast(callbacks[1], ctypes.c_void_p),
            )
        except Unsolved:
            if not errors:
                raise
        if errors:
            raise errors.pop()
        arrays = outputs.arrays()
        moments = [
            self._moments(arrays, piece, now, row)
            for piece, now, row in zip(arrays["pieces"], point.times, values, strict=True)
        ]
        mean, products = map(np.array, zip(*moments, strict=True))
        species = len(self._recording.species)
        return arrays | {
            "states": np.ascontiguousarray(arrays["states"][:, :species]),
            "mean": mean,
            "variance": products.diagonal(axis1=1, axis2=2),
            "covariance": products[:, :species, :species],
        }

    def _moments(
        self, arrays: dict[str, Array], piece: Array, now: float, parameters: Array
    ) -> tuple[Array, Array]:
        """The means and covariances of what has not been lost."""
        (row, entry, size), recording = piece, self._recording
        weights = arrays["probabilities"][entry : entry + size]
        possible = np.flatnonzero(weights)
        weights = weights[possible] / weights.sum()
        counts, species = arrays["states"][row + possible], len(recording.species)
        values = np.empty((len(weights), recording.width))
        values[:, :species] = counts[:, :species]
        known = {time: now, **dict(zip(recording.parameter_columns, parameters, strict=True))}
        for place, (formula, columns, _) in enumerate(recording.observables.values()):
            read = {s: counts[:, column] for s, column in columns.items()}
            values[:, species + place] = evaluate(formula, known | read)
        with np.errstate(invalid="ignore"):
            # Measured from the likeliest state, so that huge counts keep a small variance exact.
            centre = values[weights.argmax()].copy()
            values -= centre
            shift = weights @ values
            values -= shift
            return centre + shift, (values.T * weights) @ values


class _Outputs:
    """The distributions that a task delivers, with the `written` columns of their states."""

    def __init__(self, written: list[int], outputs: int) -> None:
        self._written, self._outputs = written, outputs
        # These grow in place, where joining arrays would need the memory twice.
        self._states, self._probabilities = bytearray(), bytearray()
        self._pieces: list[tuple[int, int, int]] = []
        self._lost: list[float] = []
        self._set = self._first_row = self._rows = 0

    def add(self, task: Task, counts: Any, probabilities: Any) -> None:
        size, remaining = task.size, self._outputs - len(self._pieces)
        machine.check_fits(
            8 * size * (remaining + 4 * task.followed),
            f"the distribution ({size:,} states x {remaining:,} more times)",
            "ask for fewer times",
        )
        if task.sets != self._set:
            states = np.ctypeslib.as_array(counts, (size, task.followed))
            self._states += states[:, self._written].astype(np.int64, order="C").tobytes()
            self._set, self._first_row, self._rows = task.sets, self._rows, self._rows + size
        # Far out in the tails, the integrator's error may have made one negative.
        held = np.maximum(np.ctypeslib.as_array(probabilities, (size + 1,)), 0)
        self._pieces.append((self._first_row, len(self._probabilities) // 8, size))
        self._lost.append(held[-1])
        self._probabilities += held[:-1].data

    def arrays(self) -> dict[str, Array]:
        states = np.frombuffer(self._states, np.int64).reshape(self._rows, len(self._written))
        return {
            "lost": np.array(self._lost),
            "pieces": np.array(self._pieces, np.int64),
            "states": states,
            "probabilities": np.frombuffer(self._probabilities),
        }


def _bearing_on(model: Model, recorded: list[int]) -> tuple[list[int], list[bool]]:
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
