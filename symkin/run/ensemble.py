"""The runs to be made, as plain numbers that can be cut into blocks and sent to workers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.run.recording import Recording
from symkin.run.run_states import RunStates


def power_above(number: float) -> int:
    """The least power of two that is at least `number`, rounded down to a whole number."""
    return 1 << max(int(number) - 1, 0).bit_length()


class Block(NamedTuple):
    """Several whole points of a sweep, or some runs of one point. It indexes result arrays."""

    points: slice
    runs: slice

    @property
    def size(self) -> int:
        """The number of runs in it."""
        return (self.points.stop - self.points.start) * (self.runs.stop - self.runs.start)


@dataclass(frozen=True)
class Table:
    """A row of values for every run: one that they share, and the columns that differ.

    Each column broadcasts to (points, runs). Those that runs draw hold typical values.
    """

    shared: NDArray[np.float64]
    columns: dict[int, NDArray[np.float64]]
    drawn: tuple[int, ...] = ()

    def part(self, block: Block) -> "Table":
        """The rows of one block."""

        def cut(column: NDArray[np.float64]) -> NDArray[np.float64]:
            points, runs = column.shape
            return column[
                block.points if points > 1 else slice(None), block.runs if runs > 1 else slice(None)
            ]

        return replace(self, columns={index: cut(values) for index, values in self.columns.items()})

    def taken(self, runs: NDArray[np.integer]) -> "Table":
        """The rows of some runs of one point."""
        if not self.columns:
            return self
        columns = {i: values.take(runs, axis=1, mode="wrap") for i, values in self.columns.items()}
        return replace(self, columns=columns)

    def repeated(self, times: int) -> "Table":
        """With each point of a sweep so many times in a row."""
        columns = {i: c.repeat(times, axis=0) if len(c) > 1 else c for i, c in self.columns.items()}
        return replace(self, columns=columns)

    def rows(
        self, points: int, runs: int, *, to_draw: bool = False
    ) -> tuple[NDArray[np.float64], int]:
        """The rows, and the stride from one to the next. For a Job, NaN marks what is `to_draw`."""
        if not self.columns or all(column.size == 1 for column in self.columns.values()):
            points = runs = 1
        rows = np.empty((points, runs, len(self.shared)))
        rows[:] = self.shared
        for index, column in self.columns.items():
            rows[..., index] = column
        if to_draw and self.drawn:
            rows[..., self.drawn] = np.nan
        return rows, len(self.shared) if points * runs > 1 else 0


class Extras(NamedTuple):
    """What is kept of each run besides its outputs and tallies."""

    stops: bool
    reaction_sums: tuple[str, ...]
    reactions: int
    # The numbers in a saved state, and in each of its delays; or 0, if those are not kept.
    state_width: int
    delay_width: int = 0

    def bytes(self, outputs: int) -> int:
        """The memory that those take for one run, but for its delays."""
        sums = len(self.reaction_sums) * outputs * self.reactions
        return 8 * (sums + self.stops + self.state_width)


class Ensemble(NamedTuple):
    """`runs` runs at each of `points` points of a sweep."""

    points: int
    runs: int
    key: NDArray[np.unsignedinteger]
    parameters: Table
    initial: Table
    start: float
    times: NDArray[np.float64]
    leaps: NDArray[np.int64]
    tolerance: float
    on_failure: str
    max_firings: int | None
    recording: Recording
    extras: Extras
    series: NDArray[np.float64]
    restored: RunStates | None = None  # if the runs go on from these, and not from `initial`
    restarts: bool = False  # whether those that have stopped do so too
    first_point: int = 0
    first_run: int = 0

    @property
    def size(self) -> int:
        """The number of runs in all."""
        return self.points * self.runs

    @property
    def uniform(self) -> bool:
        """Whether all runs start from the same values, and so cost about the same."""
        return not (self.parameters.columns or self.initial.columns or self.restored)

    @property
    def whole(self) -> Block:
        """The block of all its runs."""
        return Block(slice(0, self.points), slice(0, self.runs))

    @property
    def input_bytes(self) -> int:
        """The memory that a Job's inputs take for each run."""
        counts = self.initial.shared.nbytes if self.initial.columns or self.restored else 0
        return 16 + counts + (self.parameters.shared.nbytes if self.parameters.columns else 0)

    def place_of(self, block: Block) -> int:
        """Where a block begins among the runs of every point, which it holds without a gap."""
        return block.points.start * self.runs + block.runs.start

    def part(self, block: Block) -> "Ensemble":
        """One block as an ensemble of its own, whose runs keep their random numbers."""
        if block.size == self.size:
            return self
        first = self.place_of(block)
        return self._replace(
            points=block.points.stop - block.points.start,
            runs=block.runs.stop - block.runs.start,
            parameters=self.parameters.part(block),
            initial=self.initial.part(block),
            restored=self.restored and self.restored.between(first, first + block.size),
            first_point=self.first_point + block.points.start,
            first_run=self.first_run + block.runs.start,
        )
