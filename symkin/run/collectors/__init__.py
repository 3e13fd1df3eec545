"""What is kept of the runs: whole trajectories, or only their statistics."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from symkin.run.ensemble import Block, Ensemble
from symkin.run.job import Failure, JobRunner


class Collector(Protocol):
    """Where the runs of an ensemble go. Several threads may fill different blocks at once."""

    ensemble: Ensemble
    delay_bytes: int  # what a run's waiting delays add to each of the next two, as far as is known

    @property
    def scratch_bytes(self) -> int:
        """The memory that `fill` needs for each run of a block."""

    @property
    def sent_bytes(self) -> int:
        """How much `contents` grows with each run."""

    def fill(self, runner: JobRunner, block: Block) -> None:
        """Simulate one block and take it in."""

    def contents(self) -> Any:
        """What a worker sends back, once every block is in."""

    def absorb(self, block: Block, contents: Any) -> None:
        """Take in the contents of the collector that a worker filled for one block."""

    def retried(self) -> NDArray[np.int64]:
        """For each point, how many runs had a rejected leap."""

    def failures(self) -> tuple[int, Failure | None]:
        """How many runs were marked as failed, and the first of them."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays of a Result or a Summary, each but `delays` with a first axis of points."""
