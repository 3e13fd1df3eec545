"""First passage by multilevel splitting.

A pilot adapts the levels to the model, and a trial finds how many runs they need. Repeats that are
independent of both, and of each other, then give the estimate and its error.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy

from symkin.errors import AccuracyWarning, SimulationError, caller_level
from symkin.memory import once_per_model
from symkin.methods import SSA
from symkin.model import Model, time
from symkin.model.given import formula
from symkin.model.symbols import symbol
from symkin.passage.levels import Climb, Repeats
from symkin.passage.result import Array, Passage
from symkin.passage.sampling import NOT_ALL_PASSED
from symkin.passage.scores import Scored, gap_of
from symkin.run.failures import varied_values
from symkin.run.options import checks
from symkin.run.options.request import Options, Request, read_request, written_out_in
from symkin.run.workers.progress import progress_bar

PILOT_BUDGETS = 2**17, 2**23  # runs advanced: the first is tried for each score before the second
TRIAL_REPEATS, FEWEST_RUNS = 16, 64
ROUGH_ERROR = 0.4  # a trial with a larger one has missed the few repeats that matter
REPEATS = 32  # their spread then gives the error to about an eighth
MARGIN = 1.4  # on the runs, so that more are seldom needed: going on by results would bias them
RUNS_AT_ONCE = 2**20
BUDGET = 2**30  # runs times levels

Show = Callable[[float], None]
_scored: Callable[[Model], dict[bool, Scored]] = once_per_model(lambda model: {})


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
    found = []
    with progress_bar(settings.points, request.progress) as show:
        for point in range(settings.points):
            own = partial(_show_within, show, point)
            climbs = _piloted(request, point, score, own)
            found.append(_estimate(*_tried(climbs, own), target, own))
            if not found[-1][0][-1]:
                raise _not_approached(request, point, climbs[-1], score)
    probability, error, mean, spread = map(np.array, zip(*found, strict=True))
    if (worst := (error[:, -1] / probability[:, -1]).max()) > target:
        warnings.warn(
            f"splitting has stopped at a relative error of {worst:.2g}, at its limit of "
            f"{BUDGET:,} runs times levels; a score= that follows the way to the condition more "
            "closely would do better",
            AccuracyWarning,
            caller_level(),
        )
    return Passage(settings, "splitting", probability, error, (mean, spread, NOT_ALL_PASSED))


def _show_within(show: Show, point: int, share: float) -> None:
    show(point + min(share, 1))


def _piloted(request: Request, point: int, score: sympy.Expr, show: Show) -> list[Climb]:
    """Those with which some run passed: for the score, and for that which foresees delays."""
    settings, model = request.settings, request.settings.model
    values, random = settings.values_at(point), np.random.default_rng([settings.seed, point])
    options: dict[str, Any] = {"parameters": {}, "initial": {}, "start": settings.start}
    options |= {"threads": request.threads, "executor": request.executor, "progress": False}
    options["max_firings"] = settings.max_firings
    for override in settings.overrides:
        options[override.option][override.name] = values[override.name]
    known = {**model.parameters, **model.initial, time: settings.start}
    known |= {symbol(name): value for name, value in values.items()}
    late = {s for r in model.reactions if r.delay is not None for s in r.products}
    climbs = []
    for foresees in [True] * bool(late & score.free_symbols) + [False]:
        if foresees not in _scored(model):
            _scored(model)[foresees] = Scored(model, foresees)
        scored = _scored(model)[foresees]
        given = options["parameters"] | scored.last_starts(known, float(settings.times[-1]))
        own = options | {"parameters": given}
        climbs.append(Climb(settings, scored, score.xreplace(scored.expected), random, own))
    for budget in PILOT_BUDGETS[-len(climbs) :]:
        if passing := [climb for climb in climbs if climb.choose_levels(budget, show)]:
            return passing
    raise _not_approached(request, point, climbs[-1], score)


def _tried(climbs: list[Climb], show: Show) -> tuple[Climb, int, float]:
    """The best, with the runs in a repeat of its trial and the relative error of that."""
    runs = FEWEST_RUNS
    while True:
        trials = [climb.repeat(TRIAL_REPEATS, runs, lambda _: show(0)) for climb in climbs]
        errors = [_relative_error(trial.estimates[:, -1]) for trial in trials]
        if min(errors) <= ROUGH_ERROR or 4 * runs * TRIAL_REPEATS > RUNS_AT_ONCE:
            return climbs[int(np.argmin(errors))], runs, min(*errors, 1)
        runs *= 4


def _estimate(
    climb: Climb, tried: int, error: float, target: float, show: Show
) -> tuple[Array, Array, float, float]:
    """The probabilities and their errors, and the mean time and its error."""
    # In batches, until the runs are as many as foreseen and the error is as small as was asked.
    wanted = MARGIN * TRIAL_REPEATS * tried * (error / target) ** 2
    runs = int(np.clip(wanted / REPEATS, max(tried / 2, FEWEST_RUNS), RUNS_AT_ONCE / REPEATS))
    repeats, made, parts = max(wanted / runs, REPEATS), 0, []
    while made < repeats and (not made or made * runs * (len(climb.levels) + 1) < BUDGET):
        count = math.ceil(min(repeats - made, RUNS_AT_ONCE / runs))
        batch = partial(_show_part, show, made / repeats, count / repeats)
        parts.append(climb.repeat(count, runs, batch))
        found, made = Repeats(*map(np.concatenate, zip(*parts, strict=True))), made + count
        error = _relative_error(found.estimates[:, -1])
        if made >= repeats and target < error < math.inf:
            repeats = made * min(MARGIN * (error / target) ** 2, 4)
    probability, scale = found.estimates.mean(axis=0), math.sqrt(made - 1)
    spread = found.estimates.std(axis=0) / scale
    # Where the repeats all agree, the error is that of one run more or less, and not 0.
    spread = np.where(spread > 0, spread, found.least.max() / made)
    return probability, spread, found.mean_times.mean(), found.mean_times.std() / scale


def _show_part(show: Show, done: float, part: float, share: float) -> None:
    show(done + part * share)


def _relative_error(estimates: Array) -> float:
    mean = estimates.mean()
    return float(estimates.std(ddof=1) / mean / math.sqrt(len(estimates))) if mean else math.inf


def _not_approached(request: Request, point: int, climb: Climb, score: sympy.Expr) -> Exception:
    settings = request.settings
    return SimulationError(
        f"no run approaches {settings.stop} by time {settings.times[-1]:g}"
        f"{varied_values(settings, point)}: the score {score} got no further than about "
        f"{climb.highest:g} (seed {settings.seed}). The condition may never hold. If it can, "
        'give a score= that rises in small steps on the way to it, or use method="master"'
    )
