"""A problem that is checked and built once, and then solved again and again."""

import ctypes
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from symkin.calculus.solvable import check_solvable, random_start
from symkin.methods import SSA
from symkin.methods.solver import Solver
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.results.settings import Override, Settings
from symkin.run import resuming
from symkin.run.job import JobRunner
from symkin.run.options import checks
from symkin.run.options.overrides import check_dimensions, read_amounts, read_overrides, tables
from symkin.run.options.request import Options, read_request
from symkin.solving.distributions import Distributions
from symkin.solving.failures import explain
from symkin.solving.paths import Paths
from symkin.solving.task import Array, Origin, Point, Unsolved, module_of, solver_of

# Rounding keeps the integrator from a finer tolerance, and past the other end it may be unstable.
TOLERANCES = 1e-13, 1e-2


class Problem:
    """The options of `solve`, all checked before anything is compiled.

    `solve` shares out its sweep. An inner loop calls it, from any number of threads.
    With `earlier`, it goes on from a solution that has those settings.
    """

    def __init__(
        self,
        model: Model,
        times: Any,
        *,
        method: Any = "ode",
        tolerance: Any = 1e-8,
        on_failure: Any = "raise",
        initial: Any = None,
        earlier: Settings | None = None,
        **options: Any,
    ) -> None:
        checks.check_model(model)
        solver = Solver(method, checks.positive_number(tolerance, "tolerance"))
        if not TOLERANCES[0] <= solver.tolerance <= TOLERANCES[1]:
            raise ValueError(
                f"tolerance must be from {TOLERANCES[0]:g} to {TOLERANCES[1]:g}, not {tolerance}"
            )
        if not isinstance(on_failure, str) or on_failure not in ("raise", "mark"):
            raise ValueError(f"on_failure must be 'raise' or 'mark', not {on_failure!r}")
        # As for one run of `simulate`, but that the last time may be infinite.
        given = checks.real_array(times, "times")
        is_steady = given.ndim < 2 and given.size and given.flat[-1] == math.inf
        finite = given.ravel()[:-1] if is_steady else given
        outputs = [options.get("start", 0.0)] if is_steady and not finite.size else finite
        request = read_request(model, SSA(), outputs, Options(**options, seed=0))  # type: ignore[typeddict-item]
        overrides = (*request.settings.overrides, *_read_initial(model, solver, initial))
        check_dimensions(overrides)
        self.given = {override.name for override in overrides}
        settings = replace(request.settings, overrides=overrides)
        if earlier:
            overrides = resuming.merged(earlier.overrides, overrides)
            settings = replace(settings, overrides=overrides, leg=earlier.leg + 1)
        self.request = replace(request, settings=settings)
        for override in (override for override in settings.overrides if override.kind == "per run"):
            raise ValueError(
                f"{override.name!r} has values along 'run', but solve makes no runs; "
                "give one value, or a flat sequence to sweep"
            )
        check_solvable(model, solver.equations, settings.stop)
        times = np.append(settings.times[: finite.size], math.inf) if is_steady else settings.times
        self.settings = replace(settings, method=solver, times=times, on_failure=on_failure)
        self.times = np.maximum(times, settings.start)  # rounding may have made one early
        random_start(model, [override.name for override in overrides], solver.equations)
        self._solvers: dict[frozenset[str], Paths | Distributions] = {}

    @property
    def solver(self) -> Paths | Distributions:
        return self._solver_for(self.settings.overrides)

    def __call__(
        self,
        parameters: Mapping[Any, Any] | None = None,
        initial: Mapping[Any, Any] | None = None,
        *,
        origin: Origin | None = None,
        cancel: ctypes.c_int64 | None = None,
    ) -> dict[str, Array]:
        """The arrays of a Solution, for single values that take the place of the problem's.

        It works on the calling thread, so another must set `cancel` if it is to stop early.
        """
        model = self.settings.model
        given = (*self.settings.overrides, *read_overrides(model, parameters, None))
        given += _read_initial(model, solver_of(self.settings), initial)
        overrides = tuple({override.name: override for override in given}.values())
        for override in (override for override in overrides if override.kind != "fixed"):
            raise ValueError(f"{override.name!r} must have one value here")
        rates, counts = (table.shared for table in tables(model, overrides))
        point = Point(rates, counts, self.settings.start, self.times, origin)
        flag = ctypes.c_int64(0) if cancel is None else cancel
        runner = JobRunner(module_of(self.settings), flag)
        try:
            return self._solver_for(overrides)(runner, point)
        except Unsolved as unsolved:
            raise explain(unsolved, replace(self.settings, overrides=overrides)) from None

    def _solver_for(self, overrides: tuple[Override, ...]) -> Paths | Distributions:
        """Which values are given decides which are left to chance."""
        drawn = {s.name for s in analysis_of(self.settings.model).random_initial_values}
        key = frozenset(override.name for override in overrides) & drawn
        if key not in self._solvers:
            kind = Distributions if self.settings.method.name == "master" else Paths
            settings = replace(self.settings, overrides=overrides)
            self._solvers[key] = kind(settings, self.request.recording)
        return self._solvers[key]


def _read_initial(model: Model, solver: Solver, initial: Any) -> tuple[Override, ...]:
    if solver.equations == "master":
        return read_overrides(model, None, initial)
    return read_amounts(model, initial)
