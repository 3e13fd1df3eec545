"""Collecting every firing and event of one run."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.run.collectors.trajectories import Trajectories
from symkin.run.ensemble import Ensemble
from symkin.run.job import JobRunner, Status, Stopped
from symkin.run.workers import machine

LEADING_COLUMNS = ("time", "cause")
# Memory that is never written costs nothing, so most runs are given more than they need.
FIRST_BYTES = 32 * 2**20
GROWTH = 4


class Trace(Trajectories):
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
