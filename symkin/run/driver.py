"""From a checked request to a Result or a Summary."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import NDArray

from symkin.results import Result, Summary
from symkin.run import failures, step_warnings
from symkin.run.code import Code
from symkin.run.collectors import Collector
from symkin.run.collectors.statistics import Statistics, statistics_bytes
from symkin.run.collectors.trajectories import Trajectories, trajectory_bytes
from symkin.run.ensemble import Ensemble, Extras
from symkin.run.job import Stopped
from symkin.run.options.request import Request
from symkin.run.workers import machine
from symkin.run.workers.progress import progress_bar
from symkin.run.workers.threads import run_on_threads


def keep_trajectories(code: Code, request: Request) -> Result:
    """Make the runs and keep all that they record."""
    settings = request.settings
    runs, outputs, width = settings.points * settings.runs, len(settings.times), len(settings.names)
    extras = request.extras(with_endings=True)
    machine.check_fits(
        runs * (trajectory_bytes(outputs, width) + extras.bytes(outputs)),
        f"the result ({runs:,} runs x {outputs:,} times x {width:,} recorded)",
        "keep less with record= or fewer times, or use sk.summarize, which keeps no trajectories",
    )
    return Result(settings, collect(code, request, extras, Trajectories))


def keep_statistics(code: Code, request: Request) -> Summary:
    """Make the runs and keep their means, variances and histograms."""
    settings = request.settings
    points, outputs, width = settings.points, len(settings.times), len(settings.names)
    extras = request.extras()
    machine.check_fits(
        points * (statistics_bytes(outputs, width, request.edges) + extras.bytes(outputs)),
        f"the summary ({points:,} points x {outputs:,} times x {width:,} recorded)",
        "keep less with record=, or use fewer times, bins or swept values",
    )
    arrays = collect(code, request, extras, partial(Statistics, edges=request.edges))
    edges = {f"edges_{column}": cuts for column, cuts in request.edges.items()}
    return Summary(settings, arrays | edges)


def collect(
    code: Code, request: Request, extras: Extras, collector_of: Callable[[Ensemble], Collector]
) -> dict[str, NDArray[Any]]:
    """Make the runs, and return a collector's arrays with a dimension for each sweep."""
    settings, ensemble = request.settings, request.ensemble(extras)
    if request.executor is None:
        run = partial(run_on_threads, code.module, threads=request.threads or machine.cores())
    else:
        from symkin.run.workers.executors import run_on_executor

        threads = request.threads or 1
        run = partial(
            run_on_executor, request.executor, code.source, collect=collector_of, threads=threads
        )
    warned = step_warnings.warn_before(settings, ensemble)
    if request.check and request.executor is None and not warned:
        threads = request.threads or machine.cores()
        step_warnings.warn_if_inaccurate(code.module, settings, ensemble, threads)
    collector = collector_of(ensemble)
    try:
        with progress_bar(ensemble.size, request.progress) as show:
            run(collector, watch=show)
    except Stopped as stopped:
        raise failures.explain(stopped.failure, settings) from None
    # Both warnings say that tau is too long, and a call says so once.
    if settings.method.fixed_step and not warned:
        step_warnings.warn_if_retried(settings, collector.retried())
    arrays = collector.arrays().items()
    return {
        name: array if name == "waiting" else array.reshape(settings.grid + array.shape[1:])
        for name, array in arrays
    }
