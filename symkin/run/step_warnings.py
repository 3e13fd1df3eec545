"""Warning that tau is too long: before the runs, from their start or from trials, or after them."""

import collections
import hashlib
import math
import warnings
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.errors import AccuracyWarning, StepSizeWarning, caller_level
from symkin.inspection.spectrum import eigenvalues
from symkin.inspection.step_check import rounded_down, warn_if_unstable
from symkin.model import Model
from symkin.model import time as clock
from symkin.model.analysis import analysis_of
from symkin.results.settings import Settings
from symkin.run import machine
from symkin.run.code import Code
from symkin.run.ensemble import Block, Ensemble, Table
from symkin.run.failures import OTHER_METHODS, varied_values
from symkin.run.options.layout import layout_of
from symkin.run.options.request import Request
from symkin.run.step_accuracy import worst_error

RETRIED_SHARE = 0.01
STARTS_CHECKED = 16
SAFETY = 0.25  # the step advised aims at this share of the error that is warned of
CALLS_REMEMBERED = 4096
VALUES_REMEMBERED = 256
# An error grows about in proportion to a rate, and the advised step is SAFETY of what would pass.
NEAR = 1 / SAFETY
_TRIED: dict[tuple[Any, ...], collections.deque[tuple[NDArray[Any], str]]] = {}


class Scope(NamedTuple):
    """What a check of tau has judged, so that a state's later advances need not repeat it."""

    leap: float
    parameters: NDArray[np.float64]  # the least of each, and the greatest

    @classmethod
    def of(cls, ensemble: Ensemble) -> "Scope":
        ranges = np.array([ensemble.parameters.shared] * 2)
        for index, column in ensemble.parameters.columns.items():
            ranges[:, index] = column.min(), column.max()
        return cls(_longest_leap(ensemble), ranges)

    def covers(self, other: "Scope") -> bool:
        is_no_longer = other.leap <= self.leap or math.isclose(other.leap, self.leap)
        return is_no_longer and _are_near(other.parameters, other.parameters.clip(*self.parameters))


def warn_before(code: Code, request: Request, settings: Settings, ensemble: Ensemble) -> bool:
    """Warn if the longest leap is unstable where the runs start, and return whether it is.

    Else warn if trial runs show a recorded mean or spread to be far off.
    """
    if not ensemble.leaps.any():
        return False
    model, longest = settings.model, _longest_leap(ensemble)
    ensemble = _as_new_runs(model, ensemble)
    starts = [_values_at(model, ensemble, *at) for at in _extremes(ensemble)]
    if any(warn_if_unstable(model, settings.method, longest, s, settings.start) for s in starts):
        return True
    if request.check and request.executor is None:
        values = np.array([list(start.values()) for start in starts])
        values[:, len(model.parameters) :] += 1  # so that a count of 0 is near one of 1
        ranges = np.array([values.min(axis=0), values.max(axis=0)])
        _warn_if_inaccurate(
            code.module, settings, ensemble, request.threads or machine.cores(), ranges
        )
    return False


