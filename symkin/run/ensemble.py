"""The runs to be made, as plain numbers that can be cut into blocks and sent to workers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.run.recording import Recording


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

    Each column broadcasts to (points, runs).
    """

    shared: NDArray[np.float64]
    columns: dict[int, NDArray[np.float64]]

    def part(self, block: Block) -> "Table":
        """The rows of one block."""

        def cut(column: NDArray[np.float64]) -> NDArray[np.float64]:
            points, runs = column.shape
            return column[
                block.points if points > 1 else slice(None), block.runs if runs > 1 else slice(None)
            ]

        return Table(self.shared, {index: cut(values) for index, values in self.columns.items()})

    def rows(self, points: int, runs: int) -> tuple[NDArray[np.float64], int]:
        """The rows as a Job takes them, and the stride from one to the next."""
        if all(column.size == 1 for column in self.columns.values()):
            points = runs = 1
        rows = np.empty((points, runs, len(self.shared)))
        rows[:] = self.shared
        for index, column in self.columns.items():
            rows[..., index] = column
        return rows, len(self.shared) if points * runs > 1 else 0


@dataclass(frozen=True)
class Ensemble:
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
    retry: bool
    recording: Recording
    first_point: int = 0
    first_run: int = 0

    @property
    def size(self) -> int:
        """The number of runs in all."""
        return self.points * self.runs

    @property
    def uniform(self) -> bool:
        """Whether all runs start from the same values, and so cost about the same."""
        return not (self.parameters.columns or self.initial.columns)

    @property
    def whole(self) -> Block:
        """The block of all its runs."""
        return Block(slice(0, self.points), slice(0, self.runs))

    @property
    def input_bytes(self) -> int:
        """The memory that a Job's inputs take for each run."""
        tables = self.parameters, self.initial
        return 16 + sum(table.shared.nbytes for table in tables if table.columns)

    def part(self, block: Block) -> "Ensemble":
        """One block as an ensemble of its own, whose runs keep their random numbers."""
        if block.size == self.size:
            return self
        return replace(
            self,
            points=block.points.stop - block.points.start,
            runs=block.runs.stop - block.runs.start,
            parameters=self.parameters.part(block),
            initial=self.initial.part(block),
            first_point=self.first_point + block.points.start,
            first_run=self.first_run + block.runs.start,
        )
