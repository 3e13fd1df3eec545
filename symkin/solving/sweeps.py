"""The points of a sweep, shared out to threads or an executor and gathered into arrays."""

import json
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from symkin.codegen.job import Status
from symkin.errors import FailureWarning, SimulationError, SteadyStateWarning, caller_level
from symkin.results.settings import Settings
from symkin.run import machine
from symkin.run.code import Code
from symkin.run.ensemble import Block, Ensemble
from symkin.run.failures import varied_values
from symkin.run.job import Failure, JobRunner, Stopped
from symkin.run.workers.progress import progress_bar
from symkin.run.workers.threads import run_on_threads
from symkin.solving.failures import explain
from symkin.solving.problem import Problem
from symkin.solving.task import Array, Origin, Point, Unsolved, module_of, watch_of

Arrays = dict[str, Array]
Origins = list[Origin | None] | None
Outcome = Arrays | Unsolved | SimulationError


class Points:
    """A collector for symkin.run.workers, whose every "run" is the solution at one point."""

    def __init__(
        self,
        solver: Callable[[JobRunner, Point], Arrays],
        marks: bool,
        size: int,
        origins: Origins,
        part: Ensemble,
    ) -> None:
        self._origins = origins
        self.ensemble, self._solver, self._marks = part, solver, marks
        self.scratch_bytes, self.sent_bytes, self.delay_bytes = part.input_bytes, size, 0
        self.outcomes: list[Any] = [None] * part.points

    def fill(self, runner: JobRunner, block: Block) -> None:
        whole, began = self.ensemble, time.perf_counter()
        for place in range(block.points.start, block.points.stop):
            if 0 < runner.time_limit < time.perf_counter() - began:  # it is for all points together
                raise Stopped(Failure(Status.CANCELLED, place, 0, -1, whole.start, 0.0))
            one = Block(slice(place, place + 1), slice(0, 1))
            rates, counts = (
                t.part(one).rows(1, 1)[0][0, 0] for t in (whole.parameters, whole.initial)
            )
            origin = self._origins[whole.first_point + place] if self._origins else None
            try:
                if self._origins and not origin:
                    raise SimulationError("the solution that this goes on from had failed there")
                outcome: Outcome = self._solver(
                    runner, Point(rates, counts, whole.start, whole.times, origin)
                )
            except Unsolved as unsolved:
                unsolved.failure.point, outcome = whole.first_point + place, unsolved
                if not self._marks or unsolved.failure.status in (
                    Status.CANCELLED,
                    Status.NO_MEMORY,
                ):
                    raise
            except SimulationError as error:
                if not self._marks:
                    raise
                outcome = error
            self.outcomes[place] = outcome

    def contents(self) -> list[Outcome]:
        return self.outcomes

    def absorb(self, block: Block, contents: list[Outcome]) -> None:
        self.outcomes[block.points] = contents


