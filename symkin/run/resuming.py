"""Going on from where a result's runs ended."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin import limits, methods
from symkin.model.analysis import DELAY_QUEUE_COLUMNS, analysis_of
from symkin.model.symbols import first_few
from symkin.results import Result
from symkin.results.settings import Override, Settings
from symkin.run import driver
from symkin.run.code import Code
from symkin.run.endings import RUN, Endings
from symkin.run.ensemble import Ensemble, Extras, Table
from symkin.run.options import checks
from symkin.run.options.grid import ROUNDING
from symkin.run.options.layout import layout_of
from symkin.run.options.request import Request, read_request


def resume(result: Result, times: Any, options: dict[str, Any]) -> Result:
    """`Result.resume`."""
    old = result._settings
    _check_recorded(result)
    method = methods.resolve(options.pop("method", old.method))
    inherited = {"seed": old.seed, "record": old.names, "runs": old.runs, "stop": old.stop}
    inherited["count_firings"] = "fired" in old.reaction_sums
    inherited["count_spared"] = "leapt" in old.reaction_sums and isinstance(
        method, methods.Adaptive
    )
    if method.fixed_step:
        inherited |= {"tau": old.tau, "on_failure": old.on_failure}
    start = {"start": _start(old, times, options)}
    request = read_request(old.model, method, times, inherited | options | start)  # type: ignore[arg-type]
    new = request.settings
    if new.runs != old.runs:
        raise ValueError(f"resume goes on with the result's {old.runs:,} runs, not {new.runs:,}")
    if new.stop is None and np.isfinite(result._arrays.get("stop_times", np.nan)).any():
        raise ValueError(
            "runs that have stopped stay so: leave stop out, or give another condition"
        )
    request = replace(request, settings=replace(new, overrides=_merged(old, new), leg=old.leg + 1))
    given = frozenset(override.name for override in new.overrides)
    resumed = _Resumed(**vars(request), earlier=result, given=given)
    return driver.keep_trajectories(Code(old.model, method, resumed.watch), resumed)


@dataclass(frozen=True)
class _Resumed(Request):
    """Each run starts as it ended in `earlier`, but for the names `given`."""

    earlier: Result
    given: frozenset[str]

    def ensemble(self, extras: Extras) -> Ensemble:
        fresh, old, arrays = super().ensemble(extras), self.earlier._settings, self.earlier._arrays
        model, layout = old.model, layout_of(old.model)
        # New sweeps come after the old, so each old point serves several in a row.
        points = np.arange(old.points).repeat(fresh.points // old.points)

        def overlaid(table: Table, names: Any, places: Any, last: NDArray[Any]) -> Table:
            last = last.reshape(old.points, old.runs, last.shape[-1])[points]
            kept = {
                places[s]: last[..., i] for i, s in enumerate(names) if s.name not in self.given
            }
            return Table(table.shared, table.columns | kept)

        endings = arrays.get("endings", np.empty((old.points, old.runs, 0)))
        species = {s.name: s for s in model.species}
        recorded, counts = map(species.get, old.species), arrays["counts"][..., -1, :]
        runs = (points[:, None] * old.runs + np.arange(old.runs)).ravel()
        return replace(
            fresh,
            parameters=overlaid(
                fresh.parameters,
                analysis_of(model).varying_parameters,
                layout.parameter_columns,
                endings,
            ),
            initial=overlaid(fresh.initial, recorded, layout.species_columns, counts),
            resumed=_endings(
                self.earlier, endings[..., len(analysis_of(model).varying_parameters) :]
            ).taken(runs),
        )


def _check_recorded(result: Result) -> None:
    model = result.model
    if missing := sorted(layout_of(model).needed_to_resume.difference(result.species)):
        raise ValueError(
            "resume needs the last count of every species that can change, but the result did "
            f"not record {first_few([*map(repr, missing)], 5)}; simulate without record="
        )
    if analysis_of(model).has_state_beyond_counts and "endings" not in result._arrays:
        raise ValueError(
            "resume needs the state of the model's events, which the symkin that made this result "
            "did not record; simulate it again"
        )


def _start(old: Settings, times: Any, options: dict[str, Any]) -> float:
    start = max(float(old.times[-1]), old.start)
    if checks.finite_number(options.get("start", start), "start") != start:
        raise ValueError(f"resume starts at the last output, {start}, and takes no other start")
    first = checks.real_array(times, "times").astype(float).min(initial=math.inf)
    if first < start - ROUNDING * abs(start):
        raise ValueError(
            f"the runs have reached time {start}, so they cannot go on to {first}; "
            "times count from the same origin as before"
        )
    return start


def _merged(old: Settings, new: Settings) -> tuple[Override, ...]:
    """An old sweep keeps its dimension even if its name gets a new value, as the runs differ."""
    swept = {override.name for override in old.sweeps}
    for override in new.overrides:
        if override.name in swept and override.kind != "fixed":
            raise ValueError(
                f"{override.name!r} is swept already, so resume takes one value for it"
            )
    given = {override.name for override in new.overrides}
    kept = (o for o in old.overrides if o.kind == "swept" or o.name not in given)
    return (*kept, *new.overrides)


def _endings(result: Result, held: NDArray[np.float64]) -> Endings:
    size = result._settings.points * result.runs
    stop_times = result._arrays.get("stop_times", np.full(size, np.nan))
    waiting = result._arrays.get("waiting", np.empty((0, len(DELAY_QUEUE_COLUMNS))))
    _check_waits(result, waiting)
    starts = np.searchsorted(waiting[:, RUN], np.arange(size + 1))
    return Endings(held.reshape(size, held.shape[-1]), stop_times.ravel(), waiting, starts)


def _check_waits(result: Result, waiting: NDArray[np.float64]) -> None:
    """They may come from a file, and the stepper uses their causes as indices."""
    delayed = [
        n
        for n, cause in enumerate(analysis_of(result.model).reactions_and_events)
        if cause.delay is not None
    ]
    causes, values = (
        waiting[:, DELAY_QUEUE_COLUMNS.index("cause")],
        waiting[:, len(DELAY_QUEUE_COLUMNS) :],
    )
    amounts = values[causes < len(result.model.reactions)]
    if not (
        np.isin(causes, delayed).all()
        and (np.diff(waiting[:, RUN]) >= 0).all()
        and not np.isnan(waiting[:, DELAY_QUEUE_COLUMNS.index("time")]).any()
        and np.array_equal(amounts, np.clip(np.rint(amounts), 0, limits.COUNT))
    ):
        raise ValueError("the result's waiting delays are damaged, so it cannot be resumed")


# Results lie below this package, and cannot import it.
Result._resume = staticmethod(resume)
