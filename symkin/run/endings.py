"""All but the counts and parameters that runs take over from an earlier call."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symkin.model.analysis import DELAY_QUEUE_COLUMNS

# In a wait that a run has left behind, this column holds the run's place among all the runs.
RUN = DELAY_QUEUE_COLUMNS.index("run")


@dataclass(frozen=True)
class Endings:
    """Arrays over the runs of every point, one point after another."""

    held: NDArray[np.float64]  # whether each event's condition held
    stop_times: NDArray[np.float64]
    waiting: NDArray[np.float64]  # the delays under way: rows as in templates/include/queue.h
    waiting_from: NDArray[np.int64]  # each run's first row, and then the number of rows

    def taken(self, runs: NDArray[np.int64]) -> "Endings":
        """Those of these runs, which may repeat."""
        firsts = self.waiting_from[runs]
        lengths = self.waiting_from[runs + 1] - firsts
        starts = np.concatenate([[0], np.cumsum(lengths)])
        rows = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)
        held, waiting = map(np.ascontiguousarray, (self.held[runs], self.waiting[rows]))
        return Endings(held, self.stop_times[runs], waiting, starts)
