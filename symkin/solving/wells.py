"""Looking beyond the edge of a set of states, for places that could hold probability too.

How little flows over an edge says nothing of what lies behind it. But if a weighted sum of the counts
falls on average wherever it is above some level, runs come back from there (Foster's criterion), and
every well is below that level. The criterion is tried on a sample of states of all sizes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy

from symkin.solving.chain import Chain
from symkin.solving.drift import Drift
from symkin.solving.task import Array

PROBES = 3000  # half within a hundred widths of the set, and the rest up to the farthest count
FARTHEST = 1e12
MARGIN = 1.1  # on a level, for what lies between the probes
# A weighted sum must fall beyond so many widths of the set. The nearest that can be had is taken.
DISTANCES = 1, 2, 4, 16, 1e3, 1e6
LEAST_SLOPE = 1e-7  # of a solution of the linear programme, whose own tolerance that is


class Region(NamedTuple):
    """The states in which a weighted sum of the counts is within a level."""

    weights: Array
    level: float


class Surroundings:
    """States of all sizes that the reactions which fire `within` some states lead to."""

    def __init__(self, chain: Chain, within: Array, drift: Drift, stop: sympy.Basic | None) -> None:
        self._drift, self._stop, counts = drift, stop, chain.counts[within]
        self._active, lower, upper = extent_of(chain, within, drift)
        self._low, self._high = counts.min(axis=0), counts.max(axis=0)
        self._is_open, self._widths = upper > self._high, self._high - self._low + 1
        self._probes = probes = self._sample(counts, lower, upper)
        self._rates = drift.rates(probes)
        self._is_alive = np.ones(len(probes), bool)
        if stop is not None:
            self._is_alive = ~drift.values_of(stop, probes)

    def region_of_wells(self) -> Region | None:
        """Outside it, its sum falls on average. None, if no such sum is found."""
        regions = [self._region(self._is_open.astype(float))]
        if not regions[0] or regions[0].level > 2 * regions[0].weights @ self._high:
            regions.append(self._region(self._best_weights()))
        return min(filter(None, regions), key=self._volume, default=None)

    def region_of_news(self, counts: Array, seeks_stop: bool) -> Region | None:
        """One that reaches the nearest probe at which something happens that never does at `counts`.

        That is the firing of another reaction, an event, or the passage.
        """
        drift, is_new = self._drift, (self._rates[:, ~self._active] > 0).any(axis=1)
        conditions = drift.laws.conditions + [self._stop] * seeks_stop
        for condition in _with_sides(conditions):
            seen = np.unique(drift.values_of(condition, counts))
            is_new |= ~np.isin(drift.values_of(condition, self._probes), seen)
        is_new &= self._is_alive | seeks_stop
        if not is_new.any():
            return None
        weights = self._is_open / self._widths
        return self._widened(weights, (self._probes[is_new] @ weights).min(), MARGIN**4)

    @property
    def meets_stop(self) -> bool:
        return not self._is_alive.all()

    def _sample(self, counts: Array, lower: Array, upper: Array) -> Array:
        """Whole numbers of firings keep the conservation laws, and any parity."""
        random, laws = np.random.default_rng(0), self._drift.laws
        probes = counts[random.integers(len(counts), size=PROBES)]
        near = np.geomspace(0.25, 100, PROBES // 2)
        sizes = np.concatenate([near, np.geomspace(100, FARTHEST / self._widths.max(), len(near))])
        upper = np.minimum(upper, self._high + np.outer(sizes, self._widths))
        steps = laws.steps[self._active]
        bursts = np.eye(len(lower))[[column for j, column, _ in laws.bursts if self._active[j]]]
        steps = np.vstack([steps[steps.any(axis=1)], bursts])
        steps *= np.sign(steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)])[:, None]
        steps = np.unique(steps, axis=0)
        for step in np.tile(steps, (min(len(steps), 2), 1)):
            moved = np.flatnonzero(step)
            ends = (
                np.stack([lower[moved] - probes[:, moved], upper[:, moved] - probes[:, moved]])
                / step[moved]
            )
            least = np.ceil(ends.min(axis=0).max(axis=1))
            room = np.floor(ends.max(axis=0).min(axis=1)) - least
            # Evenly, or evenly in the logarithm from either end, since wells lie near the axes.
            kind, share = random.integers(6, size=PROBES), random.random(PROBES)
            offset = np.floor(np.where(kind < 2, share * (room + 1), (room + 2) ** share - 1))
            firings = least + np.where(kind == 2, room - offset, np.where(kind == 3, 0, offset))
            probes += np.outer(firings * (kind != 4), step)
        return probes

    def _region(self, weights: Array | None) -> Region | None:
        if weights is None:
            return None
        falls = self._drift.of(weights, self._probes, self._rates) < 0
        others = self._probes[self._is_alive & ~falls]
        if (others - self._high).max(initial=0) > FARTHEST / 1e3:
            return None
        return self._widened(weights, (others @ weights).max(initial=0), MARGIN)

    def _widened(self, weights: Array, level: float, margin: float) -> Region:
        least = (self._probes @ weights).min()
        return Region(weights, max(level, least + margin * (level - least)) + weights.max())

    def _volume(self, region: Region) -> float:
        weights = region.weights[self._is_open]
        return float(np.log(region.level / weights).sum())

    def _best_weights(self) -> Array | None:
        """By a linear programme, those whose sum falls most steeply at all distant probes."""
        from scipy.optimize import linprog

        size = len(self._widths)
        slopes = self._drift.of(np.diag(1 / self._widths), self._probes, self._rates)
        distances = ((self._probes - self._low) / self._widths).max(axis=1)
        with np.errstate(invalid="ignore"):
            slopes = np.nan_to_num(slopes / abs(slopes).max(axis=1, keepdims=True))
        for distance in DISTANCES if size > 1 else ():
            rows = np.vstack(
                [slopes[self._is_alive & (distances > distance)], -np.eye(size)[self._is_open]]
            )
            rows = np.column_stack([np.unique(rows, axis=0), np.ones(len(np.unique(rows, axis=0)))])
            found = linprog([0] * size + [-1], rows, np.zeros(len(rows)), bounds=(0, 1))
            if found.success and found.x[-1] > LEAST_SLOPE:
                return found.x[:-1] / self._widths
        return None


def extent_of(chain: Chain, within: Array, drift: Drift) -> tuple[Array, Array, Array]:
    """Which reactions fire in some states, and the least and greatest counts that they may lead to.

    A count that no link takes beyond its range in those states is taken to stay within it.
    """
    counts, steps = chain.counts[within], drift.laws.steps
    low, high = counts.min(axis=0), counts.max(axis=0)
    active = np.bincount(chain.reactions[within[chain.sources]], minlength=len(steps)) > 0
    links = chain.exits[within[chain.sources[chain.exits]]]
    links = links[~np.append(within, False)[chain.targets[links]]]
    links = links[chain.targets[links] != chain.passed]
    before, reactions = chain.counts[chain.sources[links]], chain.reactions[links]
    falls = (before + drift.laws.changes[reactions] < low).any(axis=0)
    rises = (before + steps[reactions] > high).any(axis=0)
    return active, np.where(falls, 0, low), np.where(rises, np.inf, high)


def holds_all_of(chain: Chain, region: Region, drift: Drift) -> bool:
    """Whether no link leads out of the set to a state of the region."""
    links = chain.exits[chain.targets[chain.exits] == chain.size]
    ends = chain.counts[chain.sources[links]] + drift.laws.changes[chain.reactions[links]]
    return bool((ends @ region.weights > region.level).all())


def growing_for_ever(
    chain: Chain, times: Array, drift: Drift, stop: sympy.Basic | None
) -> sympy.Symbol | None:
    """A species that carries runs over the edge, if those that do all rise at every size beyond."""
    is_alive = np.arange(chain.size) != chain.passed
    counts, edge = chain.counts[is_alive], chain.counts[(times * chain.leaks).argmax()]
    way = edge - np.average(counts, axis=0, weights=chain.start[is_alive])
    is_rising = way > abs(way).max() / 20  # the others only fluctuate, if the test below holds
    if not is_rising.any():
        return None
    identity, sizes = np.eye(len(way)), np.geomspace(1, FARTHEST, 200)
    ray = edge + np.rint(np.outer(sizes, way * is_rising / way.max()))
    _, lower, upper = extent_of(chain, is_alive, drift)
    for ends, limits, outward in (counts.min(axis=0), lower, -1), (counts.max(axis=0), upper, 1):
        is_free = ~is_rising & (ends != limits)
        states = np.where(is_free, ends, ray)
        slopes = drift.of(identity, states, drift.rates(states))
        if not (slopes[:, is_rising] > 0).all() or (outward * slopes[:, is_free] > 0).any():
            return None
        if stop is not None and drift.values_of(stop, states).any():
            return None
    return None if drift.laws.conditions else drift.laws.species[way.argmax()]


def _with_sides(conditions: list[sympy.Basic]) -> Iterator[sympy.Basic]:
    """Probes would miss an equality, but not that its sides have passed each other."""
    for condition in conditions:
        yield condition
        for relation in sympy.ordered(condition.atoms(sympy.Eq, sympy.Ne)):
            yield relation.lhs > relation.rhs
            yield relation.lhs < relation.rhs