def _warn_if_inaccurate(
    module: ModuleType, settings: Settings, ensemble: Ensemble, threads: int, ranges: NDArray[Any]
) -> None:
    """Trials are made once for all calls that differ only by NEAR in their `ranges` of values."""
    size = (ensemble.size // threads).bit_length()  # a much larger call affords more trials
    key = module.__name__, _recorded(ensemble), _digest(ensemble), size
    if len(_TRIED) >= CALLS_REMEMBERED:
        _TRIED.clear()
    tried = _TRIED.setdefault(key, collections.deque(maxlen=VALUES_REMEMBERED))
    for known, advice in reversed(tried):
        if _are_near(ranges, known):
            if advice and not np.array_equal(ranges, known):
                advice += ", which was made for an earlier call with nearby values"
            break
    else:
        tried.append((ranges, advice := _advice(module, settings, ensemble, threads)))
    if advice:
        warnings.warn(advice, AccuracyWarning, stacklevel=caller_level())


def _are_near(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return bool((abs(one - other) <= (NEAR - 1) * np.minimum(abs(one), abs(other))).all())


def _as_new_runs(model: Model, ensemble: Ensemble) -> Ensemble:
    """New runs that start from the counts and parameters which restored ones have reached."""
    if (states := ensemble.restored) is None:
        return ensemble
    layout, shape = layout_of(model), (ensemble.points, ensemble.runs)
    table, counts = ensemble.parameters, states.counts.T.astype(float)
    columns, varying = dict(table.columns), analysis_of(model).varying_parameters
    for parameter, values in zip(varying, states.rows[:, layout.saved.parameters].T, strict=True):
        if np.isfinite(values).all():
            columns[layout.parameter_columns[parameter]] = values.reshape(shape)
    return ensemble._replace(
        parameters=Table(table.shared, columns, tuple(set(table.drawn) - columns.keys())),
        initial=Table(ensemble.initial.shared, dict(enumerate(counts.reshape(-1, *shape)))),
        restored=None,
    )


def warn_if_retried(settings: Settings, retried: NDArray[np.int64]) -> None:
    """Warn if over 1% of the runs had a failed leap, overall or at one point of a sweep."""
    worst = int(retried.argmax())
    if retried.sum() > RETRIED_SHARE * settings.runs * settings.points:
        share = f"{retried.sum():,} of {settings.runs * settings.points:,} runs"
    elif retried[worst] > RETRIED_SHARE * settings.runs >= 1:
        share = f"{retried[worst]:,} of {settings.runs:,} runs{varied_values(settings, worst)}"
    else:
        return
    warnings.warn(
        f"method {settings.method.name!r} with tau = {settings.tau:g} had failed leaps in {share}. "
        "They were covered again in shorter steps, but the results may be biased: "
        f"try a smaller tau, {OTHER_METHODS}",
        StepSizeWarning,
        stacklevel=caller_level(),
    )


def _advice(module: ModuleType, settings: Settings, ensemble: Ensemble, threads: int) -> str:
    model, tau, places = settings.model, _longest_leap(ensemble), _extremes(ensemble)
    points = list(dict.fromkeys(point for point, _ in places))
    found = worst_error(module, ensemble, points, model, threads)
    if found is None:
        return ""
    point, error = found
    name = (*ensemble.recording.species, *ensemble.recording.observables)[error.column]
    when = f"at time {error.time:g}{varied_values(settings, point)}"
    if error.is_of_mean:
        effect = f"the mean of {name!r} by about {abs(error.size):.2g} standard deviations"
    else:
        effect = f"the standard deviation of {name!r} by about {error.size:+.0%}"
    values = _values_at(model, ensemble, point, 0) | {clock: settings.start}
    rate = float(np.abs(eigenvalues(model, values)).max(initial=0))
    # An error shrinks with the step, at least in proportion, once the fastest mode is resolved.
    enough = SAFETY * min(tau / error.excess, 1 / rate if rate else math.inf)
    return (
        f"method {settings.method.name!r} with tau = {settings.tau:g} moves {effect} {when}: trial "
        f"runs gave {error.found:.5g}, and {error.expected:.5g} with much shorter leaps. "
        f"Try tau = {rounded_down(enough):.2g}, {OTHER_METHODS}; check=False skips this estimate"
    )


def _recorded(ensemble: Ensemble) -> tuple[Any, ...]:
    observables = ensemble.recording.observables
    return ensemble.recording.species, *((name, o.formula) for name, o in observables.items())


def _digest(ensemble: Ensemble) -> bytes:
    """Of all the numbers that the trials depend on, but for parameters and counts."""
    drawn = ensemble.parameters.drawn, ensemble.initial.drawn
    digest = hashlib.sha256(repr((ensemble.start, ensemble.on_failure, drawn)).encode())
    for array in ensemble.times, ensemble.leaps, ensemble.series:
        digest.update(array.tobytes())
    return digest.digest()


def _longest_leap(ensemble: Ensemble) -> float:
    gaps = np.diff(ensemble.times, prepend=ensemble.start)
    return float((gaps / np.maximum(ensemble.leaps, 1)).max())


def _values_at(model: Model, ensemble: Ensemble, point: int, run: int) -> dict[Any, float]:
    part = ensemble.part(Block(slice(point, point + 1), slice(run, run + 1)))
    values: dict[Any, float] = {}
    for symbols, table in (model.parameters, part.parameters), (model.species, part.initial):
        values.update(zip(symbols, table.rows(1, 1)[0].ravel().tolist(), strict=True))
    return values


def _extremes(ensemble: Ensemble) -> list[tuple[int, int]]:
    """The first and last (point, run) at which each varied value is greatest, and least."""
    places: dict[tuple[int, int], None] = {}
    for column in (*ensemble.parameters.columns.values(), *ensemble.initial.columns.values()):
        for extreme in column.max(), column.min():
            for place in np.flatnonzero(column == extreme)[[-1, 0]]:
                places[divmod(int(place), column.shape[1])] = None
    return list(places)[:STARTS_CHECKED] or [(0, 0)]
