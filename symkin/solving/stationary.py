"""The steady state of the master equation, by linear solves on a growing set of states."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy

from symkin import limits
from symkin.errors import SimulationError
from symkin.solving.chain import SHIFT, Chain
from symkin.solving.classes import Classes
from symkin.solving.drift import Drift
from symkin.solving.task import Array
from symkin.solving.wells import (
    Region,
    Surroundings,
    core_among,
    extent_of,
    growing_for_ever,
    states_beyond,
)

FIRST_STATES = 500
GROWTH = 2  # all earlier sets together then cost as much as the last
# A coarser tolerance would save little, and might change which wells are seen. A finer one is lost
# in rounding. The share is what the way to the steady state leaves over.
ACCURACIES = 1e-13, 5e-10
SHARE_OF_TOLERANCE = 0.05
# The search for wells may list so many transitions, or so many times those that it began with.
MOVES_OF_A_SEARCH, GROWTH_IN_A_SEARCH = 3_000_000, 8
# Fewer states cost less than asking where the wells are, or whether counts grow without bound.
STATES_BEFORE_GUESS, STATES_BEFORE_ESCAPE = 4000, 8000

NO_BOUND = "no weighted sum of the counts was found that falls wherever it is large"
TOO_WIDE = "the states in which one may lie are too many"
NOT_REACHED = "a reaction, an event or the passage may occur at counts that were not reached"
NOT_SOLVED = "the states are too many for a linear solve, so the equation was integrated"


class Steady(NamedTuple):
    """Where runs end up. `doubt` says why there may be another well, or is empty."""

    counts: Array
    probabilities: Array
    lost: float
    mean_time: float  # until the stop condition holds
    doubt: str = ""


def steady_state(
    chain: Chain,
    drift: Drift,
    stop: sympy.Basic | None,
    tolerance: float,
    on_growth: Callable[[int], None],
) -> Steady | None:
    """None, if it needs more states than can be factored."""
    accuracy = float(np.clip(SHARE_OF_TOLERANCE * tolerance, *ACCURACIES))
    search, best, leaked = _Search(chain, drift, stop), None, math.nan
    has_room = chain.enlarge(None, max(FIRST_STATES, chain.size + chain.size // 2))
    while has_room:
        size, found = chain.size, Classes(chain, core := search.core(), accuracy)
        mean_time, allowed = _passage(chain, found) if stop is not None else (math.nan, 1.0)
        is_weighed = not found.unfinished or found.has_one_end
        if found.leaked <= accuracy * allowed and found.holds_core and is_weighed:
            best = _result(chain, found, mean_time)
            # An outcome that is left out must not be expected within the slowest time.
            slowest = mean_time if mean_time < math.inf else accuracy * found.longest_stay
            firings = max(slowest * chain.rates.max(initial=0), 1)
            if drift.laws.has_draws and chain.heed_outcomes(accuracy * allowed / firings):
                has_room = chain.enlarge(np.zeros(size), size)
            elif region := search.region_to_add(found, math.isfinite(mean_time)):
                has_room = chain.fill(*region, search.most_moves)
            elif found.serves(search.core() & ~core):
                return best._replace(doubt=search.doubt)
            continue
        is_stagnant = abs(found.leaked - leaked) <= accuracy * allowed < found.leaked
        if is_stagnant and size >= STATES_BEFORE_ESCAPE and _escapes(chain, found, drift, stop):
            return _result(chain, found, math.inf)._replace(lost=abs(found.leaked - leaked))
        weights, leaked = found.where_to_grow(), found.leaked
        if weights @ chain.leaks <= accuracy and not is_weighed:
            raise SimulationError(
                f"the steady state has wells between which runs pass less than once in a time of "
                f"{1e-10 / SHIFT:.0e}, too seldom for doubles to weigh them; "
                "give a finite last time"
            )
        on_growth(size)
        if region := search.region_to_add_early(found):
            has_room, leaked = chain.fill(*region, limits.MASTER_TRANSITIONS), math.nan
            continue
        has_room = chain.enlarge(weights, GROWTH * size) and chain.size > size
    return best and best._replace(doubt=TOO_WIDE)


def _passage(chain: Chain, found: Classes) -> tuple[float, float]:
    """The mean time of passage, and the probability beside which what leaks must be small."""
    if chain.passed < 0:
        return math.inf, 1.0
    if found.count > 1:
        return math.inf, found.probabilities[chain.passed]
    if found.unfinished:
        return math.nan, 1.0
    mean = float(found.times[~found.is_class].sum())
    # A run that has left may take as long as one from the worst state.
    longest = chain.integrals(~found.is_class).max()
    return mean, found.probabilities[chain.passed] * (min(mean / longest, 1) if mean else 1)


def _result(chain: Chain, found: Classes, mean_time: float) -> Steady:
    visits = found.times * chain.rate_along(slice(None))
    chain.check(np.where(found.is_class, found.probabilities, np.minimum(visits, 1)))
    kept = found.probabilities > 0
    return Steady(chain.counts[kept], found.probabilities[kept], found.leaked, mean_time)


def _escapes(chain: Chain, found: Classes, drift: Drift, stop: sympy.Basic | None) -> bool:
    """Whether runs that leave the set will never pass. Without a passage, that is an error."""
    species = growing_for_ever(chain, found.times * ~found.is_class, drift, stop)
    if species is not None and stop is None:
        raise SimulationError(
            f"there is no steady state: with the probability {found.leaked:.3g}, "
            f"{species.name!r} grows without bound; give a finite last time"
        )
    return species is not None and (
        chain.passed >= 0
        or not Surroundings(chain, np.ones(chain.size, bool), drift, stop).meets_stop
    )


class _Search:
    """What has been learnt of the states outside the set."""

    def __init__(self, chain: Chain, drift: Drift, stop: sympy.Basic | None) -> None:
        self._chain, self._drift, self._stop = chain, drift, stop
        self._known: dict[bytes, tuple[Surroundings, Region | None]] = {}
        self._added: set[bytes] = set()
        self._guess: Region | None = None
        self.most_moves, self.doubt, self._has_guessed = 0, "", drift.laws.is_linear

    def core(self) -> Array:
        """The states in which a sum that falls far out does not."""
        counts = self._chain.counts
        core = np.zeros(len(counts), bool)
        for region in filter(None, (region for _, region in self._known.values())):
            core |= core_among(counts, region, self._drift)
        return core

    def region_to_add_early(self, found: Classes) -> Region | None:
        """One that would be added later, if it is near the set's size: that saves a large solve."""
        chain, within = self._chain, found.is_longest_stay
        if not self._has_guessed and chain.size >= STATES_BEFORE_GUESS and within.sum() > 1:
            self._has_guessed = True
            self._guess = Surroundings(chain, within, self._drift, self._stop).region_by_total()
        if not self._guess or self._guess.log_size > math.log(GROWTH**2 * chain.size):
            return None
        region, self._guess = self._guess, None
        return region if self._is_to_add(region) else None

    def region_to_add(self, found: Classes, times_passage: bool) -> Region | None:
        """None once there is no more to try. `doubt` then says whether that settles it."""
        chain, drift, self.doubt = self._chain, self._drift, ""
        self.most_moves = self.most_moves or max(
            MOVES_OF_A_SEARCH, GROWTH_IN_A_SEARCH * len(chain.rates)
        )
        is_linear = drift.laws.is_linear
        for within, is_class in self._open_parts(found, times_passage):
            seeks_stop = is_class and self._stop is not None
            if is_linear and not seeks_stop:
                continue
            key = b"".join(part.tobytes() for part in extent_of(chain, within, drift))
            if key not in self._known:
                around = Surroundings(chain, within, drift, self._stop)
                self._known[key] = around, None if is_linear else around.region_of_wells()
            around, wells = self._known[key]
            if wells and not around.has_core_in(chain, wells) and self._is_to_add(wells):
                return wells
            news = around.region_of_news(chain.counts[within], seeks_stop)
            if news and self._is_to_add(news):
                return news
            self.doubt = NOT_REACHED if news else self.doubt if wells or is_linear else NO_BOUND
        return None

    def _is_to_add(self, region: Region) -> bool:
        key = np.hstack(region).tobytes()
        is_added = key in self._added
        self._added.add(key)
        return not is_added and bool(region.holds(states_beyond(self._chain, self._drift)).any())

    def _open_parts(self, found: Classes, times_passage: bool) -> Iterator[tuple[Any, bool]]:
        """Masks of states in which runs stay long, and from which some leave the set."""
        chain = self._chain
        if chain.leaks.any() and (times_passage or found.unfinished):
            yield ~found.is_class if times_passage else found.is_slow, False
        is_open = np.zeros(chain.blocks[-1] + 1, bool)
        is_open[chain.blocks[chain.sources[chain.exits]]] = True
        within = found.is_class & is_open[chain.blocks]
        # Classes in which the same reactions fire are looked at together.
        links = within[chain.sources]
        blocks = np.flatnonzero(np.bincount(chain.blocks[within]))
        fires = np.zeros((len(blocks), len(self._drift.laws.steps)), bool)
        rows = np.searchsorted(blocks, chain.blocks[chain.sources[links]])
        fires[rows, chain.reactions[links]] = True
        for kind in np.unique(fires, axis=0):
            yield np.isin(chain.blocks, blocks[(fires == kind).all(axis=1)]), True
