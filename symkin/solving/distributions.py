"""Distributions from the master equation, and their moments."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy

from symkin import limits
from symkin.calculus.propensities import guarded_propensity
from symkin.calculus.solvable import random_start
from symkin.model import Model, time
from symkin.model.analysis import bursts_of, firing_formulas
from symkin.model.evaluate import evaluate
from symkin.results.solution import solver_of
from symkin.run import machine
from symkin.run.options.request import Request
from symkin.solving.task import Array, Deliver, TaskRunner, Unsolved

# The integrator's errors add up over its steps. At this share, their sum is within tolerance.
STEP_SHARE = 0.003
FINEST_STEP_TOLERANCE = 1e-14  # near the rounding of a probability


class Distributions:
    """Collects the solution at each point of a sweep.

    The outputs' probabilities lie end to end, and so do the sets of states, which outputs share.
    """

    def __init__(self, request: Request) -> None:
        self._settings, self._recording = settings, recording = request.settings, request.recording
        followed, relevant = _bearing_on(settings.model, recording.numbers.tolist())
        self._followed, self._relevant = np.array(followed, np.int64), np.array(relevant, np.int64)
        drawn = random_start(settings.model, [o.name for o in settings.overrides], "master")
        self._drawn = [number for number, s in enumerate(settings.model.species) if s in drawn]
        self.followed_names = [settings.model.species[number].name for number in followed]
        self._written = [followed.index(number) for number in recording.numbers]
        shape, species = (settings.points, len(settings.times)), len(settings.species)
        self._arrays = {
            "mean": np.empty((*shape, recording.width)),
            "variance": np.empty((*shape, recording.width)),
            "covariance": np.empty((*shape, species, species)),
            "lost": np.empty(shape),
            "pieces": np.empty((*shape, 3), np.int64),
        }
        # These grow in place, where joining arrays would need the memory twice.
        self._states, self._probabilities = bytearray(), bytearray()
        self._rows = 0

    def fill(self, runner: TaskRunner, parameters: Array, initial: Array) -> None:
        errors: list[BaseException] = []
        self._set, self._first_row = 0, 0
        initial[self._drawn] = np.nan

        def deliver(counts: Any, probabilities: Any) -> None:
            try:
                self._keep(runner, counts, probabilities)
            except BaseException as error:  # ctypes would print it, and go on
                errors.append(error)
                runner.cancel.value = 1

        tolerance = solver_of(self._settings).tolerance
        try:
            values = runner.run(
                parameters,
                initial,
                np.array([*self._recording.parameter_columns.values()], np.int64),
                tolerance=max(STEP_SHARE * tolerance, FINEST_STEP_TOLERANCE),
                absolute=0.0,
                allowed_loss=tolerance,
                most_states=limits.MASTER_STATES,
                most_links=limits.MASTER_TRANSITIONS,
                followed=len(self._followed),
                species=self._followed,
                relevant=self._relevant,
                deliver=Deliver(deliver),
            )
        except Unsolved:
            if not errors:
                raise
        if errors:
            raise errors[0]
        for output, row in enumerate(values):
            known = dict(zip(self._recording.parameter_columns, row, strict=True))
            self._summarize(runner.point, output, known)

    def arrays(self) -> dict[str, Array]:
        grid, species = self._settings.grid, len(self._settings.species)
        arrays = {
            name: array.reshape(grid + array.shape[1:]) for name, array in self._arrays.items()
        }
        states = np.ascontiguousarray(self._all_states()[:, :species])
        return arrays | {"states": states, "probabilities": np.frombuffer(self._probabilities)}

    def _keep(self, runner: TaskRunner, counts: Any, probabilities: Any) -> None:
        task, place = runner.task, (runner.point, runner.task.written)
        size, is_new = task.states, task.sets != self._set
        remaining = len(self._settings.times) - task.written
        machine.check_fits(
            8 * size * (remaining + 4 * len(self._followed)),
            f"the distribution ({size:,} states x {remaining:,} more times)",
            "ask for fewer times",
        )
        if is_new:
            states = np.ctypeslib.as_array(counts, (size, len(self._followed)))
            self._states += states[:, self._written].astype(np.int64, order="C").tobytes()
            self._set, self._first_row, self._rows = task.sets, self._rows, self._rows + size
        # Far out in the tails, the integrator's error may have made one negative.
        held = np.maximum(np.ctypeslib.as_array(probabilities, (size + 1,)), 0)
        self._arrays["pieces"][place] = self._first_row, len(self._probabilities) // 8, size
        self._arrays["lost"][place] = held[-1]
        self._probabilities += held[:-1].data

    def _all_states(self) -> Array:
        return np.frombuffer(self._states, np.int64).reshape(self._rows, len(self._written))

    def _summarize(self, point: int, output: int, known: dict[sympy.Symbol, Any]) -> None:
        """The moments of what has not been lost."""
        row, entry, size = self._arrays["pieces"][point, output]
        weights = np.frombuffer(self._probabilities)[entry : entry + size]
        possible = np.flatnonzero(weights)
        weights = weights[possible] / weights.sum()
        counts, species = self._all_states()[row + possible], len(self._settings.species)
        values = np.empty((len(weights), self._recording.width))
        values[:, :species] = counts[:, :species]
        known[time] = self._settings.times[output]
        for place, (formula, columns, _) in enumerate(self._recording.observables.values()):
            read = {s: counts[:, column] for s, column in columns.items()}
            values[:, species + place] = evaluate(formula, known | read)
        with np.errstate(invalid="ignore"):
            # Measured from the likeliest state, so that huge counts keep a small variance exact.
            centre = values[weights.argmax()].copy()
            values -= centre
            shift = weights @ values
            values -= shift
            products = (values.T * weights) @ values
        self._arrays["mean"][point, output] = centre + shift
        self._arrays["variance"][point, output] = products.diagonal()
        self._arrays["covariance"][point, output] = products[:species, :species]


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
