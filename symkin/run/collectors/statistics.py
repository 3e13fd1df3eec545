"""Collecting means, variances and histograms, in memory that does not grow with the runs."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.results.schema import OUTSIDE, TALLIES
from symkin.run.collectors.moments import Moments, Tree, reduce_runs
from symkin.run.collectors.trajectories import Trajectories, trajectory_bytes
from symkin.run.ensemble import Block, Ensemble
from symkin.run.job import Failure, JobRunner
from symkin.run.run_states import have_failed, stop_times

# Bin edges, by the column of the species or observable.
Edges = dict[int, NDArray[np.float64]]
Sums = dict[str, NDArray[np.int64]]


def statistics_bytes(outputs: int, width: int, edges: Edges) -> int:
    """The memory that one point of a sweep takes on its way into a Summary."""
    return 8 * outputs * (5 * width + sum(len(e) + len(OUTSIDE) for e in edges.values()))


class Statistics:
    """A Collector that reduces each block as soon as it is made. Failed runs are left out."""

    delay_bytes = 0

    def __init__(self, ensemble: Ensemble, edges: Edges) -> None:
        self.ensemble = ensemble
        self._edges = edges
        points, outputs, width = ensemble.points, len(ensemble.times), ensemble.recording.width
        kept = np.empty((points, 1, 1), np.int64)
        self._moments = Moments(ensemble.runs, kept, *np.empty((3, points, outputs, width)))
        self._first_failure: Failure | None = None
        self._sums = {
            "tallies": np.zeros((points, len(TALLIES)), np.int64),
            "retried": np.zeros(points, np.int64),
        }
        for column, cuts in edges.items():
            places = len(cuts) - 1 + len(OUTSIDE)
            self._sums[f"histogram_{column}"] = np.zeros((points, outputs, places), np.int64)
        extras = ensemble.extras
        for name in extras.reaction_sums:
            self._sums[name] = np.zeros((points, outputs, extras.reactions), np.int64)
        if extras.stops:
            self._sums["stopped"] = np.zeros((points, outputs), np.int64)
        self._tree = Tree(ensemble.runs)
        self._lock = threading.Lock()
        self.sent_bytes = (
            statistics_bytes(outputs, width, edges) + extras.bytes(outputs)
        ) // ensemble.runs
        held = 4 * width + ensemble.recording.scratch_width + 2 * bool(edges)
        self.scratch_bytes = (
            ensemble.input_bytes
            + trajectory_bytes(outputs, held)
            + extras.bytes(outputs)
            + self.sent_bytes
        )

    def fill(self, runner: JobRunner, block: Block) -> None:
        made = Trajectories(self.ensemble.part(block))
        made.fill(runner, made.ensemble.whole)
        values = np.concatenate([made.counts, made.observables], axis=-1, dtype=float)
        sums = {"tallies": made.tallies.sum(axis=1), "retried": made.retried()}
        failed = have_failed(made.states)
        kept = ~failed[..., None, None] if failed.any() else None
        if kept is not None:
            for array in values, *made.others.values():
                array[failed] = 0
        sums |= {name: array.sum(axis=1) for name, array in made.others.items()}
        if self.ensemble.extras.stops:
            stopped = stop_times(made.states)[..., None] <= self.ensemble.times
            sums["stopped"] = stopped.sum(axis=1)
        for column, cuts in self._edges.items():
            source = made.counts if column < made.counts.shape[-1] else values
            sums[f"histogram_{column}"] = _histogram(source[..., column], cuts, failed)
        self.absorb(block, (reduce_runs(values, kept), sums, made.failures()[1]))

    def contents(self) -> tuple[Moments, Sums, Failure | None]:
        return self._moments, self._sums, self._first_failure

    def absorb(self, block: Block, contents: tuple[Moments, Sums, Failure | None]) -> None:
        node, sums, failure = contents
        with self._lock:
            for name, part in sums.items():
                self._sums[name][block.points] += part
            failures = filter(None, (self._first_failure, failure))
            self._first_failure = min(failures, key=lambda f: (f.point, f.run), default=None)
            root = self._tree.add(block.points.start, block.runs.start, node)
        if root is not None:
            for whole, values in zip(self._moments[1:], root[1:], strict=True):
                whole[block.points] = values

    def failures(self) -> tuple[int, Failure | None]:
        return self.ensemble.size - int(self._moments.kept.sum()), self._first_failure

    def retried(self) -> NDArray[np.int64]:
        return self._sums["retried"]

    def arrays(self) -> dict[str, NDArray[Any]]:
        runs, kept, first, offset, squares = self._moments
        with np.errstate(invalid="ignore"):
            mean = np.where(kept, first + offset, np.nan)
            arrays = {"mean": mean, "variance": squares / kept, **self._sums}
        arrays["failed"] = runs - kept.ravel()
        for column, cuts in self._edges.items():
            parts = np.split(arrays[f"histogram_{column}"], [len(cuts) - 1], axis=-1)
            arrays[f"histogram_{column}"], arrays[f"outside_{column}"] = parts
        return arrays


def _histogram(
    values: NDArray[Any], edges: NDArray[np.float64], failed: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """Count over the runs of (point, run, time): the bins, and then the places of OUTSIDE."""
    # The last bin holds its right edge, and NaN sorts after everything.
    cuts = np.append(edges[:-1], [np.nextafter(edges[-1], np.inf), np.nan])
    if values.dtype.kind == "i" and (high := values.max()) - (low := values.min()) < values.size:
        # A table of each count's place is several times quicker than a search for every value.
        places = np.searchsorted(cuts, np.arange(low, high + 1), side="right")[values - low]
    else:
        places = np.searchsorted(cuts, values, side="right")
    shape = values.shape[0], values.shape[2], len(cuts) + 1
    places += np.arange(0, math.prod(shape), shape[2]).reshape(shape[0], 1, shape[1])
    places = places[~failed] if failed.any() else places
    counted = np.bincount(places.ravel(), minlength=math.prod(shape)).reshape(shape)
    return counted[..., [*range(1, len(cuts)), 0, len(cuts)]]
