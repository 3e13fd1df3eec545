"""Runs that climb a score from level to level, with a fixed number at each.

Runs go on until their score rises above a level. Those that do so in time are copied, until there
are as many as before, and share out their weights. The weight that meets the condition is an
unbiased estimate of its probability, for any score and any levels that are chosen beforehand.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy

from symkin.errors import SimulationError
from symkin.model import time
from symkin.model.evaluate import evaluate
from symkin.passage.result import Array
from symkin.passage.sampling import just_after
from symkin.passage.scores import Scored
from symkin.results.settings import Settings
from symkin.run import State

# A level is set where about this share of the runs gets through. The cost varies little near it.
SHARE = 0.3
SHARE_OF_TIME = 0.1  # or sooner, where a typical run has used so much of the time that it had left
PILOT_RUNS, MOST_PILOT_RUNS = 512, 2**18  # where hardly any get further, the pilot tries more
FEWEST_SURVIVORS = 16  # fewer would soon all descend from one
SMALLEST_PROBABILITY = 1e-150  # its square is still a double
# Most runs that reach a level do so too late to get much further. So a run is copied in proportion
# to its weight over this power of the weight that came no later. Where time does not matter, that
# costs a factor of 1 / (1 - power**2) in variance.
PREFERENCE_FOR_EARLY = 0.8
NO_LEVEL = 1e308


class Repeats(NamedTuple):
    """Each array is over independent repeats."""

    estimates: Array  # and over time
    mean_times: Array  # NaN unless all runs have passed
    least: Array  # the weight of a run that passed, or might have


class Climb:
    """For one score at one point of a sweep. `options` are those of `Stepper.start`."""

    def __init__(
        self,
        settings: Settings,
        scored: Scored,
        score: sympy.Expr,
        random: np.random.Generator,
        options: dict[str, Any],
    ) -> None:
        self._settings, self._scored, self.score, self._random = settings, scored, score, random
        self._end = max(float(settings.times[-1]), settings.start)
        self._options = options | {"stop": settings.stop | (score > scored.level)}
        # So that runs wait at their start.
        self._options["parameters"] = options["parameters"] | {scored.level: -NO_LEVEL}
        self.levels: list[float] = []
        self.highest = -np.inf  # the score that the pilot got to

    def choose_levels(self, budget: int, show: Callable[[float], None]) -> bool:
        """Raises the level in small steps, and keeps it whenever enough runs or time are gone.

        Returns whether any run passed, within a budget of so many runs advanced.
        """
        state, weights = self._start(PILOT_RUNS), np.full(PILOT_RUNS, 1 / PILOT_RUNS)
        levels: list[float] = []
        level, step, share, used, best, is_new = -NO_LEVEL, 0.0, 1.0, 0.0, 0.0, True
        while budget > 0 and weights.sum() > SMALLEST_PROBABILITY:
            if is_new:
                passing = self._advance(state, NO_LEVEL).stopped.mean()
                if passing > best:
                    best, self.levels = passing, levels + [level] * bool(share < 1)
                # A score may lead past the condition, and on to where it is less likely.
                if best >= SHARE or passing < best / 10 and best * PILOT_RUNS > FEWEST_SURVIVORS:
                    break
            scores, is_new = self._scores(state), False
            if not (scores > level).any():
                best, self.levels = 1.0, levels
                break
            # Runs that tie go on, or drop out, together.
            self.highest = base = float(np.quantile(scores[scores > level], 0.5, method="lower"))
            further, budget = self._advance(state, base + step), budget - len(state)
            through, size = further.stopped.mean(), min(8 * len(state), MOST_PILOT_RUNS)
            taken = self._share_of_time(state, further)
            if step and (through < SHARE / 2 or taken > 3 * SHARE_OF_TIME):
                step = step / 4 if step > 1e-6 * abs(base) + 1e-300 else 0.0
            elif through * len(state) < FEWEST_SURVIVORS and size > len(state):
                is_new = True
                if level == -NO_LEVEL:  # with new initial draws
                    state, weights = self._start(size), np.full(size, 1 / size)
                else:
                    picks, weights = self._resample(state.time, weights, 0 * weights, size)
                    state = state.take(picks)
            elif not through:
                break
            else:
                level, share, used = base + step, share * through, used + taken
                state, weights = further.take(further.stopped), weights[further.stopped]
                if through > SHARE**0.25 and taken < SHARE_OF_TIME / 4:
                    step = max(2 * step, float(np.median(self._scores(state))) - base)
                if share <= 1.5 * SHARE or used >= SHARE_OF_TIME:
                    levels.append(level)
                    picks, weights = self._resample(state.time, weights, 0 * weights, PILOT_RUNS)
                    state, share, used, is_new = state.take(picks), 1.0, 0.0, True
            show(0)
        return best > 0

    def repeat(self, repeats: int, runs: int, show: Callable[[float], None]) -> Repeats:
        """All repeats go through the levels together, each with its own runs."""
        state, owners = self._start(repeats * runs), np.repeat(np.arange(repeats), runs)
        weights = np.full(len(owners), 1 / runs)
        for place, level in enumerate([*self.levels, NO_LEVEL]):
            state, least = self._advance(state, level), np.full(repeats, np.median(weights))
            through = np.flatnonzero(state.stopped)
            owners, weights, stops = owners[through], weights[through], state.time[through]
            if level == NO_LEVEL or not len(through):
                break
            picks, weights = self._resample(stops, weights, owners, runs)
            state, owners = state.take(through[picks]), owners[picks]
            show(place / len(self.levels))
        times = self._settings.times
        firsts = np.searchsorted(just_after(times), stops).clip(max=len(times) - 1)
        passed = np.bincount(owners * len(times) + firsts, weights, repeats * len(times))
        means: Any = np.bincount(owners, weights * (stops - self._settings.start), repeats)
        is_whole = len(through) == repeats * runs and not self.levels
        estimates: Any = passed.reshape(repeats, -1).cumsum(axis=1)
        if is_whole:
            estimates /= estimates[:, -1:]
        return Repeats(estimates, means if is_whole else np.full(repeats, np.nan), least)

    def _resample(self, times: Array, weights: Array, owners: Any, runs: int) -> tuple[Any, Array]:
        """So many picks for each owner, and their weights.

        The sampling is systematic: each run gets its share of the copies, rounded up or down.
        """
        order = np.lexsort((times, owners))
        is_first = np.diff(owners[order], prepend=-1) > 0
        firsts, group = np.flatnonzero(is_first), is_first.cumsum() - 1
        shares = weights[order] / np.add.reduceat(weights[order], firsts)[group]
        wanted = shares / np.maximum(shares.cumsum() - group, shares) ** PREFERENCE_FOR_EARLY
        wanted /= np.add.reduceat(wanted, firsts)[group]
        offsets = np.arange(len(firsts)) + self._random.random(len(firsts)) / runs
        picks = np.searchsorted(wanted.cumsum(), offsets[:, None] + np.arange(runs) / runs)
        picks = picks.clip(firsts[:, None], np.append(firsts[1:], len(order))[:, None] - 1).ravel()
        return order[picks], weights[order[picks]] / (wanted[picks] * runs)

    def _share_of_time(self, before: State, after: State) -> float:
        left = np.maximum(self._end - before.time, np.finfo(float).tiny)
        return float(np.median((after.time - before.time) / left))

    def _start(self, runs: int) -> State:
        return self._scored.stepper.start(runs, seed=self._random, **self._options)

    def _advance(self, state: State, level: float) -> State:
        return state.advance(self._end, parameters={self._scored.level: level})

    def _scores(self, state: State) -> Array:
        values = {s: state.time if s == time else state[s] for s in self.score.free_symbols}
        scores = np.broadcast_to(evaluate(self.score, values), len(state))
        if not np.isfinite(scores).all():
            raise SimulationError(
                f"the score {self.score} is not finite in some runs; give a score= that is"
            )
        return scores
