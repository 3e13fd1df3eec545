"""Collecting whole trajectories."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.results.schema import TALLIES
from symkin.run.endings import RUN
from symkin.run.ensemble import Block, Ensemble
from symkin.run.job import JobRunner

Arrays = dict[str, NDArray[Any]]


def trajectory_bytes(outputs: int, width: int) -> int:
    """The memory that one run takes in a Result."""
    return 8 * (outputs * width + len(TALLIES))


class Trajectories:
    """A Collector whose arrays become those of the Result, and that steppers write into."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        recording, extras = ensemble.recording, ensemble.extras
        shape = ensemble.points, ensemble.runs, len(ensemble.times)
        self.counts = np.empty((*shape, len(recording.species)), np.int64)
        self.observables = np.empty((*shape, len(recording.observables)))
        self.tallies = np.zeros((*shape[:2], len(TALLIES)), np.int64)
        self.extras: Arrays = {
            name: np.empty((*shape[:2], *each), kind)
            for name, (each, kind) in extras.arrays(shape[2]).items()
        }
        self._waiting: list[NDArray[np.float64]] = []
        self.scratch_bytes = ensemble.input_bytes + 8 * shape[2] * recording.scratch_width
        self.sent_bytes = trajectory_bytes(shape[2], recording.width) + extras.bytes(shape[2])

    def fill(self, runner: JobRunner, block: Block) -> None:
        part = self.ensemble.part(block)
        recording = part.recording
        kept = self.counts[block]
        shape = kept.shape[:3]
        counts = kept if recording.direct else np.empty((*shape, len(recording.numbers)), np.int64)
        outputs = {name: array[block] for name, array in self.extras.items()}
        outputs |= {"counts": counts, "tallies": self.tallies[block]}
        if recording.assigned_columns:
            outputs["assigned"] = np.empty((*shape, len(recording.assigned_columns)))
        if left := self._run(runner, part, outputs):
            self._add_waits(block, np.frombuffer(left).reshape(-1, part.extras.waiting_width))
        if not recording.direct:
            kept[:] = counts[..., : len(recording.species)]
        if recording.observables:
            parameters, _ = part.parameters.rows(part.points, part.runs)
            # The clock of a run that has stopped stands still, like the rest of its state.
            stops = outputs.get("stop_times")
            times = part.times if stops is None else np.fmin(part.times, stops[..., None])
            assigned = outputs.get("assigned")
            recording.observe(times, parameters, counts, assigned, self.observables[block])

    def _run(self, runner: JobRunner, part: Ensemble, outputs: Arrays) -> bytes:
        return runner.run(part, outputs)

    def _add_waits(self, block: Block, rows: NDArray[np.float64]) -> None:
        rows = rows.copy()
        rows[:, RUN] += self.ensemble.place_of(block)
        self._waiting.append(rows)

    def contents(self) -> Arrays:
        return self.arrays()

    def absorb(self, block: Block, contents: Arrays) -> None:
        for name, whole in self._by_run().items():
            whole[block] = contents[name]
        if "waiting" in contents:
            self._add_waits(block, contents["waiting"])

    def retried(self) -> NDArray[np.int64]:
        return np.count_nonzero(self.tallies[..., TALLIES.index("rejected")], axis=1)

    def _by_run(self) -> Arrays:
        recorded = {"counts": self.counts, "observables": self.observables}
        return {**recorded, "tallies": self.tallies, **self.extras}

    def arrays(self) -> Arrays:
        width = self.ensemble.extras.waiting_width
        if not width:
            return self._by_run()
        rows = np.concatenate([np.empty((0, width)), *self._waiting])
        return self._by_run() | {"waiting": rows[np.argsort(rows[:, RUN], kind="stable")]}
