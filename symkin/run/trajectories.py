"""Collecting whole trajectories."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from symkin.results.outcome import TALLIES
from symkin.run.ensemble import Block, Ensemble
from symkin.run.job import Kernel


class Collector(Protocol):
    """Where the runs of an ensemble go. Several threads may fill different blocks at once."""

    ensemble: Ensemble

    @property
    def scratch_bytes(self) -> int:
        """The memory that `fill` needs for each run of a block."""

    @property
    def sent_bytes(self) -> int:
        """How much `contents` grows with each run."""

    def fill(self, kernel: Kernel, block: Block) -> None:
        """Simulate one block and take it in."""

    def contents(self) -> Any:
        """What a worker sends back, once every block is in."""

    def absorb(self, block: Block, contents: Any) -> None:
        """Take in the contents of the collector that a worker filled for one block."""

    def retried(self) -> NDArray[np.int64]:
        """For each point, how many runs had a rejected leap."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays of a Result or a Summary, each with one leading axis for the points."""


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

    def fill(self, kernel: Kernel, block: Block) -> None:
        part = self.ensemble.part(block)
        recording = part.recording
        kept = self.counts[block]
        shape = kept.shape[:3]
        counts = kept if recording.direct else np.empty((*shape, len(recording.numbers)), np.int64)
        changing = len(recording.assigned_columns)
        assigned = np.empty((*shape, changing)) if changing else None
        kernel.run(part, counts, assigned, self.tallies[block])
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
