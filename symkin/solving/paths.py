"""Means and covariances from their differential equations."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy

from symkin.calculus.continuous import fixed_values
from symkin.calculus.derivative import derivative
from symkin.calculus.expectations import covariance_of_draws, expected
from symkin.calculus.moments import fluctuating, unknowns_of
from symkin.calculus.solvable import random_start
from symkin.memory import once_per_model
from symkin.model import Model, time
from symkin.model.evaluate import evaluate
from symkin.results.solution import solver_of
from symkin.run import machine
from symkin.run.options.request import Request
from symkin.run.recording import Recording
from symkin.solving.task import Array, TaskRunner

# Below this many molecules, an amount is followed to an absolute error and not a relative one.
SMALLEST_AMOUNT = 1e-4
# Steps are held to this share of the tolerance, since their errors add up over many cycles.
STEP_SHARE = 0.25


class Places:
    """Where a ContinuousModel has the model's values among its parameters."""

    def __init__(self, model: Model) -> None:
        self.of = {s: i for i, s in enumerate((*fixed_values(model), *unknowns_of(model, "ode")))}
        self.given = np.array([self.of[s] for s in (*model.parameters, *model.species)], np.intp)
        self.ranks = {s: rank for rank, s in enumerate(fluctuating(model))}
        self.size = len(self.ranks)

    @cached_property
    def pairs(self) -> Array:
        """The place of each covariance of two values that fluctuate, by their ranks."""
        upper = np.triu_indices(self.size)
        places = np.empty((self.size, self.size), np.int64)
        places[upper] = places.T[upper] = len(self.of) + np.arange(len(upper[0]))
        return places


_places_of = once_per_model(Places)


class Paths:
    """Collects the solution at each point of a sweep."""

    def __init__(self, request: Request) -> None:
        self._settings, self._recording = settings, recording = request.settings, request.recording
        self._places = places = _places_of(settings.model)
        given = [override.name for override in settings.overrides]
        self._drawn = random_start(settings.model, given, settings.method.name)
        self._has_noise = settings.method.name != "ode"
        written = [settings.model.species[number] for number in recording.numbers]
        self._read = read = [*written, *recording.parameter_columns]
        columns = [np.array([places.of[s] for s in read], np.int64)]
        shape, species = (settings.points, len(settings.times)), len(settings.species)
        shapes: dict[str, tuple[int, ...]] = {"mean": (*shape, recording.width)}
        if self._has_noise:
            shapes |= {"variance": shapes["mean"], "covariance": (*shape, species, species)}
            self._moving = np.flatnonzero([s in places.ranks for s in read])
            ranks = np.array([places.ranks[read[column]] for column in self._moving], np.intp)
            columns.append(places.pairs[np.ix_(ranks, ranks)].ravel())
        self._columns = np.concatenate(columns)
        machine.check_fits(
            8 * (settings.points + 2) * shape[1] * (len(self._columns) + recording.width),
            f"the solution ({shape[0]:,} points x {shape[1]:,} times x {recording.width:,} names)",
            "keep less with record=, or use fewer times or swept values",
        )
        self._arrays = {name: np.empty(size) for name, size in shapes.items()}

    def fill(self, runner: TaskRunner, parameters: Array, initial: Array) -> None:
        places, tolerance = self._places, solver_of(self._settings).tolerance
        row = np.zeros(len(places.of) + places.size * (places.size + 1) // 2 * self._has_noise)
        row[places.given] = np.concatenate([parameters, initial])
        if self._drawn:
            self._start_at_random(row)
        values = runner.run(
            row,
            row[:0],
            self._columns,
            tolerance=STEP_SHARE * tolerance,
            absolute=tolerance * SMALLEST_AMOUNT,
        )
        recording, species = self._recording, len(self._settings.species)
        written = len(self._read)
        means, others = values[:, :written], values[:, written:]
        mean = self._arrays["mean"][runner.point]
        mean[:, :species] = means[:, :species]
        known = {time: self._settings.times, **dict(zip(self._read, means.T, strict=True))}
        columns = {s: column for column, s in enumerate(self._read) if s in places.ranks}
        observed = _Observed(recording, means, known, columns)
        mean[:, species:] = observed.values()
        if not self._has_noise:
            return
        covariance = np.zeros((len(values), written, written))
        moving = len(self._moving)
        covariance[:, self._moving[:, None], self._moving] = others.reshape(
            len(values), moving, moving
        )
        diagonal = np.arange(written)
        # The stepper has stopped at any that is below zero by more than its error.
        covariance[:, diagonal, diagonal] = np.maximum(covariance[:, diagonal, diagonal], 0)
        self._arrays["covariance"][runner.point] = covariance[:, :species, :species]
        variance = self._arrays["variance"][runner.point]
        variance[:, :species] = covariance[:, diagonal, diagonal][:, :species]
        variance[:, species:] = observed.variances(covariance)
        if self._settings.method.name == "moments":
            mean[:, species:] += observed.curvatures(covariance)

    def _start_at_random(self, row: Array) -> None:
        """Put the moments of the drawn counts into a ContinuousModel's parameters."""
        places = self._places
        known = {p: row[places.of[p]] for p in self._settings.model.parameters}
        for species, one in self._drawn.items():
            row[places.of[species]] = evaluate(expected(one), known)
            for second, other in self._drawn.items() if self._has_noise else ():
                place = places.pairs[places.ranks[species], places.ranks[second]]
                row[place] = evaluate(covariance_of_draws(one, other), known)

    def arrays(self) -> dict[str, Array]:
        grid = self._settings.grid
        return {name: array.reshape(grid + array.shape[1:]) for name, array in self._arrays.items()}


class _Observed:
    """The observables near the means. Each method returns an array over (time, observable).

    `columns` are the places among the means of all that fluctuates.
    """

    def __init__(
        self,
        recording: Recording,
        means: Array,
        known: dict[sympy.Symbol, Any],
        columns: dict[sympy.Symbol, int],
    ) -> None:
        self._observables, self._means, self._known = recording.observables.values(), means, known
        self._columns = columns

    def values(self) -> Array:
        values = self._empty()
        for place, (formula, _, weights) in enumerate(self._observables):
            if weights is None:
                values[:, place] = evaluate(formula, self._known)
            else:
                values[:, place] = self._means[:, : len(weights)] @ weights
        return values

    def variances(self, covariance: Array) -> Array:
        """To first order."""
        variances = self._empty()
        for place, (formula, _, _) in enumerate(self._observables):
            slopes = np.zeros_like(self._means)
            for one, column in self._read_by(formula):
                slopes[:, column] = evaluate(derivative(formula, one), self._known)
            variances[:, place] = np.einsum("ti,tik,tk->t", slopes, covariance, slopes)
        return np.maximum(variances, 0)

    def curvatures(self, covariance: Array) -> Array:
        """What the spread adds to the means, to second order."""
        shifts = self._empty()
        for place, (formula, _, _) in enumerate(self._observables):
            for one, row in self._read_by(formula):
                slope = derivative(formula, one)
                for other, column in self._read_by(slope):
                    spread = covariance[:, row, column]
                    curvature = evaluate(derivative(slope, other), self._known)
                    shifts[:, place] += np.where(spread == 0, 0, curvature) * spread / 2
        return shifts

    def _read_by(self, formula: sympy.Expr) -> list[tuple[sympy.Symbol, int]]:
        read = formula.free_symbols & self._columns.keys()
        return sorted(((s, self._columns[s]) for s in read), key=lambda entry: entry[1])

    def _empty(self) -> Array:
        return np.zeros((len(self._means), len(self._observables)))
