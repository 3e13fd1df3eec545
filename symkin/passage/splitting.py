"""First passage by multilevel splitting, with a fixed effort at each level.

Runs go on until their score rises above a level. Those that do so in time are copied, until there are
as many as before, and go on to the next level. The product of the shares that get through is an
unbiased estimate, whatever the score. A pilot adapts the levels to the model; repeats that are
independent of it and of each other give the estimate and its error.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from symkin.errors import AccuracyWarning, SimulationError, caller_level
from symkin.memory import once_per_model
from symkin.methods import SSA
from symkin.model import Model, time
from symkin.model.evaluate import evaluate
from symkin.model.given import formula
from symkin.model.symbols import symbol
from symkin.passage.result import Array, Passage
from symkin.passage.sampling import NOT_ALL_PASSED, just_after
from symkin.passage.scores import gap_of
from symkin.results.labels import unclashed
from symkin.results.settings import Settings
from symkin.run import State, Stepper
from symkin.run.failures import varied_values
from symkin.run.options import checks
from symkin.run.options.layout import layout_of
from symkin.run.options.request import Options, read_request, written_out_in
from symkin.run.workers.progress import progress_bar

# A level is set where about this share of the runs gets through. The cost varies little near it.
SHARE = 0.3
PILOT_RUNS = 512
FEWEST_SURVIVORS = 16  # fewer would soon all descend from one
# Where hardly any get further, the pilot tries more runs, up to so many; and so many in all.
MOST_PILOT_RUNS, PILOT_BUDGET = 2**18, 2**23
SMALLEST_PROBABILITY = 1e-150  # its square is still a double
REPEATS = 32  # their spread then gives the error to about an eighth
TRIAL_REPEATS, FEWEST_RUNS = 16, 64  # of the trial that finds how many runs a repeat needs
ROUGH_ERROR = 0.4  # a trial with a larger one has missed the few repeats that matter
MARGIN = 1.4  # on the runs, so that more are seldom needed: going on by results would bias them
RUNS_AT_ONCE = 2**20
BUDGET = 2**31  # runs times levels
NO_LEVEL = 1e308

_steppers: Callable[[Model], dict[str, Stepper]] = once_per_model(lambda model: {})


def by_splitting(
    model: Model, times: Any, relative_error: float = 0.1, score: Any = None, **options: Any
) -> Passage:
    target = checks.positive_number(relative_error, "relative_error")
    request = read_request(model, SSA(), times, Options(**options))  # type: ignore[typeddict-item]
    settings = request.settings
    for override in (override for override in settings.overrides if override.kind == "per run"):
        raise ValueError(
            f"{override.name!r} has values along 'run', but splitting chooses its own number of "
            "runs; give one value, a flat sequence to sweep, or a draw in the model"
        )
    if score is None:
        score = gap_of(settings.stop)
    else:
        score = written_out_in(model, formula(score, "score"), "score")
    where = {"threads": request.threads, "executor": request.executor}
    found = []
    with progress_bar(settings.points, request.progress) as show:
        for point in range(settings.points):
            splitting = Splitting(settings, point, score, where, show)
            found.append(splitting.estimate(target))
    probability, error, mean, spread = map(np.array, zip(*found, strict=True))
    return Passage(settings, "splitting", probability, error, (mean, spread, NOT_ALL_PASSED))


class Splitting:
    """At one point of a sweep."""

    def __init__(
        self,
        settings: Settings,
        point: int,
        score: sympy.Expr,
        where: dict[str, Any],
        show: Callable[[float], None],
    ) -> None:
        model, values = settings.model, settings.values_at(point)
        self._settings, self._point, self._score, self._show = settings, point, score, show
        self._level = symbol(unclashed(["level"], layout_of(model).recordable)[0])
        if not _steppers(model):
            _steppers(model)["ssa"] = Stepper(model.replace(parameters={self._level: 0.0}))
        self._stepper = _steppers(model)["ssa"]
        self._random = np.random.default_rng([settings.seed, point])
        self._end = max(float(settings.times[-1]), settings.start)
        given: dict[str, dict[Any, Any]] = {"parameters": {}, "initial": {}}
        for override in settings.overrides:
            given[override.option][override.name] = values[override.name]
        given["parameters"][self._level] = -NO_LEVEL  # so that runs wait at their start
        self._options = given | where | {"start": settings.start, "progress": False}
        self._options |= {"max_firings": settings.max_firings}
        self._options["stop"] = settings.stop | (score > self._level)

    def estimate(self, target: float) -> tuple[Array, Array, float, float]:
        """The probabilities and their errors, and the mean time and its error."""
        levels = self._choose_levels()
        runs, spent = FEWEST_RUNS, 0
        while True:
            trial = _relative_error(self._repeats(levels, TRIAL_REPEATS, runs)[0][:, -1])
            if trial <= ROUGH_ERROR or runs * 4 > RUNS_AT_ONCE / TRIAL_REPEATS:
                break
            runs *= 4
        wanted = MARGIN * TRIAL_REPEATS * runs * (min(trial, 1) / target) ** 2
        runs = int(np.clip(wanted / REPEATS, max(runs / 2, FEWEST_RUNS), RUNS_AT_ONCE / REPEATS))
        repeats, parts = max(wanted / runs, REPEATS), []
        while spent * runs * len(levels) < BUDGET:
            count = math.ceil(min(repeats - spent, RUNS_AT_ONCE / runs))
            parts.append(self._repeats(levels, count, runs, (spent, repeats)))
            estimates, means, least = (np.concatenate(part) for part in zip(*parts, strict=True))
            spent, reached = len(estimates), _relative_error(estimates[:, -1])
            if spent >= repeats and reached <= target:
                break
            if spent >= repeats:
                repeats = spent * min(MARGIN * (reached / target) ** 2, 4)
        else:
            if reached == math.inf:
                raise self._not_approached("no repeat got through all levels")
            warnings.warn(
                f"splitting has stopped at a relative error of {reached:.2g}, after "
                f"{spent * runs:,} runs at each of {len(levels):,} levels; a score= that follows "
                "the way to the condition more closely would do better",
                AccuracyWarning,
                caller_level(),
            )
        # Before the first passage that was seen, the error is that of one run more, and not 0.
        probability, scale = estimates.mean(axis=0), math.sqrt(spent - 1)
        error = np.maximum(estimates.std(axis=0) / scale, least.max() / spent * (probability == 0))
        error[error == 0] = 1 / (spent * runs)
        return probability, error, means.mean(), means.std() / scale

    def _choose_levels(self) -> list[float]:
        """Raises the level in small steps, and keeps it each time that enough runs have dropped out."""
        levels: list[float] = []
        runs, step, share, probability, spent = PILOT_RUNS, 0.0, 1.0, 1.0, 0
        state, level = self._start(runs), -NO_LEVEL
        while (is_on_way := (scores := self._scores(state)) > level).mean() >= 0.5:
            if spent > PILOT_BUDGET or probability < SMALLEST_PROBABILITY:
                raise self._not_approached(f"runs got as far as a score of {scores.max():g}")
            # Runs that tie go on, or drop out, together.
            base = float(np.quantile(scores[is_on_way], 0.5, method="lower"))
            further = self._advance(state, base + step)
            survivors, spent = int(further.stopped.sum()), spent + len(state)
            through = survivors / len(state)
            if step and through < SHARE / 2:
                step = step / 4 if step > 1e-6 * abs(base) + 1e-300 else 0.0
            elif survivors < FEWEST_SURVIVORS and len(state) < MOST_PILOT_RUNS:
                # From the start again if that is where they are, for new initial draws.
                size = min(8 * len(state), MOST_PILOT_RUNS)
                state = self._copies(state, size) if level > -NO_LEVEL else self._start(size)
            elif not survivors:
                if not is_on_way.all():
                    break
                raise self._not_approached(f"none of {len(state):,} runs got past {base:g}")
            else:
                level, share = base + step, share * through
                state = further.take(further.stopped)
                gain = float(np.median(self._scores(state))) - base
                step = max(2 * step, gain) if through > math.sqrt(math.sqrt(SHARE)) else step
                if share <= 1.5 * SHARE:
                    levels.append(level)
                    state, probability, share = self._copies(state, runs), probability * share, 1.0
                self._show(self._point)
        return [*levels, NO_LEVEL]

    def _repeats(
        self, levels: list[float], repeats: int, runs: int, done: tuple[float, float] | None = None
    ) -> tuple[Array, Array, Array]:
        """Of each repeat: its estimates over time, its mean time, and the weight of one run."""
        state, owners = self._start(repeats * runs), np.repeat(np.arange(repeats), runs)
        weights = np.full(repeats, 1 / runs)
        for place, level in enumerate(levels):
            state = self._advance(state, level)
            survivors = np.flatnonzero(state.stopped)
            owners = owners[survivors]
            if level == NO_LEVEL or not len(survivors):
                break
            counts = np.bincount(owners, minlength=repeats)
            weights *= counts / runs
            # Systematic resampling: each survivor gets its share of copies, rounded up or down.
            alive = np.flatnonzero(counts)
            marks = (np.arange(runs) + self._random.random((len(alive), 1))) / runs
            picks = (marks * counts[alive, None]).astype(int).clip(max=counts[alive, None] - 1)
            picks = (picks + (counts.cumsum() - counts)[alive, None]).ravel()
            state, owners = state.take(survivors[picks]), owners[picks]
            share = (done[0] + repeats * place / len(levels)) / done[1] if done else 0
            self._show(self._point + min(share, 1))
        stops, times = state.time[survivors], self._settings.times
        firsts = np.searchsorted(just_after(times), stops).clip(max=len(times) - 1)
        passed = np.bincount(owners * len(times) + firsts, minlength=repeats * len(times))
        estimates = passed.reshape(repeats, -1).cumsum(axis=1) * weights[:, None]
        means = np.bincount(owners, stops - self._settings.start, repeats) * weights
        return estimates, np.where(abs(estimates[:, -1] - 1) < 1e-12, means, np.nan), weights

    def _start(self, runs: int) -> State:
        return self._stepper.start(runs, seed=self._random, **self._options)

    def _advance(self, state: State, level: float) -> State:
        return state.advance(self._end, parameters={self._level: level})

    def _copies(self, state: State, runs: int) -> State:
        return state.take(np.resize(self._random.permutation(len(state)), runs))

    def _scores(self, state: State) -> Array:
        values = {s: state.time if s == time else state[s] for s in self._score.free_symbols}
        scores = np.broadcast_to(evaluate(self._score, values), len(state))
        if not np.isfinite(scores).all():
            raise SimulationError(
                f"the score {self._score} is not finite in some runs; give a score= that is"
            )
        return scores

    def _not_approached(self, finding: str) -> SimulationError:
        settings = self._settings
        return SimulationError(
            f"no run approaches {settings.stop} by time {self._end:g}"
            f"{varied_values(settings, self._point)}: with the score {self._score}, {finding} "
            f"(seed {settings.seed}). The condition may never hold. If it can, give a score= that "
            'rises in small steps on the way to it, or use method="master"'
        )


def _relative_error(estimates: Array) -> float:
    mean = estimates.mean()
    return float(estimates.std(ddof=1) / mean / math.sqrt(len(estimates))) if mean else math.inf
