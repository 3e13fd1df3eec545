"""Warning that tau is too long: before the runs from their start, or after from their failures."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.errors import StepSizeWarning, caller_level
from symkin.inspection.step_check import warn_if_unstable
from symkin.results.settings import Settings
from symkin.run.ensemble import Block, Ensemble
from symkin.run.failures import OTHER_METHODS, varied_values

RETRIED_SHARE = 0.01
STARTS_CHECKED = 16


def warn_before(settings: Settings, ensemble: Ensemble) -> bool:
    """Warn if the longest leap is unstable where the runs start. Returns whether it did."""
    if not ensemble.leaps.any():
        return False
    model = settings.model
    gaps = np.diff(ensemble.times, prepend=ensemble.start)
    longest = float((gaps / np.maximum(ensemble.leaps, 1)).max())
    for point, run in _extremes(ensemble):
        part = ensemble.part(Block(slice(point, point + 1), slice(run, run + 1)))
        values: dict[Any, float] = {}
        for symbols, table in (model.parameters, part.parameters), (model.species, part.initial):
            values.update(zip(symbols, table.rows(1, 1)[0].ravel().tolist(), strict=True))
        if warn_if_unstable(model, settings.method, longest, values, settings.start):
            return True
    return False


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


def _extremes(ensemble: Ensemble) -> list[tuple[int, int]]:
    """The first and last (point, run) at which each varied value is greatest, and least."""
    places: dict[tuple[int, int], None] = {}
    for column in (*ensemble.parameters.columns.values(), *ensemble.initial.columns.values()):
        for extreme in column.max(), column.min():
            for place in np.flatnonzero(column == extreme)[[-1, 0]]:
                places[divmod(int(place), column.shape[1])] = None
    return list(places)[:STARTS_CHECKED] or [(0, 0)]
