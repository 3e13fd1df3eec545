"""Looking beyond the edge of a set of states, for places that could hold probability too.

How little flows over an edge says nothing of what lies behind it. But if a weighted sum of the
counts falls on average wherever it is above some level, runs come back from there (Foster's
criterion), and every well is below that level. The criterion is tried on a sample of states of all
sizes, the probes. The core is where the sum does not fall.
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


Sides = tuple[Array, Array]  # for each species, whether it goes below a range; and above


class Region(NamedTuple):
    """The states between some bounds in which a weighted sum of the counts is within a level."""

    weights: Array
    level: float
    lower: Array
    upper: Array

    def holds(self, counts: Array) -> Array:
        return _is_between(counts, self.lower, self.upper) & (counts @ self.weights <= self.level)

    @property
    def log_size(self) -> float:
        """The logarithm of about how many states it has, if no sum is conserved."""
        is_open = np.isinf(self.upper)
        sides = self.level / self.weights[is_open] / np.arange(1, is_open.sum() + 1)
        return float(np.log([*sides, *(self.upper - self.lower + 1)[~is_open]]).sum())


class Extent(NamedTuple):
    """Which reactions fire in some states, and the least and greatest counts that they lead to."""

    active: Array
    lower: Array
    upper: Array


class Surroundings:
    """States of all sizes that the reactions which fire `within` some states lead to."""

    def __init__(self, chain: Chain, within: Array, drift: Drift, stop: sympy.Basic | None) -> None:
        self._drift, self._stop, counts = drift, stop, chain.counts[within]
        self._active, self._lower, self._upper = _, lower, upper = extent_of(chain, within, drift)
        self._low, self._high = chain.range_of(within)
        self._is_open, self._widths = upper > self._high, self._high - self._low + 1
        self._probes = probes = self._sample(counts, lower, upper)
        self._rates = drift.rates(probes)
        self._is_alive = np.ones(len(probes), bool)
        if stop is not None:
            self._is_alive = ~drift.values_of(stop, probes)

    def region_of_wells(self) -> Region | None:
        """Outside it, its sum falls on average. None, if no such sum is found."""
        regions = [self.region_by_total()]
        if not regions[0] or regions[0].level > 2 * regions[0].weights @ self._high:
            regions.append(self._region(self._best_weights()))
        return min(filter(None, regions), key=lambda region: region.log_size, default=None)

    def region_by_total(self) -> Region | None:
        """The same for the plain sum of the counts that are not bounded."""
        return self._region(self._is_open.astype(float))

    def region_of_news(self, counts: Array, seeks_stop: bool) -> Region | None:
        """One that reaches the nearest probe where something happens that never does at `counts`.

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

    def has_core_in(self, chain: Chain, region: Region) -> bool:
        """Whether the set has all of the core that is sampled, or is next to it."""
        if core_among(states_beyond(chain, self._drift), region, self._drift).any():
            return False
        probes = self._probes[self._is_alive]
        probes = probes[core_among(probes, region, self._drift)]
        factors = np.random.default_rng(0).integers(2**62, size=len(region.weights))
        keys, held = (states.astype(np.int64) @ factors for states in (probes, chain.counts))
        return bool(np.isin(keys, held, kind="sort").all())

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
        level = max(level, least + margin * (level - least)) + weights.max()
        return Region(weights, level, self._lower, self._upper)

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


def extent_of(chain: Chain, within: Array, drift: Drift) -> Extent:
    """A count stays in its range if at the end of it an event or the passage turns runs back, or if
    the reactions that would take it further stop there, whatever the other counts."""
    laws, (low, high) = drift.laws, chain.range_of(within)
    active = np.bincount(chain.reactions[within[chain.sources]], minlength=len(laws.steps)) > 0
    inner = low - laws.changes.min(axis=0, initial=0), high - laws.steps.max(axis=0, initial=0)
    is_near = within & ~_is_between(chain.counts, *inner)
    tried = _passing(chain, np.flatnonzero(is_near[chain.sources]), low, high, drift)
    found, own = list(_leaving(chain, within, low, high, drift)), np.eye(len(low), dtype=bool)
    for side, (end, onward) in enumerate([(low, laws.changes < 0), (high, laws.steps > 0)]):
        for others in low, high:
            fires = (drift.rates(np.where(own, end, others)) > 0) & active
            found[side] |= ~tried[side] & (fires & onward.T).any(axis=1)
    return Extent(active, np.where(found[0], 0, low), np.where(found[1], np.inf, high))


def _is_between(counts: Array, lower: Array, upper: Array) -> Array:
    """Species by species, which is much quicker than along so short an axis."""
    bounded = zip(counts.T, lower, upper, strict=True)
    return np.logical_and.reduce([(low <= own) & (own <= high) for own, low, high in bounded])


def _leaving(chain: Chain, within: Array, low: Array, high: Array, drift: Drift) -> Sides:
    links = chain.exits[within[chain.sources[chain.exits]]]
    links = links[~np.append(within, False)[chain.targets[links]]]
    return _passing(chain, links[chain.targets[links] != chain.passed], low, high, drift)


def _passing(chain: Chain, links: Array, low: Array, high: Array, drift: Drift) -> Sides:
    before, reactions = chain.counts[chain.sources[links]], chain.reactions[links]
    falls = (before + drift.laws.changes[reactions] < low).any(axis=0)
    return falls, (before + drift.laws.steps[reactions] > high).any(axis=0)


def states_beyond(chain: Chain, drift: Drift) -> Array:
    """Where the links that leave the set lead, but for bursts and events."""
    links = chain.exits[chain.targets[chain.exits] == chain.size]
    return chain.counts[chain.sources[links]] + drift.laws.changes[chain.reactions[links]]


def core_among(counts: Array, region: Region, drift: Drift) -> Array:
    """The states of the region in which its sum does not fall."""
    core = region.holds(counts)
    inside = counts[core]
    core[core] = drift.of(region.weights, inside, drift.rates(inside)) >= 0
    return core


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
    falls, rises = _leaving(chain, is_alive, counts.min(axis=0), counts.max(axis=0), drift)
    for ends, leaves, outward in (counts.min(axis=0), falls, -1), (counts.max(axis=0), rises, 1):
        is_free = ~is_rising & leaves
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
