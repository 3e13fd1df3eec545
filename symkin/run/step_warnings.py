"""Warning that tau is too long: before the runs, from their start or from trials, or after them."""

import hashlib
import math
import warnings
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.errors import AccuracyWarning, StepSizeWarning, caller_level
from symkin.inspection.spectrum import eigenvalues
from symkin.inspection.step_check import rounded_down, warn_if_unstable
from symkin.model import Model
from symkin.model import time as clock
from symkin.results.settings import Settings
from symkin.run.ensemble import Block, Ensemble
from symkin.run.failures import OTHER_METHODS, varied_values
from symkin.run.step_accuracy import MOST_RUNS, worst_error

RETRIED_SHARE = 0.01
STARTS_CHECKED = 16
SAFETY = 0.25  # the step advised aims at this share of the error that is warned of
CALLS_REMEMBERED = 4096
_ADVICE: dict[tuple[Any, ...], str] = {}


def warn_before(settings: Settings, ensemble: Ensemble) -> bool:
    """Warn if the longest leap is unstable where the runs start. Returns whether it did."""
    if not ensemble.leaps.any():
        return False
    longest = _longest_leap(ensemble)
    return any(
        warn_if_unstable(settings.model, settings.method, longest, values, settings.start)
        for values in (_values_at(settings.model, ensemble, *at) for at in _extremes(ensemble))
    )


def warn_if_inaccurate(
    module: ModuleType, settings: Settings, ensemble: Ensemble, threads: int
) -> None:
    """Warn if trial runs show a recorded mean or spread to be far off. They are made once."""
    if not ensemble.leaps.any():
        return
    size = (ensemble.size // threads).bit_length()  # a much larger call affords more trials
    key = module.__name__, settings.names, _formulas(ensemble), _digest(ensemble), size
    advice = _ADVICE.get(key)
    if advice is None:
        advice = _advice(module, settings, ensemble, threads)
        if len(_ADVICE) >= CALLS_REMEMBERED:
            _ADVICE.clear()
        _ADVICE[key] = advice
    if advice:
        warnings.warn(advice, AccuracyWarning, stacklevel=caller_level())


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
    name, when = (
        settings.names[error.column],
        f"at time {error.time:g}{varied_values(settings, point)}",
    )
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


def _formulas(ensemble: Ensemble) -> tuple[Any, ...]:
    return tuple(observable.formula for observable in ensemble.recording.observables.values())


def _digest(ensemble: Ensemble) -> bytes:
    """Of all the numbers that the trials depend on."""
    tables = ensemble.parameters, ensemble.initial
    layouts = [(table.drawn, [(i, c.shape) for i, c in table.columns.items()]) for table in tables]
    digest = hashlib.sha256(repr((ensemble.start, ensemble.retry, layouts)).encode())
    columns = (column[:, :MOST_RUNS] for table in tables for column in table.columns.values())
    for array in (
        ensemble.times,
        ensemble.leaps,
        ensemble.series,
        *(t.shared for t in tables),
        *columns,
    ):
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
