"""Warning that a long call of the adaptive method has in effect been the SSA, and saying why."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin import limits
from symkin.codegen.job import Tally
from symkin.errors import SpeedWarning, caller_level
from symkin.model import Model, time
from symkin.model.analysis import analysis_of
from symkin.model.evaluate import evaluate
from symkin.results.settings import Settings

LONG_CALL = 3e8  # exact firings in all: a second or more
LONG_RUN = 1e5  # and in one run; shorter runs have too little to gain
MOSTLY_EXACT = 1000  # firings for each step, which costs as much as some hundreds
STATES_SAMPLED = 1000


def warn_if_exact(settings: Settings, arrays: Mapping[str, NDArray[Any]]) -> None:
    tallies = arrays["tallies"].reshape(-1, len(Tally)).sum(axis=0)
    firings, runs = tallies[Tally.FIRINGS], settings.points * settings.runs
    if firings < max(LONG_CALL, LONG_RUN * runs, MOSTLY_EXACT * tallies[Tally.IMPLICIT]):
        return
    warnings.warn(
        f"method 'adaptive' spent nearly all its time on exact firings, {firings / runs:.2g} a "
        f"run, as method 'ssa' would: {_obstacle(settings, arrays)}. The result is sound",
        SpeedWarning,
        stacklevel=caller_level(),
    )


def _obstacle(settings: Settings, arrays: Mapping[str, NDArray[Any]]) -> str:
    """Judged from the reaction that is busiest at the outputs."""
    model = settings.model
    if len(model.reactions) > limits.ADAPTIVE_REACTIONS:
        return f"it does not leap a model of over {limits.ADAPTIVE_REACTIONS} reactions"
    values = _states(settings, arrays)
    rates = [np.nan_to_num(evaluate(r.propensity, values)).mean() for r in model.reactions]
    j = int(np.argmax(rates))
    busiest, changed = f"the busiest reaction, {model.reactions[j].label},", model.changes[j]
    if j in analysis_of(model).delayed_or_bursty:
        return f"{busiest} has a delay or a random coefficient"
    for feature, species in _features(model, settings.stop).items():
        if name := next((s.name for s in changed if s in species), None):
            return f"{busiest} changes {name!r}, {feature}"
    if not changed:
        return f"{busiest} changes nothing"
    scarcest = min(changed, key=lambda species: np.median(values[species]))
    return (
        f"{busiest} changes {scarcest.name!r}, of about {np.median(values[scarcest]):.3g} "
        "molecules, whose fluctuations could not be averaged within the tolerance"
    )


def _states(settings: Settings, arrays: Mapping[str, NDArray[Any]]) -> dict[sympy.Symbol, Any]:
    """Some of the recorded states. What was not recorded stands at its start."""
    model, recorded = settings.model, arrays["counts" if "counts" in arrays else "mean"]
    values: dict[sympy.Symbol, Any] = {**model.parameters, **model.initial}
    by_name = {symbol.name: symbol for symbol in values}
    values |= {by_name[o.name]: np.median(o.values) for o in settings.overrides}
    values[time] = settings.times.mean()
    if settings.species:
        rows = recorded.reshape(-1, recorded.shape[-1])
        rows = rows[np.linspace(0, len(rows) - 1, STATES_SAMPLED).astype(int)]
        values |= {by_name[name]: rows[:, i] for i, name in enumerate(settings.species)}
    return values


def _features(model: Model, stop: sympy.Basic | None) -> dict[str, set[sympy.Symbol]]:
    """The species that each feature keeps exact, always or when it is near."""
    analysis = analysis_of(model)
    sides = sympy.Tuple(*model.derivatives.values())
    conditions = sympy.Tuple(*(event.when for event in model.events))
    return {
        "which a burst or a delay makes or reads": analysis.followed_by_firings,
        "which a continuous variable reads": sides.free_symbols,
        "which the stop condition reads": sympy.Tuple(*[] if stop is None else [stop]).free_symbols,
        "which an event's condition reads": conditions.free_symbols,
    }
