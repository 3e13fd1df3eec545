"""The master equation as a finite Markov chain, held and factored by the compiled module."""

import ctypes
from ctypes import CFUNCTYPE, c_int, c_int64, c_void_p
from typing import Any

import numpy as np

from symkin.run.job import address
from symkin.solving.task import Array, Task

# Runs also end at this rate, so that each spends a finite time in every state. It is slower than
# anything that matters, and leaves a double room for the rates by which such times are multiplied.
SHIFT = 1e-250

_Enlarge = CFUNCTYPE(c_int, c_void_p, c_void_p, c_int64)
_Fill = CFUNCTYPE(c_int, c_void_p, c_void_p, c_int64)
_Solve = CFUNCTYPE(None, c_void_p, c_int, c_void_p, c_void_p, c_void_p)
_Check = CFUNCTYPE(None, c_void_p, c_void_p)


class Ended(Exception):
    """The job has failed or been cancelled, and its status says which."""


class Chain:
    """The functions and arrays of templates/steppers/master/steady.pyx.j2.

    States lie in `blocks` of those that can all reach each other, and no link leads to an earlier
    block. A link with the target `size` leaves the set. The arrays last until the set changes.
    """

    def __init__(self, task: Task) -> None:
        self._task, self.size = task, task.size
        task.shift = SHIFT

    def enlarge(self, weights: Array | None, goal: int) -> bool:
        """Add states beyond the edges over which most flows, if states have these weights.

        Like `fill`, it returns False if the set has become too large, and is then of no more use.
        """
        task = self._task
        with np.errstate(divide="ignore"):
            promise = None if weights is None else np.log(np.where(self.leaks > 0, weights, 0))
        goal = min(goal, task.most_states)
        return self._view(_Enlarge(task.enlarge)(task.batch, _address(promise), goal))

    def fill(self, weights: Array, level: float, lower: Array, upper: Array, moves: int) -> bool:
        """Add all states that are reached within bounds on the counts and on their weighted sum."""
        task, region = self._task, np.hstack([weights, lower, upper, level])
        return self._view(_Fill(task.fill)(task.batch, address(region), moves))

    def heed_outcomes(self, probability: float) -> bool:
        """Have the next links hold all outcomes of draws that are so likely. Returns if new."""
        if probability >= self._task.negligible:
            return False
        self._task.negligible = probability**1.5  # with room, so that once is enough
        return True

    def time_spent(self, start: Array, cut: Array | None = None) -> Array:
        """The mean time in each state. No run goes on to another block from one that is `cut`."""
        return self._solve(False, start, cut)

    def integrals(self, values: Array, cut: Array | None = None) -> Array:
        """From each state, the mean integral of the states' values along a run."""
        return self._solve(True, values, cut)

    def check(self, probabilities: Array) -> None:
        """Fail if a propensity is negative or not finite in a state that is likely enough."""
        _Check(self._task.check)(self._task.batch, address(probabilities))
        self._go_on()

    def _solve(self, is_backward: bool, given: Array, cut: Array | None) -> Array:
        task, values = self._task, np.append(given, 0.0)
        _Solve(task.solve)(task.batch, is_backward, address(values), address(values), _address(cut))
        return values[:-1]

    def _go_on(self) -> None:
        if self._task.status:
            raise Ended

    def _view(self, is_factored: int) -> bool:
        self._go_on()
        if not is_factored:
            return False
        task = self._task
        self.size, self.passed = size, _ = task.size, task.passed
        self.counts = _array(task.set_counts, size * task.followed, np.float64).reshape(size, -1)
        self.start = _array(task.set_probabilities, size, np.float64)
        blocks = _array(task.blocks, size, np.int32)
        self.blocks = (blocks - blocks[0]).astype(np.intp)
        starts = _array(task.starts, 2 * size + 1, np.int32)[::2]
        self.sources = np.repeat(np.arange(size), np.diff(starts))
        self.targets = _array(task.targets, starts[-1], np.int32)
        self.reactions = _array(task.reactions, starts[-1], np.int32)
        self.rates = _array(task.rates, starts[-1], np.float64)
        self.is_exit = np.append(self.blocks, -1)[self.targets] != self.blocks[self.sources]
        self.exits = np.flatnonzero(self.is_exit)  # the links that leave their blocks
        self.leaks = self.rate_along(self.exits[self.targets[self.exits] == size])
        return True

    def range_of(self, within: Array) -> tuple[Array, Array]:
        """The least and the greatest counts among some states."""
        columns = [column[within] for column in self.counts.T]
        return np.array([c.min() for c in columns]), np.array([c.max() for c in columns])

    def rate_along(self, links: Any) -> Array:
        """The rate at which each state is left by these links."""
        return np.bincount(self.sources[links], self.rates[links], self.size).astype(float)


def _address(array: Array | None) -> int | None:
    return None if array is None else address(array)


def _array(place: int, length: int, kind: Any) -> Array:
    if not length:
        return np.empty(0, kind)
    room = ctypes.c_char * (int(length) * np.dtype(kind).itemsize)
    return np.frombuffer(room.from_address(place), kind)
