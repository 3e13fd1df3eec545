"""Cutting an ensemble into blocks, so that workers finish together."""

import threading

from symkin.run.ensemble import Block, Ensemble


def power_below(number: float) -> int:
    """The greatest power of two that is at most `number`, or 1."""
    return 1 << max(int(number), 1).bit_length() - 1


class Blocks:
    """Hands out blocks in order: large ones first, and smaller ones as the work runs out.

    Within a point of a sweep, a block's length is a power of two that divides its first run, cut
    short at the last run. That makes it a node of the tree in which summaries are merged.
    """

    def __init__(self, ensemble: Ensemble, *, workers: int, batch: int, shortest: float) -> None:
        self.workers = workers
        self.batch = batch
        self.seconds = self.seconds_per_run = 0.0
        self._ensemble = ensemble
        self._shortest = shortest
        self._taken = 0
        self._lock = threading.Lock()

    @property
    def remaining(self) -> int:
        """The runs not yet handed out."""
        return self._ensemble.size - self._taken

    def timed(self, block: Block, seconds: float) -> None:
        """Learn from a finished block how many runs are worth the `shortest` seconds."""
        self.seconds += seconds
        self.seconds_per_run = max(seconds, 1e-9) / block.size

    def take(self, most: float) -> Block | None:
        """The next block, of at most `most` runs unless one batch is more."""
        with self._lock:
            if not self.remaining:
                return None
            runs = self._ensemble.runs
            size = max(min(self._share(), most), self.batch)
            point, run = divmod(self._taken, runs)
            if run == 0 and size >= runs:
                last = min(point + int(size // runs), self._ensemble.points)
                block = Block(slice(point, last), slice(0, runs))
            else:
                length = power_below(min(size, run & -run) if run else size)
                if size >= runs - run and run & -run >= runs - run:
                    length = runs - run
                block = Block(slice(point, point + 1), slice(run, min(run + length, runs)))
            self._taken += block.size
            return block

    def _share(self) -> float:
        if self.workers == 1:
            return self.remaining
        share = self.remaining / (1.5 * self.workers)
        if not self._ensemble.uniform:
            # One end of a sweep may hold nearly all the work, and no timing foretells it.
            return min(share, self._ensemble.size / (8 * self.workers))
        return max(share, self._shortest / self.seconds_per_run if self.seconds_per_run else 0)
