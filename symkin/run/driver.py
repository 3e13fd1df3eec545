"""From a checked request to the arrays of a Result or a Summary."""

from collections.abc import Callable
from functools import partial
from typing import Any

from symkin.methods import Adaptive
from symkin.results.settings import Settings
from symkin.run import failures, machine, step_warnings
from symkin.run.code import Code
from symkin.run.collectors import Collector
from symkin.run.collectors.statistics import Statistics, statistics_bytes
from symkin.run.collectors.trajectories import Arrays, Trajectories, trajectory_bytes
from symkin.run.ensemble import Ensemble
from symkin.run.job import Stopped
from symkin.run.options.request import Request
from symkin.run.speed_warning import warn_if_exact
from symkin.run.workers.progress import progress_bar
from symkin.run.workers.threads import run_on_threads

CollectorOf = Callable[[Ensemble], Any]


def trajectory_ensemble(request: Request) -> Ensemble:
    """The runs of a request, if there is memory for all that they record."""
    settings, extras = request.settings, request.extras(to_go_on=True)
    runs, outputs, width = settings.points * settings.runs, len(settings.times), len(settings.names)
    machine.check_fits(
        runs * (trajectory_bytes(outputs, width) + extras.bytes(outputs)),
        f"the result ({runs:,} runs x {outputs:,} times x {width:,} recorded)",
        "keep less with record= or fewer times, or use sk.summarize, which keeps no trajectories",
    )
    return request.ensemble(extras)


def keep_trajectories(code: Code, request: Request, ensemble: Ensemble | None = None) -> Arrays:
    """Make the runs and keep all that they record."""
    return collect(code, request, ensemble or trajectory_ensemble(request), Trajectories)


def keep_statistics(code: Code, request: Request) -> Arrays:
    """Make the runs and keep their means, variances and histograms."""
    settings, extras = request.settings, request.extras()
    points, outputs, width = settings.points, len(settings.times), len(settings.names)
    machine.check_fits(
        points * (statistics_bytes(outputs, width, request.edges) + extras.bytes(outputs)),
        f"the summary ({points:,} points x {outputs:,} times x {width:,} recorded)",
        "keep less with record=, or use fewer times, bins or swept values",
    )
    statistics = partial(Statistics, edges=request.edges)
    arrays = collect(code, request, request.ensemble(extras), statistics)
    return arrays | {f"edges_{column}": cuts for column, cuts in request.edges.items()}


def collect(code: Code, request: Request, ensemble: Ensemble, collector_of: CollectorOf) -> Arrays:
    """Make the runs, and return a collector's arrays with a dimension for each sweep."""
    settings = request.settings
    collector = make_runs(code, request, ensemble, collector_of, lambda: settings)
    if settings.on_failure == "mark" or ensemble.restored:
        count, first = collector.failures()
        failures.warn_of(count, first, settings)
    grid, arrays = settings.grid, collector.arrays()
    if isinstance(settings.method, Adaptive):
        warn_if_exact(settings, arrays)
    return {
        name: array if name == "delays" else array.reshape(grid + array.shape[1:])
        for name, array in arrays.items()
    }


def make_runs(
    code: Code,
    request: Request,
    ensemble: Ensemble,
    collector_of: CollectorOf,
    settings_of: Callable[[], Settings],
    *,
    checks_tau: bool = True,
) -> Any:
    """Fill a new collector, on threads or on an executor. The settings serve messages."""
    is_leaping, warned = request.settings.tau is not None, False
    if is_leaping and checks_tau:
        warned = step_warnings.warn_before(code, request, settings_of(), ensemble)
    collector: Collector = collector_of(ensemble)
    try:
        with progress_bar(ensemble.size, request.progress) as show:
            if request.executor is None:
                run_on_threads(code.module, collector, request.threads, show)
            else:
                from symkin.run.workers.executors import run_on_executor

                threads = request.threads or 1
                run_on_executor(
                    request.executor, code.source, collector, collector_of, threads, show
                )
    except Stopped as stopped:
        raise failures.explain(stopped.failure, settings_of()) from None
    # Both warnings say that tau is too long, and a call says so once.
    if is_leaping and not warned and (retried := collector.retried()).any():
        step_warnings.warn_if_retried(settings_of(), retried)
    return collector
