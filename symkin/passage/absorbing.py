"""First passage by the master equation, with one absorbing state for all runs that have passed."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from symkin.codegen.task import Trouble
from symkin.errors import ModelError
from symkin.model import Model
from symkin.passage.result import MeanTimes, Passage
from symkin.results.settings import Settings
from symkin.run.job import JobRunner
from symkin.solving.master import MasterEquation, Outgrown
from symkin.solving.problem import Problem
from symkin.solving.sweeps import solve_points
from symkin.solving.task import Array, Point, Unsolved, solver_of

# By default the second, where more than so many states would make the first take minutes.
TOLERANCES, MOST_FOR_FINE = (1e-6, 1e-3), 50_000
# The first solution is made with errors small beside this, which costs little more than beside 1.
FIRST_SCALE = 1e-8
SMALLEST_SCALE = 1e-280  # a tolerance times this, shared among the states, is still a double
MANY_STATES = 100_000  # a search among more for a first trace of passage would take minutes
# Under rates that never come to rest, the end is put off by this factor, so many times at most.
LONGER, MOST_EXTENSIONS = 4, 6

UNKNOWN_MEAN = (
    "it is too long for doubles, or for an integration under rates that never come to rest, or "
    "needs too many states"
)


def by_master_equation(model: Model, times: Any, tolerance: Any = None, **options: Any) -> Passage:
    first = TOLERANCES[0] if tolerance is None else tolerance
    problem = Problem(model, times, method="master", tolerance=first, **options)
    settings = problem.settings
    solver = partial(Absorption(settings).probabilities, may_relax=tolerance is None)
    found = solve_points(problem, solver, 16 * len(settings.times))
    probability, error = (np.array([o[name] for o in found]) for name in ("passed", "error"))
    # An executor belongs to this call.
    problem.request = replace(problem.request, executor=None)
    return Passage(settings, "master", probability, error, partial(_mean_times, problem))


def _mean_times(problem: Problem) -> MeanTimes:
    found = solve_points(problem, Absorption(problem.settings).mean_time, 16)
    means = np.array([outcome["mean"] for outcome in found])
    tolerance = solver_of(problem.settings).tolerance
    return means, np.where(means == math.inf, 0, tolerance * means), UNKNOWN_MEAN


class Absorption:
    """Solves at one point after another."""

    def __init__(self, settings: Settings) -> None:
        model, read = settings.model, settings.stop.free_symbols  # type: ignore[union-attr]
        if not model.species:
            raise ModelError('the model has no species, so "master" has no states; use "ssa"')
        recorded = [number for number, species in enumerate(model.species) if species in read]
        self._equation = MasterEquation(settings, recorded or [0])
        self._tolerance = solver_of(settings).tolerance

    def probabilities(self, runner: JobRunner, point: Point, may_relax: bool) -> dict[str, Any]:
        """Solves again, with finer errors, until each is small beside its probability.

        What is lost may or may not have passed. The integrator's error is relative down to a scale.
        """
        scales, found = np.full(len(point.times), FIRST_SCALE), None
        tolerance, worthwhile = self._tolerance, math.inf
        while True:
            limits = {
                "tolerance": tolerance,
                "most_followed": MOST_FOR_FINE if may_relax else worthwhile,
            }
            try:
                passed, lost, _, size, doubt, _ = self._solve(runner, point, scales, **limits)
            except Outgrown:
                if found and not may_relax:
                    return found
                tolerance, may_relax = TOLERANCES[1], False
                continue
            except Unsolved as unsolved:
                if found and unsolved.trouble == Trouble.TOO_MANY_STATES:
                    return found
                raise
            is_zero = (passed == 0) & (lost == 0)
            is_exact = (point.times == point.start) | is_zero & (point.times == math.inf)
            error = np.where(is_exact, 0, lost + tolerance * (passed + scales) / 2)
            found = {"passed": np.minimum(passed, 1), "error": error, "doubt": doubt}
            # Where nothing at all passes, there may be no way to the condition.
            is_hopeless = is_zero & (scales < FIRST_SCALE) | (passed == 0) & (size > MANY_STATES)
            is_coarse = ~is_exact & ~is_hopeless & (scales > passed) & (scales > SMALLEST_SCALE)
            if not is_coarse.any():
                return found
            # Early times alone are not worth many more states than all times have taken.
            worthwhile = math.inf if is_coarse[-1] else max(2 * size.max(), MANY_STATES)
            # Even a probability below its error tells its order of size, as a rule.
            finer = np.where(passed > 0, passed / 100, np.where(is_zero, 0, scales**2))
            finer = finer.clip(scales**4, scales / 100).clip(SMALLEST_SCALE)
            scales = np.minimum.accumulate(np.where(is_coarse, finer, scales)[::-1])[::-1].copy()

    def mean_time(self, runner: JobRunner, point: Point) -> dict[str, Any]:
        finite = point.times[np.isfinite(point.times)]
        span, ends = finite.max(initial=point.start) - point.start or 1.0, [math.inf]
        for end in ends:
            try:
                final = point._replace(times=np.array([end]))
                _, _, left, _, doubt, mean = self._solve(runner, final, None)
            except Unsolved as unsolved:
                if unsolved.trouble != Trouble.TIME_DEPENDENT:
                    raise
                ends += [point.start + span * LONGER**n for n in range(MOST_EXTENSIONS + 1)]
                continue
            # What is left would wait about as long again.
            if end < math.inf and left[-1] * (end - point.start) <= self._tolerance * mean:
                return {"mean": mean}
            if end == math.inf:
                is_known = mean == math.inf or left[-1] <= self._tolerance
                return {"mean": mean if is_known else math.nan, "doubt": doubt}
        return {"mean": math.nan}

    def _solve(
        self, runner: JobRunner, point: Point, scales: Array | None, **limits: Any
    ) -> tuple[Array, Array, Array, Array, str, float]:
        """Over time: passed, lost, left, and the states. Any doubt; without scales, the wait."""
        rows, has_passed = [], np.empty(0, bool)

        def add(states: Array | None, probabilities: Array, lost: float) -> None:
            nonlocal has_passed
            has_passed = has_passed if states is None else states[:, 0] < 0
            passed, left = probabilities[has_passed].sum(), probabilities[~has_passed].sum()
            rows.append((passed, lost, left, len(probabilities)))

        is_timed = scales is None
        scales = np.full(1, FIRST_SCALE) if scales is None else scales
        found = self._equation(runner, point, add, scales=scales, is_timed=is_timed, **limits)
        passed, lost, left, size = np.array(rows).T
        return passed, lost, left, size, found.doubt, found.waited
