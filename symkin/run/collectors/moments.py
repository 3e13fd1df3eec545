"""Means and variances, merged pairwise (Chan, Golub and LeVeque, 1979).

Runs are the leaves of one binary tree, fixed by their number alone. A block is a node of that tree,
so the same sums are formed in the same order however the runs were shared out.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.run.ensemble import power_above


class Moments(NamedTuple):
    """The mean is `first + offset`: apart, the two keep small differences between huge counts.

    They are over the `kept` runs that did not fail: an array, or just `runs` if none did.
    """

    runs: int
    kept: Any
    first: NDArray[np.float64]
    offset: NDArray[np.float64]
    squares: NDArray[np.float64]

    def at(self, index: Any) -> "Moments":
        """The same entries of each array."""
        kept = self.kept[index] if np.ndim(self.kept) else self.kept
        return Moments(self.runs, kept, self.first[index], self.offset[index], self.squares[index])


def merge(left: Moments, right: Moments) -> Moments:
    """The moments of two sets of runs together."""
    kept = left.kept + right.kept
    if np.ndim(left.kept):
        left = left._replace(first=np.where(left.kept, left.first, right.first))
    with np.errstate(invalid="ignore", over="ignore"):
        gap = right.first - left.first
        gap += right.offset
        gap -= left.offset
        offset = gap * (right.kept / np.maximum(kept, 1))
        squares = np.multiply(gap, offset, out=gap)
        squares *= left.kept
        squares += left.squares
        squares += right.squares
        offset += left.offset
    return Moments(left.runs + right.runs, kept, left.first, offset, squares)


def reduce_runs(values: NDArray[np.float64], kept: NDArray[np.bool_] | None = None) -> Moments:
    """The moments over the second axis of an array over (point, run, ...).

    `kept` broadcasts to it. The other runs must have finite values.
    """
    runs = values.shape[1]
    if runs != power_above(runs):
        halves = np.s_[:, : power_above(runs) // 2], np.s_[:, power_above(runs) // 2 :]
        return merge(*(reduce_runs(values[h], None if kept is None else kept[h]) for h in halves))
    zero = np.broadcast_to(0.0, values.shape)
    level = Moments(1, 1 if kept is None else kept.astype(np.int64), values, zero, zero)
    while level.runs < runs:
        level = merge(level.at(np.s_[:, 0::2]), level.at(np.s_[:, 1::2]))
    root = level.at(np.s_[:, 0])
    # A view would keep the block's trajectories alive.
    return root._replace(first=root.first.copy())


class Tree:
    """Nodes that wait for their siblings, which may come in any order."""

    def __init__(self, runs: int) -> None:
        self._runs = runs
        self._waiting: dict[tuple[int, int, int], Moments] = {}

    def add(self, point: int, first_run: int, node: Moments) -> Moments | None:
        """Merge a node as far up as it can go. Returns the root, once a point is complete."""
        span = power_above(node.runs)
        while span < self._runs:
            sibling = first_run ^ span
            if sibling < self._runs:
                other = self._waiting.pop((point, sibling, span), None)
                if other is None:
                    self._waiting[point, first_run, span] = node
                    return None
                node = merge(node, other) if first_run < sibling else merge(other, node)
            first_run &= ~span
            span *= 2
        return node
