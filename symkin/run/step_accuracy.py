"""Whether tau is short enough, judged by a few runs with it and a few with much shorter leaps.

The moment equations would be a cheaper truth once built, but building them takes seconds, and they
are wrong for the bistable and low-count models that leaps are often tried on.
"""

import ctypes
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from statistics import NormalDist
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Column
from symkin.model import Model
from symkin.run.collectors.trajectories import Trajectories
from symkin.run.ensemble import Block, Ensemble
from symkin.run.job import JobRunner, Stopped
from symkin.run.workers.watched import run_watched

Array = NDArray[Any]

# What counts as too far off: a mean by so many standard deviations, or one of those by this share.
MEAN_ERROR = 0.5
SPREAD_ERROR = 0.25
# An error also has to be beyond chance, at this level for all comparisons together.
FALSE_ALARMS = 1e-3
UNCAPPED = 0.9
ROUNDING = 1e-12  # a relative spread below this is an observable's rounding
# The same for a continuous variable, whose error differs from run to run, as a share of its size.
INTEGRATION = 1e-6

# The reference has so many leaps for one of the call's, or fewer to stay under LONG_RUN in all.
USUALLY_FINER, LEAST_FINER = 8, 4
LONG_RUN = 4000
# After the start and before each time compared, the reference's leaps halve so often, in twos. That
# resolves modes up to 10**8 times as fast as tau, which long leaps leave ringing or without noise.
HALVINGS = 24
TIMES_COMPARED = 4
RUNS_A_BLOCK = 32  # fills the lanes
FEWEST_RUNS, MOST_RUNS = 64, 256
# What the trials may cost: this share of the call's leaps, or else this much processor time.
SHARE = 0.04
MOST_SECONDS = 0.042
# No processor makes a reaction's part of a leap quicker, so a trial with more of them is not begun.
LEAST_SECONDS_A_REACTION = 2e-9
POLL_SECONDS = 0.002


class Error(NamedTuple):
    """The worst error found: of a mean in standard deviations, or of one of those as a share."""

    column: int
    time: float
    is_of_mean: bool
    size: float
    found: float
    expected: float

    @property
    def excess(self) -> float:
        return abs(self.size) / (MEAN_ERROR if self.is_of_mean else SPREAD_ERROR)


class _OutOfTime(Exception):
    """The trials have had their share."""


