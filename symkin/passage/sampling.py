"""First passage by counting exact runs."""

from typing import Any

import numpy as np

from symkin.methods import SSA
from symkin.model import Model
from symkin.passage.result import Passage
from symkin.run import simulate
from symkin.run.options.request import Options, read_request

NOT_ALL_PASSED = (
    'some runs had not passed by the last time; give a later one, or use method="master"'
)


def by_exact_runs(model: Model, times: Any, runs: int = 10_000, **options: Any) -> Passage:
    settings = read_request(model, SSA(), times, Options(**options, runs=runs)).settings  # type: ignore[typeddict-item]
    options |= {"seed": settings.seed, "runs": runs, "record": settings.names[0]}
    stops = simulate(model, settings.times[-1:], **options).stop_times.values
    stops, runs = np.sort(stops.reshape(settings.points, -1)), settings.runs
    passed = np.array([np.searchsorted(row, just_after(settings.times), "right") for row in stops])
    # Where none or all have passed, the error is that of one run more or less, and not 0.
    error = np.sqrt(np.maximum(passed * (runs - passed), max(runs - 1, 1)) / runs) / runs
    spread = stops.std(axis=1) / np.sqrt(runs - 1) if runs > 1 else np.full(len(stops), np.nan)
    mean_times = stops.mean(axis=1) - settings.start, spread, NOT_ALL_PASSED
    return Passage(settings, "ssa", passed / runs, error, mean_times)


def just_after(times: Any) -> Any:
    """A passage within rounding error of a time counts as at that time, as an event does."""
    return times + 8 * np.spacing(abs(times))
