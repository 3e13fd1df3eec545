"""Going on from where runs ended: from a result's arrays, and under new parameters."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from symkin import limits, methods
from symkin.codegen.job import Column, Status
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.draws import Draw
from symkin.model.symbols import first_few, symbol
from symkin.results.settings import Override, Settings
from symkin.results.upgrades import UNKNOWN_DRAW
from symkin.run import driver
from symkin.run.collectors.trajectories import Arrays
from symkin.run.ensemble import Ensemble, Table
from symkin.run.options import checks
from symkin.run.options.grid import ROUNDING
from symkin.run.options.layout import layout_of
from symkin.run.options.overrides import check_dimensions, tables
from symkin.run.options.request import Request, read_request
from symkin.run.run_states import RunStates, have_failed, starts_of


def resumed(
    old: Settings, arrays: Arrays, times: Any, options: dict[str, Any]
) -> tuple[Request, Ensemble]:
    """The request of `Result.resume`, and its runs."""
    model = old.model
    _check_recorded(old, arrays)
    method = methods.resolve(options.pop("method", old.method))
    inherited = {"seed": old.seed, "record": old.names, "runs": old.runs, "stop": old.stop}
    inherited |= {"max_firings": old.max_firings, "count_firings": "fired" in old.reaction_sums}
    inherited["count_spared"] = "leapt" in old.reaction_sums and isinstance(
        method, methods.Adaptive
    )
    if method.fixed_step:
        inherited["tau"] = old.tau
    if method.fixed_step or old.on_failure == "mark":
        inherited["on_failure"] = old.on_failure
    chosen: Any = inherited | options | {"start": _start(old, times, options)}
    request = read_request(model, method, times, chosen, earlier=old.overrides)
    new = request.settings
    if new.runs != old.runs:
        raise ValueError(f"resume goes on with the result's {old.runs:,} runs, not {new.runs:,}")
    if new.stop is None and np.isfinite(arrays.get("stop_times", np.nan)).any():
        raise ValueError(
            "runs that have stopped stay so: leave stop out, or give another condition"
        )
    overrides = merged(old.overrides, new.overrides)
    request = replace(request, settings=replace(new, overrides=overrides, leg=old.leg + 1))
    ensemble = driver.trajectory_ensemble(request)

    given = [symbol(override.name) for override in new.overrides]
    states = _saved_states(old, arrays, ensemble, given)
    if given:
        before = tables(model, old.overrides, restored=True)[0]
        # New sweeps come after the old, so each old point serves several in a row.
        before = before.repeated(ensemble.points // old.points)
        states = with_parameters(model, ensemble, states, before, given)
    # The stepper reads whole states, whether or not the new result could go on from them.
    saved = layout_of(model).saved
    width = saved.width if new.stop is None else saved.width_if_stopped
    if states.rows.shape[1] != width:
        rows = np.zeros((ensemble.size, width))
        rows[:, : saved.width] = states.rows[:, : saved.width]
        states = states._replace(rows=rows)
    extras = ensemble.extras._replace(state_width=width)
    return request, ensemble._replace(restored=states, extras=extras)


def merged(old: Collection[Override], new: Collection[Override]) -> tuple[Override, ...]:
    """An old sweep keeps its dimension even if its name gets a new value, as the runs differ."""
    swept = {override.name for override in old if override.is_dimension}
    for override in new:
        if override.name in swept and override.kind != "fixed":
            raise ValueError(
                f"{override.name!r} is swept already, so resume takes one value for it"
            )
    given = {override.name for override in new}
    both = (*(o for o in old if o.sweeps or o.name not in given), *new)
    check_dimensions(both)
    return both


def with_parameters(
    model: Model, ensemble: Ensemble, states: RunStates, before: Table, given: Collection[Any]
) -> RunStates:
    """The states, with NaN for the values that are to follow from the parameters `given`.

    A formula then follows them with the run's own draws. Only a draw whose arguments have changed
    is made again. What events or derivatives change keeps its present value unless it is given.
    """
    layout, analysis = layout_of(model), analysis_of(model)
    if not analysis.varying_parameters:
        return states
    saved, rows, shape = layout.saved, states.rows.copy(), (ensemble.points, ensemble.runs)
    draws = dict(zip(saved.initial_draws, rows[:, saved.draws].T, strict=True))
    old, new = (table.rows(*shape, to_draw=True)[0] for table in (before, ensemble.parameters))
    differ = np.broadcast_to(old != new, (*shape, new.shape[-1])).reshape(len(rows), -1)
    is_sound, columns = ~have_failed(rows), layout.parameter_columns
    changed = {p: differ[:, columns[p]] & is_sound for p in given if p in columns}
    unknown: set[sympy.Basic] = {d for d, values in draws.items() if values[0] == UNKNOWN_DRAW}

    def affected(formula: sympy.Basic) -> Any:
        return np.logical_or.reduce([changed[p] for p in formula.free_symbols if p in changed])

    for target, formula in model.formulas.items():
        if target in columns and target not in changed:
            is_drawn = columns[target] in ensemble.parameters.drawn
            changed[target] = affected(formula) & differ[:, columns[target]]
            if is_drawn and not unknown.isdisjoint(formula.atoms(Draw, sympy.Symbol)):
                unknown.add(target)
    for draw, values in draws.items():
        values[affected(draw) & is_sound] = np.nan
    moving = {*model.assigned_parameters, *model.derivatives}
    for column, p in enumerate(analysis.varying_parameters, saved.parameters.start):
        if p in given:
            rows[is_sound, column] = np.nan
        elif p not in moving and np.any(changed.get(p, False)):
            if p in unknown:
                raise ValueError(
                    f"{p.name!r} = {model.formulas[p]} would have to follow the new parameters, "
                    "but the symkin that made this result did not record each run's draws; give "
                    f"{p.name!r} a value too, or simulate again"
                )
            rows[changed[p], column] = np.nan
    return states._replace(rows=rows)


def _check_recorded(old: Settings, arrays: Arrays) -> None:
    layout = layout_of(old.model)
    if missing := sorted(layout.needed_to_resume.difference(old.species)):
        raise ValueError(
            "going on needs the last count of every species that can change, but the result did "
            f"not record {first_few([*map(repr, missing)], 5)}; simulate without record="
        )
    if arrays["run_states"].shape[-1] < layout.saved.width or (
        layout.saved.delay_width and "delays" not in arrays
    ):
        raise ValueError(
            "going on needs the state of the model's events, which the symkin that made this "
            "result did not record; simulate it again"
        )


def _start(old: Settings, times: Any, options: dict[str, Any]) -> float:
    start = max(float(old.times[-1]), old.start)
    if checks.finite_number(options.get("start", start), "start") != start:
        raise ValueError(f"resume starts at the last output, {start}, and takes no other start")
    check_not_before(times, start, f"the runs have reached time {start}, so they")
    return start


def check_not_before(times: Any, reached: float, subject: str) -> None:
    first = checks.real_array(times, "times").astype(float).min(initial=math.inf)
    if first < reached - ROUNDING * abs(reached):
        raise ValueError(
            f"{subject} cannot go on to {first}; times count from the same origin as before"
        )


def _saved_states(
    old: Settings, arrays: Arrays, ensemble: Ensemble, given: Collection[Any]
) -> RunStates:
    """Where each run of `ensemble` ended. It has the counts `given`, and those not recorded."""
    size, columns = old.points * old.runs, layout_of(old.model).species_columns
    last = arrays["counts"][..., -1, :].reshape(size, len(old.species))
    states = RunStates(last, np.ascontiguousarray(arrays["run_states"].reshape(size, -1)))
    if "delays" in arrays:
        delays = np.ascontiguousarray(arrays["delays"])
        states = states._replace(
            delays=delays, delays_from=starts_of(arrays["delay_counts"].ravel())
        )
    _check_saved(old.model, states)
    if ensemble.size != size:
        runs = np.arange(size).reshape(old.points, -1).repeat(ensemble.points // old.points, axis=0)
        states = states.taken(runs.ravel())
    shape = ensemble.points, ensemble.runs
    counts = np.empty((ensemble.size, len(columns)), np.int64)
    counts.reshape(*shape, len(columns))[:] = ensemble.initial.rows(*shape)[0]
    kept = {i: columns[s] for i, s in enumerate(map(symbol, old.species)) if s not in given}
    counts[:, list(kept.values())] = states.counts[:, list(kept)]
    return states._replace(counts=counts)


def _check_saved(model: Model, states: RunStates) -> None:
    """They may come from a file, and the stepper uses some as indices."""
    rows, delays, starts = states.rows, states.delays, states.delays_from
    status = rows[:, Column.STATUS]
    is_fit = 0 <= status.min() <= status.max() < len(Status)
    is_fit &= np.isfinite(rows[:, Column.TIME]).all()
    if is_fit and delays is not None and starts is not None:
        firings = analysis_of(model).reactions_and_events
        times, causes, values = delays[:, 0], delays[:, 1], delays[:, 2:]
        amounts = values[causes < len(model.reactions)]
        is_fit = (
            np.isin(causes, [n for n, cause in enumerate(firings) if cause.delay is not None]).all()
            and (np.diff(starts) >= 0).all()
            and starts[-1] == len(delays)
            and not np.isnan(times).any()
            and np.array_equal(amounts, np.clip(np.rint(amounts), 0, limits.COUNT))
        )
    if not is_fit:
        raise ValueError("the result's saved states or waiting delays are damaged")
