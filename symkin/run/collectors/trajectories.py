"""Collecting whole trajectories."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.results.schema import TALLIES
from symkin.run.ensemble import Block, Ensemble
from symkin.run.job import JobRunner


def trajectory_bytes(outputs: int, width: int) -> int:
    """The memory that one run takes in a Result."""
    return 8 * (outputs * width + len(TALLIES))


class Trajectories:
    """A Collector whose arrays become those of the Result, and that steppers write into."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        recording = ensemble.recording
        shape = ensemble.points, ensemble.runs, len(ensemble.times)
        self.counts = np.empty((*shape, len(recording.species)), np.int64)
        self.observables = np.empty((*shape, len(recording.observables)))
        self.tallies = np.zeros((*shape[:2], len(TALLIES)), np.int64)
        self.scratch_bytes = ensemble.input_bytes + 8 * shape[2] * recording.scratch_width
        self.sent_bytes = trajectory_bytes(shape[2], recording.width)

    def fill(self, runner: JobRunner, block: Block) -> None:
        part = self.ensemble.part(block)
        recording = part.recording
        kept = self.counts[block]
        shape = kept.shape[:3]
        counts = kept if recording.direct else np.empty((*shape, len(recording.numbers)), np.int64)
        changing = len(recording.assigned_columns)
        assigned = np.empty((*shape, changing)) if changing else None
        runner.run(part, counts, assigned, self.tallies[block])
        if not recording.direct:
            kept[:] = counts[..., : len(recording.species)]
        if recording.observables:
            parameters, _ = part.parameters.rows(part.points, part.runs)
            recording.observe(part.times, parameters, counts, assigned, self.observables[block])

    def contents(self) -> tuple[NDArray[Any], ...]:
        return self.counts, self.observables, self.tallies

    def absorb(self, block: Block, contents: tuple[NDArray[Any], ...]) -> None:
        for whole, part in zip(self.contents(), contents, strict=True):
            whole[block] = part

    def retried(self) -> NDArray[np.int64]:
        return np.count_nonzero(self.tallies[..., TALLIES.index("rejected")], axis=1)

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"counts": self.counts, "observables": self.observables, "tallies": self.tallies}
