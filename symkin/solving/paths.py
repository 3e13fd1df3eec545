"""Means and covariances from their differential equations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from symkin.calculus.continuous import values_of
from symkin.calculus.derivative import derivative
from symkin.calculus.expectations import covariance_of_draws, expected
from symkin.calculus.moments import covariances_of
from symkin.calculus.solvable import random_start
from symkin.memory import once_per_model
from symkin.model import Model, time
from symkin.model.analysis import analysis_of
from symkin.model.evaluate import evaluate
from symkin.results.settings import Settings
from symkin.run.job import JobRunner
from symkin.run.recording import Recording
from symkin.run.series import pack_series
from symkin.solving.task import Array, Origin, Point, Task, integrate, solver_of

# Below this many molecules, an amount is followed to an absolute error and not a relative one.
SMALLEST_AMOUNT = 1e-4
# Steps are held to this share of the tolerance, since their errors add up over many cycles.
STEP_SHARE = 0.25


class Places:
    """Where a ContinuousModel has each of the model's values, and each covariance, in its row."""

    def __init__(self, model: Model, method: str) -> None:
        self.of = {s: place for place, s in enumerate(values_of(model, method))}
        self.given = np.array([self.of[s] for s in (*model.parameters, *model.species)], np.intp)
        self.pairs = {pair: self.of[c] for pair, c in covariances_of(model, method).items()}
        self.pairs |= {pair[::-1]: place for pair, place in self.pairs.items()}


_places: Callable[[Model], dict[str, Places]] = once_per_model(lambda model: {})


class Paths:
    """Solves for the moments at one point after another. It holds no model, so it travels light."""

    def __init__(self, settings: Settings, recording: Recording) -> None:
        model, self._method = settings.model, settings.method.name
        self._recording, self._tolerance = recording, solver_of(settings).tolerance
        if self._method not in _places(model):
            _places(model)[self._method] = Places(model, self._method)
        self._places = places = _places(model)[self._method]
        self.final_width = len(places.of)
        self._series = pack_series(analysis_of(model).tables)
        drawn = random_start(model, [o.name for o in settings.overrides], self._method)
        self._random_start = {places.of[s]: expected(draw) for s, draw in drawn.items()} | {
            places.pairs[s, other]: covariance_of_draws(drawn[s], drawn[other])
            for s in drawn
            for other in drawn
            if places.pairs
        }
        self._read = [*(model.species[n] for n in recording.numbers), *recording.parameter_columns]
        # The columns, among those read, of all that fluctuates.
        self._moving = {s: i for i, s in enumerate(self._read) if (s, s) in places.pairs}
        pairs = (places.pairs[one, other] for one in self._moving for other in self._moving)
        self._columns = np.array([*(places.of[s] for s in self._read), *pairs], np.int64)

    def __call__(self, runner: JobRunner, point: Point) -> dict[str, Array]:
        """The arrays of a Solution, for one point."""
        row = np.zeros(len(self._places.of))
        row[self._places.given] = np.concatenate([point.parameters, point.initial])
        for place, moment in self._random_start.items():
            row[place] = evaluate(moment, {p: row[self._places.of[p]] for p in moment.free_symbols})
        if point.origin:
            row = self._resumed(point.origin, point.parameters)
        values, ending = integrate(
            runner,
            Task(
                tolerance=STEP_SHARE * self._tolerance, absolute=SMALLEST_AMOUNT * self._tolerance
            ),
            point._replace(parameters=row, initial=row[:0]),
            self._columns,
            series=self._series,
        )
        return self._moments(point.times, values) | ending.arrays()

    def _resumed(self, origin: Origin, parameters: Array) -> Array:
        """A continuous variable that is given a value has no spread about it."""
        row, places = origin.ending.values.copy(), self._places
        renewed = places.given[: len(parameters)][~origin.kept]
        row[renewed] = parameters[~origin.kept]
        is_renewed = set(renewed.tolist())
        row[[at for (s, _), at in places.pairs.items() if places.of[s] in is_renewed]] = 0
        return row

    def _moments(self, times: Array, values: Array) -> dict[str, Array]:
        recording, written = self._recording, len(self._read)
        means, species = values[:, :written], len(recording.species)
        if self._method == "moments":
            # The stepper has stopped at any moment that is below zero by more than its error.
            means[:, : len(recording.numbers)].clip(0, out=means[:, : len(recording.numbers)])
        known = dict(zip(self._read, means.T, strict=True)) if recording.observables else {}
        observed = _Observed(recording, means, known | {time: times}, self._moving)
        mean = np.hstack([means[:, :species], observed.values()])
        if self._method == "ode":
            return {"mean": mean}
        covariance = np.zeros((len(times), written, written))
        moving, diagonal = np.array([*self._moving.values()], np.intp), np.arange(written)
        shape = len(times), len(moving), len(moving)
        covariance[:, moving[:, None], moving] = values[:, written:].reshape(shape)
        covariance[:, diagonal, diagonal] = variance = covariance[:, diagonal, diagonal].clip(0)
        if self._method == "moments":
            mean[:, species:] += observed.curvatures(covariance)
        return {
            "mean": mean,
            "variance": np.hstack([variance[:, :species], observed.variances(covariance)]),
            "covariance": covariance[:, :species, :species],
        }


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
