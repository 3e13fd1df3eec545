"""From a call of solve to a Solution."""

import math
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symkin.codegen.watch import UNWATCHED
from symkin.memory import once_per_model
from symkin.methods import Method
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.results.solution import Solution
from symkin.run.code import Code
from symkin.run.ensemble import Block
from symkin.run.options.grid import check_clock
from symkin.run.options.overrides import tables
from symkin.run.options.request import Options, Request
from symkin.run.series import pack_series
from symkin.run.workers.progress import progress_bar
from symkin.run.workers.watched import run_watched
from symkin.solving.distributions import Distributions
from symkin.solving.failures import explain
from symkin.solving.forecast import WORTH_A_FORECAST, refuse_if_hopeless
from symkin.solving.paths import Paths
from symkin.solving.request import read_solve_request
from symkin.solving.sundials import function_table
from symkin.solving.task import TaskRunner, Unsolved


def solve(
    model: Model,
    times: ArrayLike,
    *,
    method: str = "ode",
    parameters: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
    start: float = 0.0,
    record: Any = None,
    tolerance: float = 1e-8,
    progress: bool | None = None,
) -> Solution:
    """Solve a model's equations, compiling them first if they are not in the cache.

    Args:
        model: The reaction network.
        times: Increasing output times; or an end time, for 101 times from `start`. The last may be
            `numpy.inf`, for the steady state that is reached from the initial one.
        method: "ode" for the rate equations, "lna" to add the linear noise approximation,
            "moments" for means and covariances under the normal closure, or "master" for the
            whole distribution.
        parameters: Values in place of the model's. A sequence sweeps, adding a leading dimension.
        initial: Initial counts in place of the model's, in the same forms.
        start: The time at which the model has its initial counts.
        record: The species, observables and parameters to keep; by default all but parameters
            that have no derivative.
        tolerance: The relative error allowed in a step; for "master", the probability that may
            be lost.
        progress: Whether to show a bar; by default on long work in a terminal or a notebook.
    """
    options: Options = {"parameters": parameters, "initial": initial, "start": start}
    options |= {"record": record, "progress": progress}
    request = read_solve_request(model, times, method, tolerance, options)
    try:
        return _solve(request)
    except Unsolved as unsolved:
        raise explain(unsolved, request.settings) from None


def _solve(request: Request) -> Solution:
    settings = request.settings
    model, method, start = settings.model, settings.method.name, settings.start
    times = np.maximum(settings.times, start)  # rounding may have made one early
    span = float(times[-1]) - start
    if 0 < span < math.inf:
        check_clock(start, start + span, None)
    values = tables(model, settings.overrides)
    collector = Distributions(request) if method == "master" else Paths(request)
    runner = TaskRunner(
        _module(model, settings.method), start, times, pack_series(analysis_of(model).tables)
    )

    def work() -> None:
        for runner.point in range(settings.points):
            block = Block(slice(runner.point, runner.point + 1), slice(0, 1))
            collector.fill(runner, *(table.part(block).rows(1, 1)[0][0, 0] for table in values))

    forecast = -1  # the last point that has had one

    def watch() -> None:
        nonlocal forecast
        point, task = runner.point, runner.task
        show(point + ((task.reached - start) / span if span else 0))
        is_long = task.steps * task.states > WORTH_A_FORECAST
        if isinstance(collector, Distributions) and is_long and forecast < point:
            forecast = point
            refuse_if_hopeless(settings, point, collector.followed_names, _solve)

    with progress_bar(settings.points, request.progress) as show:
        run_watched(work, runner.cancel, watch)
    return Solution(settings, collector.arrays())


_codes: Callable[[Model], dict[str, ModuleType]] = once_per_model(lambda model: {})


def _module(model: Model, method: Method) -> ModuleType:
    """Kept with the model, since a look in the cache takes longer than solving a small one."""
    modules = _codes(model)
    if method.name not in modules:
        function_table()  # a missing library is reported before the wait for the compiler
        modules[method.name] = Code(model, method, UNWATCHED).module
    return modules[method.name]
