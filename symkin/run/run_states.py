"""The saved states of runs, as plain arrays: all that a stepper needs to go on with them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Column, Status


class RunStates(NamedTuple):
    """Arrays over the runs of every point of a sweep, one point after another."""

    counts: NDArray[np.int64]
    rows: NDArray[np.float64]  # as codegen/job.py lays them out
    # If the model has delays: rows of time, cause and values, and where each run's begin.
    delays: NDArray[np.float64] | None = None
    delays_from: NDArray[np.int64] | None = None

    def taken(self, runs: NDArray[np.integer]) -> "RunStates":
        """Those of these runs, which may repeat."""
        counts, rows = self.counts.take(runs, axis=0), self.rows.take(runs, axis=0)
        if self.delays is None or self.delays_from is None:
            return RunStates(counts, rows)
        firsts, lengths = self.delays_from[:-1][runs], np.diff(self.delays_from)[runs]
        return RunStates(counts, rows, gathered(self.delays, firsts, lengths), starts_of(lengths))

    def between(self, first: int, end: int) -> "RunStates":
        """Those of a range of runs, without a copy."""
        counts, rows = self.counts[first:end], self.rows[first:end]
        if self.delays is None or self.delays_from is None:
            return RunStates(counts, rows)
        starts = self.delays_from[first : end + 1]
        return RunStates(counts, rows, self.delays[starts[0] : starts[-1]], starts - starts[0])


def starts_of(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Where lists of these lengths begin when laid end to end, and then their total."""
    return np.concatenate([[0], np.cumsum(lengths)])


def gathered(
    rows: NDArray[np.float64], firsts: NDArray[np.int64], lengths: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Several ranges of rows, end to end."""
    starts = starts_of(lengths)
    return rows.take(np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths), axis=0)


def have_failed(rows: NDArray[np.float64]) -> NDArray[np.bool_]:
    status = rows[..., Column.STATUS]
    return (status != Status.OK.value) & (status != Status.STOPPED.value)


def stop_times(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN for the runs that have not stopped."""
    return np.where(
        rows[..., Column.STATUS] == Status.STOPPED.value, rows[..., Column.TIME], np.nan
    )