def solve_sweep(problem: Problem, origins: Origins = None) -> Arrays:
    """The arrays of a Solution. `origins` has one for each point of an earlier solution."""
    settings, shapes = problem.settings, _shapes(problem)
    size = 8 * sum(int(np.prod(shape)) for shape in shapes.values())
    machine.check_fits(
        (settings.points + 2) * size,
        f"the solution ({settings.points:,} points x {len(settings.times):,} times x "
        f"{len(settings.names):,} names)",
        "keep less with record=, or use fewer times or swept values",
    )
    if origins:  # new sweeps come after the old, so each old point serves several in a row
        origins = [origin for origin in origins for _ in range(settings.points // len(origins))]
    outcomes = solve_points(problem, problem.solver, size, origins)
    marked = _failures(problem, outcomes)
    rests = [o["final-rest"] if isinstance(o, dict) else np.empty(0) for o in outcomes]
    arrays = _gathered(outcomes, shapes, len(settings.species))
    arrays |= {name: arrays[name].reshape(settings.grid + shapes[name]) for name in shapes}
    lengths = np.array([len(rest) for rest in rests], np.int64).reshape(settings.grid)
    return arrays | marked | {"final-rest": np.concatenate(rests), "final-lengths": lengths}


def solve_points(
    problem: Problem, solver: Callable[[JobRunner, Point], Any], size: int, origins: Origins = None
) -> list[Any]:
    """What the solver makes of every point, which is about `size` bytes."""
    request, settings = problem.request, problem.settings
    collect: Any = partial(Points, solver, settings.on_failure == "mark", size, origins)
    points = collect(request.ensemble(request.extras())._replace(times=problem.times))
    try:
        if request.executor is None:
            module = module_of(settings)
            with progress_bar(settings.points, request.progress) as show:
                run_on_threads(module, points, request.threads, show)
        else:
            from symkin.run.workers.executors import run_on_executor

            source = Code(settings.model, settings.method, watch_of(settings)).source
            with progress_bar(settings.points, request.progress) as show:
                threads = request.threads or 1
                run_on_executor(request.executor, source, points, collect, threads, show)
    except Unsolved as unsolved:
        raise explain(unsolved, settings) from None
    warn_of_doubts(settings, points.outcomes)
    return points.outcomes


def warn_of_doubts(settings: Settings, outcomes: list[Any]) -> None:
    doubts = {
        p: o["doubt"] for p, o in enumerate(outcomes) if isinstance(o, dict) and o.get("doubt")
    }
    for point, doubt in list(doubts.items())[:1]:
        others = f", and at {len(doubts) - 1:,} more points" * (len(doubts) > 1)
        warnings.warn(
            f"symkin cannot be sure that it has found every well{varied_values(settings, point)}"
            f"{others}: {doubt}. The result holds for runs that stay near the states it has seen; "
            "start from other counts to look elsewhere",
            SteadyStateWarning,
            stacklevel=caller_level(),
        )


def _shapes(problem: Problem) -> dict[str, tuple[int, ...]]:
    """Of the arrays that are as large at every point."""
    settings = problem.settings
    times, names, species = len(settings.times), len(settings.names), len(settings.species)
    shapes: dict[str, tuple[int, ...]] = {"mean": (times, names)}
    shapes["final-values"] = (problem.solver.final_width + len(settings.model.events),)
    if settings.method.name != "ode":
        shapes |= {"variance": (times, names), "covariance": (times, species, species)}
    if settings.method.name == "master":
        shapes |= {"lost": (times,), "pieces": (times, 3)}
    return shapes


def _gathered(outcomes: list[Any], shapes: dict[str, tuple[int, ...]], species: int) -> Arrays:
    """Each point's arrays are let go as they are copied, so that the memory is needed once."""
    solved = {place: arrays for place, arrays in enumerate(outcomes) if isinstance(arrays, dict)}
    whole = {
        name: np.full((len(outcomes), *shape), 0 if name == "pieces" else np.nan)
        for name, shape in shapes.items()
    }
    for place, arrays in solved.items():
        for name in shapes:
            whole[name][place] = arrays.pop(name)
    if "pieces" not in shapes:
        return whole
    for column, (name, each) in enumerate([("states", (species,)), ("probabilities", ())]):
        if len(outcomes) == len(solved) == 1:
            whole[name] = solved[0][name]
            continue
        length, first = sum(len(arrays[name]) for arrays in solved.values()), 0
        whole[name] = np.empty((length, *each), np.int64 if each else float)
        for place, arrays in solved.items():
            part = arrays.pop(name)
            whole[name][first : first + len(part)] = part
            whole["pieces"][place, :, column] += first
            first += len(part)
    return whole


def _failures(problem: Problem, outcomes: list[Outcome]) -> Arrays:
    """The arrays that tell of the points that failed, of which it warns."""
    settings, causes = problem.settings, []
    times = np.full(len(outcomes), np.nan)
    for place, outcome in enumerate(outcomes):
        if isinstance(outcome, Unsolved):
            times[place] = outcome.failure.time
            causes.append(str(explain(outcome, settings)))
        elif isinstance(outcome, SimulationError):
            times[place] = settings.start
            causes.append(str(outcome))
    if not causes:
        return {}
    warnings.warn(
        f"{len(causes):,} of {len(outcomes):,} points failed, and are NaN; see .failed and "
        f".failures. The first: {causes[0]}",
        FailureWarning,
        stacklevel=caller_level(),
    )
    text = np.frombuffer(json.dumps(causes).encode(), np.int8)
    return {"failure-times": times.reshape(settings.grid), "failure-causes": text}
