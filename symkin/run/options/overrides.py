"""A caller's parameter values and initial counts: fixed, swept, or one for each run."""

import sys
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import sympy

from symkin.errors import ModelError
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.evaluate import evaluate, whole_counts
from symkin.model.symbols import suggestion, symbol
from symkin.model.values import Values, resolve
from symkin.results.settings import Override
from symkin.run.ensemble import Table
from symkin.run.options.checks import by_name, real_array
from symkin.run.options.layout import layout_of


def read_overrides(model: Model, parameters: Any, initial: Any) -> tuple[Override, ...]:
    """The two options, checked against the model."""
    options: dict[Literal["parameters", "initial"], Any]
    options = {"parameters": parameters, "initial": initial}
    return tuple(
        _read(model, option, name, value)
        for option, given in options.items()
        for name, value in by_name(given, option).items()
    )


def count_runs(overrides: Sequence[Override], runs: int) -> int:
    """The number of runs, which values along `run` set where it was left at 1."""
    per_run = [override for override in overrides if override.kind == "per run"]
    if per_run and runs == 1:
        runs = len(per_run[0].values)
    for override in per_run:
        if len(override.values) != runs:
            raise ValueError(
                f"{override.name!r} has {len(override.values):,} values along 'run', "
                f"but there are {runs:,} runs"
            )
    return runs


def tables(model: Model, overrides: Sequence[Override]) -> tuple[Table, Table]:
    """The parameters and the initial counts of every run."""
    layout = layout_of(model)
    grid = tuple(len(override.values) for override in overrides if override.kind == "swept")
    axes = iter(range(len(grid)))
    given = {}
    for override in overrides:
        shape = [1] * (len(grid) + 1)
        shape[next(axes) if override.kind == "swept" else -1] = -1
        given[symbol(override.name)] = override.values.reshape(shape)
    parameters, counts = _consequences(model, given)
    _check_rates(model, parameters)

    def table(row: Any, columns: Mapping[sympy.Symbol, int], changed: Values) -> Table:
        shared, varied = row.copy(), {}
        for key, values in changed.items():
            if values.size == 1:
                shared[columns[key]] = values.item()
            else:
                runs = values.shape[-1]
                spread = values if values.size == runs else np.broadcast_to(values, (*grid, runs))
                varied[columns[key]] = spread.reshape(-1, runs)
        drawn = (
            columns[key]
            for key in analysis_of(model).random_initial_values
            if key in columns and key not in given
        )
        return Table(shared, varied, tuple(drawn))

    return (
        table(layout.parameters, layout.parameter_columns, parameters),
        table(layout.initial, layout.species_columns, counts),
    )


def _read(
    model: Model, option: Literal["parameters", "initial"], name: str, given: Any
) -> Override:
    is_count = option == "initial"
    known = model.initial if is_count else model.parameters
    if name not in known:
        kind, other = ("species", "parameters") if is_count else ("parameter", "initial")
        elsewhere = name in model.initial or name in model.parameters
        hint = f"; set it with {other}=" if elsewhere else suggestion(name, known)
        raise ValueError(f"{option} gives {name!r}, which is not a {kind} of the model{hint}")
    what = f"the initial count of {name!r}" if is_count else f"parameter {name!r}"
    values = real_array(given, what)
    labelled = isinstance(given, getattr(sys.modules.get("xarray"), "DataArray", ()))
    if values.ndim > 1 or (labelled and given.dims not in ((), ("run",), (name,))):
        found = f"the dimensions {given.dims}" if labelled else f"the shape {values.shape}"
        raise ValueError(
            f"{what} has {found}; give one value, a flat sequence to sweep, "
            "or an xarray.DataArray along 'run'"
        )
    if not values.size:
        raise ValueError(f"{what} is an empty sequence; give at least one value")
    if is_count:
        values = np.asarray(whole_counts(values, name), np.int64)
    else:
        values = values.astype(float, copy=False)
    if labelled and given.dims == ("run",):
        return Override(name, option, "per run", values)
    return Override(name, option, "swept" if values.ndim else "fixed", values)


def _consequences(model: Model, given: Values) -> tuple[Values, Values]:
    """The values given and those that formulas derive from them, at no cost for the rest."""
    if not given:
        return {}, {}
    layout = layout_of(model)
    changed = dict.fromkeys(given)
    formulas = {}
    read: set[sympy.Symbol] = set()
    for target, reads in layout.formula_reads.items():
        if target not in given and not changed.keys().isdisjoint(reads):
            changed[target] = None
            formulas[target] = model.formulas[target]
            read |= reads
    parameters = {
        p: model.parameters[p] for p in (*changed, *read) if p in layout.parameter_columns
    }
    counts = {s: model.initial[s] for s in changed if s in layout.species_columns}
    return resolve(formulas, parameters, counts, given)


def _check_rates(model: Model, parameters: Values) -> None:
    known = layout_of(model).rates
    rates = {rate: reaction for p in parameters for rate, reaction in known.get(p, {}).items()}
    values: Mapping[sympy.Symbol, Any] = ChainMap(parameters, model.parameters)  # type: ignore[arg-type]
    for rate, reaction in rates.items():
        value = parameters[rate] if rate in parameters else evaluate(rate, values)
        good = (value >= 0) & (value < np.inf)
        if not good.all():
            raise ModelError(
                f"with the parameters given, reaction {reaction.label} has the rate "
                f"{rate} = {value[~good].flat[0]:g}, but a rate must be finite and not negative"
            )
