"""One exact run, firing by firing."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Status
from symkin.methods import SSA
from symkin.model import Model
from symkin.results.labels import distinct, reaction_labels, unclashed
from symkin.run import driver, machine
from symkin.run.code import Code
from symkin.run.collectors.trajectories import Trajectories
from symkin.run.ensemble import Ensemble
from symkin.run.job import JobRunner, Stopped
from symkin.run.options import checks
from symkin.run.options.request import Options, read_request

if TYPE_CHECKING:
    import pandas

LEADING_COLUMNS = ("time", "cause")
# Memory that is never written costs nothing, so most runs are given more than they need.
FIRST_BYTES = 32 * 2**20
GROWTH = 4


def trace(
    model: Model,
    end: float,
    *,
    seed: "int | np.random.Generator | None" = None,
    parameters: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
    start: float = 0.0,
    stop: Any = None,
    limit: int = 10**7,
) -> "pandas.DataFrame":
    """One exact run up to `end`, with a row for the start and for each firing or event.

    The columns are `time`, `cause` and the count of each species after it. A delayed reaction has
    a second row where its products appear. `.attrs["seed"]` repeats the run. More than `limit` rows
    are a `SimulationError`. The other options are those of `sk.simulate`, with one value each.
    """
    checks.check_model(model)
    end, limit = checks.finite_number(end, "end"), checks.positive_count(limit, "limit")
    if end < checks.finite_number(start, "start"):
        raise ValueError(f"the end time {end} must not be before the start, {start}")
    options = Options(seed=seed, parameters=parameters, initial=initial, start=start, stop=stop)
    request = read_request(model, SSA(), [end], options | Options(threads=1, progress=False))
    for override in (o for o in request.settings.overrides if o.kind != "fixed"):
        raise ValueError(f"trace makes one run, so it takes one value for {override.name!r}")
    code = Code(model, SSA(), request.watch._replace(trace=True))
    collect = partial(_Trace, limit=limit)
    table = _table(
        model, driver.collect(code, request, request.ensemble(request.extras()), collect)["rows"]
    )
    table.attrs["seed"] = request.settings.seed
    return table


class _Trace(Trajectories):
    """A run that outgrows its room is made again, from the same seed, with more."""

    def __init__(self, ensemble: Ensemble, limit: int) -> None:
        super().__init__(ensemble)
        self._limit = limit
        self._rows = np.empty((0, len(LEADING_COLUMNS) + len(ensemble.initial.shared)))

    def _run(self, runner: JobRunner, part: Ensemble, outputs: dict[str, Any]) -> bytes:
        width = self._rows.shape[1]
        room = min(FIRST_BYTES // (8 * width) + 1, self._limit)
        while True:
            # The table that is made from the rows takes as much again.
            machine.check_fits(16 * room * width, f"a trace of {room:,} rows", "end it earlier")
            rows = np.empty((room, width))
            try:
                left = runner.run(part, outputs | {"trace": rows}, trace_room=room)
            except Stopped as stopped:
                if stopped.failure.status != Status.TRACE_FULL or room == self._limit:
                    raise
                room = min(GROWTH * room, self._limit)
            else:
                self._rows = rows[: runner.traced]
                return left

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"rows": self._rows[None]}


def _table(model: Model, rows: NDArray[np.float64]) -> "pandas.DataFrame":
    import pandas

    reactions = reaction_labels(model)
    events = [event.name or event.label for event in model.events]
    # In the order of templates/runtime/watching.pyx.j2.
    causes = distinct(["start", *reactions, *(f"{r} (delayed)" for r in reactions), *events])
    cause = pandas.Categorical.from_codes(rows[:, 1].astype(np.int64), causes)
    names = unclashed([species.name for species in model.species], LEADING_COLUMNS)
    table = pandas.DataFrame(rows[:, 2:].astype(np.int64), columns=names, copy=False)
    table.insert(0, "cause", cause.remove_unused_categories())
    table.insert(0, "time", rows[:, 0].copy())
    return table