def worst_error(
    module: ModuleType, ensemble: Ensemble, points: list[int], model: Model, threads: int
) -> tuple[int, Error] | None:
    """The first of these points of a sweep with too great an error, as far as time allows."""
    began, leaps = time.process_time(), float(ensemble.leaps.sum())
    finer = int(np.clip(LONG_RUN / leaps, LEAST_FINER, USUALLY_FINER))
    free_runs = (
        SHARE * ensemble.size / threads / (finer + 1 + 2 * HALVINGS * TIMES_COMPARED / leaps)
    )
    least_seconds = leaps * finer * len(model.reactions) * LEAST_SECONDS_A_REACTION
    if free_runs < FEWEST_RUNS and FEWEST_RUNS * least_seconds > MOST_SECONDS:
        return None
    grids = _coarse_grid(ensemble), _fine_grid(ensemble, finer)
    cancel = ctypes.c_int64(0)
    runner = JobRunner(module, cancel)
    samples: dict[int, list[list[Array]]] = {point: [] for point in points}
    runs = 0  # of each trial, with the block under way

    def work() -> None:
        nonlocal runs
        # Each point has its fewest runs before any has more.
        shares = [(point, first) for first in range(0, MOST_RUNS, RUNS_A_BLOCK) for point in points]
        for point, first in sorted(shares, key=lambda s: (s[1] // FEWEST_RUNS, points.index(s[0]))):
            expected = (time.process_time() - began) * (1 + RUNS_A_BLOCK / max(runs, 1))
            runs += RUNS_A_BLOCK
            if runs > max(free_runs, FEWEST_RUNS) and expected > MOST_SECONDS:
                return
            trials = [(_trial(ensemble, point, first, grid), grid) for grid in grids]
            samples[point].append([_sample(runner, t)[:, grid.compared] for t, grid in trials])

    def watch() -> None:
        if runs > free_runs and time.process_time() - began > MOST_SECONDS:
            raise _OutOfTime

    with suppress(_OutOfTime, Stopped):  # the call itself will report a run that cannot go on
        run_watched(work, cancel, watch, POLL_SECONDS)
    for point, blocks in samples.items():
        if len(blocks) * RUNS_A_BLOCK >= FEWEST_RUNS:
            ours, reference = map(np.concatenate, zip(*blocks, strict=True))
            sizes = abs(reference.mean(axis=0)).max(axis=0)
            sizes[: len(ensemble.recording.species) if model.derivatives else None] = 0
            times = grids[0].times[grids[0].compared]
            errors = _errors(ours, reference, times, INTEGRATION * sizes)
            if error := max(errors, key=lambda error: error.excess, default=None):
                return point, error
    return None


class _Grid(NamedTuple):
    times: Array
    leaps: Array
    compared: Array  # places in `times`
    first_run: int  # so that the two trials have their own random numbers


def _compared(ensemble: Ensemble) -> Array:
    """The first output after the start, the last, and some evenly between."""
    later = np.flatnonzero(ensemble.leaps)
    chosen = np.linspace(0, len(later) - 1, TIMES_COMPARED).round().astype(int)
    return later[sorted(set(chosen.tolist()))]


def _coarse_grid(ensemble: Ensemble) -> _Grid:
    """The call's own leaps, but no output that is not needed to keep their lengths."""
    times, leaps, compared = ensemble.times, ensemble.leaps, _compared(ensemble)
    steps = np.diff(times, prepend=ensemble.start) / np.maximum(leaps, 1)
    is_kept = np.append(~np.isclose(steps[1:], steps[:-1], rtol=1e-9, atol=0), True)
    is_kept[compared] = True
    kept = np.flatnonzero(is_kept)
    return _Grid(
        times[kept], np.diff(leaps.cumsum()[kept], prepend=0), kept.searchsorted(compared), 0
    )


def _fine_grid(ensemble: Ensemble, finer: int) -> _Grid:
    times: list[float] = []
    leaps, compared = [], []
    begin, done = ensemble.start, 0
    for output in _compared(ensemble):
        end, count = float(ensemble.times[output]), int(ensemble.leaps[done : output + 1].sum())
        step = (end - begin) / count / finer
        finest = 64 * math.ulp(max(abs(begin), abs(end)))
        margins = [m for n in range(HALVINGS) if (m := 2 * step / 2**n) > finest]
        rising = [begin + margin for margin in reversed(margins)] if not times else []
        falling = [end - margin for margin in margins]
        times += [*rising, *falling, end]
        leaps += [*[2] * len(rising), count * finer, *[2] * len(falling)]
        compared.append(len(times) - 1)
        begin, done = end, output + 1
    return _Grid(np.array(times), np.array(leaps, np.int64), np.array(compared), MOST_RUNS)


def _trial(ensemble: Ensemble, point: int, first: int, grid: _Grid) -> Ensemble:
    """A block of runs at one point. They are the same whatever the call's seed."""
    own = ensemble.part(Block(slice(point, point + 1), slice(0, ensemble.runs)))
    runs = np.arange(first, first + RUNS_A_BLOCK)
    return own._replace(
        runs=RUNS_A_BLOCK,
        key=np.arange(1, 5, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15),
        parameters=own.parameters.taken(runs),
        initial=own.initial.taken(runs),
        times=grid.times,
        leaps=grid.leaps,
        first_run=grid.first_run + first,
        extras=own.extras._replace(state_width=len(Column), delay_width=0),
        on_failure="raise" if own.on_failure == "raise" else "retry",
        max_firings=own.max_firings and own.max_firings + int(grid.leaps.sum()),
    )


def _sample(runner: JobRunner, trial: Ensemble) -> Array:
    """All that is recorded, over (run, time, name)."""
    collector = Trajectories(trial)
    collector.fill(runner, trial.whole)
    arrays = collector.arrays()
    return np.concatenate([arrays["counts"][0], arrays["observables"][0]], axis=-1)


def _errors(ours: Array, reference: Array, times: Array, least_spreads: Array) -> Iterator[Error]:
    """Those that are both too great and beyond chance. Samples are over (run, time, name)."""
    scores = NormalDist().inv_cdf(1 - FALSE_ALARMS / (4 * ours[0].size))
    samples = np.array([ours, reference], float)

    def differ(values: Array) -> Array:
        gap = values[0].mean(axis=0) - values[1].mean(axis=0)
        return abs(gap) > scores * np.sqrt(values.var(axis=1, ddof=1).sum(axis=0) / len(ours))

    with np.errstate(all="ignore"):
        means, spreads = samples.mean(axis=1), samples.std(axis=1)
        varies = spreads[1] > np.maximum(ROUNDING * abs(means[1]), least_spreads)
        # Distances from the common median, since a test on variances takes a rare burst for an
        # error. They are capped, so that a few wild runs do not drown what the others show.
        distances = abs(samples - np.sort(np.concatenate(samples), axis=0)[len(ours)])
        cap = np.sort(np.concatenate(distances), axis=0)[int(2 * len(ours) * UNCAPPED)]
        is_stretched = differ(np.minimum(distances, cap))
        shifts = np.where(varies & differ(samples), (means[0] - means[1]) / spreads[1], 0)
        stretches = np.where(varies & is_stretched, spreads[0] / spreads[1] - 1, 0)
    for is_of_mean, sizes, values in (True, shifts, means), (False, stretches, spreads):
        at = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
        error = Error(int(at[1]), times[at[0]], is_of_mean, sizes[at], values[0][at], values[1][at])
        if error.excess > 1:
            yield error
