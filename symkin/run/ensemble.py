"""The runs to be made, as plain numbers that can be cut into blocks and sent to workers."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.run.endings import Endings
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

    def rows(self, points: int, runs: int) -> tuple[NDArray[np.float64], int]:
        """The rows as a Job takes them, and the stride from one to the next."""
        if all(column.size == 1 for column in self.columns.values()):
            points = runs = 1
        rows = np.empty((points, runs, len(self.shared)))
        rows[:] = self.shared
        for index, column in self.columns.items():
            rows[..., index] = column
        return rows, len(self.shared) if points * runs > 1 else 0


class Extras(NamedTuple):
    """What is kept of each run besides its outputs and tallies."""

    stops: bool
    reaction_sums: tuple[str, ...]
    reactions: int
    # For runs that may be resumed: the numbers in an ending, and those in a wait.
    ending_width: int | None = None
    waiting_width: int = 0

    def arrays(self, outputs: int) -> dict[str, tuple[tuple[int, ...], type]]:
        """The shape for one run, and the type, of each array that a stepper fills."""
        arrays: dict[str, tuple[tuple[int, ...], type]]
        arrays = dict.fromkeys(self.reaction_sums, ((outputs, self.reactions), np.int64))
        if self.stops:
            arrays["stop_times"] = (), np.float64
        if self.ending_width is not None:
            arrays["endings"] = (self.ending_width,), np.float64
        return arrays

    def bytes(self, outputs: int) -> int:
        """The memory that those take for one run."""
        return 8 * sum(math.prod(shape) for shape, _ in self.arrays(outputs).values())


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
    extras: Extras
    series: NDArray[np.float64]
    resumed: Endings | None = None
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

    def place_of(self, block: Block) -> int:
        """Where a block begins among the runs of every point, which it holds without a gap."""
        return block.points.start * self.runs + block.runs.start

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
            resumed=self.resumed
            and self.resumed.taken(self.place_of(block) + np.arange(block.size)),
            first_point=self.first_point + block.points.start,
            first_run=self.first_run + block.runs.start,
        )
