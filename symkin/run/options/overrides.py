"""A caller's parameter values and initial counts: fixed, swept, or one for each run."""

import sys
import warnings
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import sympy

from symkin.errors import ModelError, ModelWarning, caller_level
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.evaluate import evaluate, whole_counts
from symkin.model.symbols import suggestion, symbol
from symkin.model.values import Values, resolve
from symkin.results.settings import Override, Sweep, sweeps_of
from symkin.run.ensemble import Table
from symkin.run.options.checks import by_name, real_array
from symkin.run.options.layout import layout_of


def read_overrides(
    model: Model, parameters: Any, initial: Any, earlier: Sequence[Override] = ()
) -> tuple[Override, ...]:
    """The two options, checked against the model. Runs that go on were given `earlier` ones."""
    options: dict[Literal["parameters", "initial"], Any]
    options = {"parameters": parameters, "initial": initial}
    overrides = tuple(
        _read(model, option, name, value)
        for option, given in options.items()
        for name, value in by_name(given, option).items()
    )
    check_dimensions(overrides)
    given = {override.name for override in (*earlier, *overrides)}
    for sweep in sweeps_of(overrides):
        is_named_so = sweep.name in model.parameters or sweep.name in model.initial
        is_numeric = sweep.is_labelled and sweep.values.dtype.kind in "iuf"
        if is_named_so and is_numeric and sweep.name not in given:
            warnings.warn(
                f"the dimension {sweep.name!r} has the name of a value in the model, but its "
                "labels do not set it; give them as a value too, as a table's .reset_index() does, "
                "or rename the dimension",
                ModelWarning,
                stacklevel=caller_level(),
            )
    return overrides


def check_dimensions(overrides: Sequence[Override]) -> None:
    """Values that share a dimension are paired by their places, so their labels must agree."""
    known: dict[str, list[tuple[Override, Sweep]]] = {}
    for override in overrides:
        for sweep in override.sweeps:
            for other, its in known.setdefault(sweep.name, []):
                both = f"{other.name!r} and {override.name!r} share the dimension {sweep.name!r}"
                if len(its.values) != len(sweep.values):
                    raise ValueError(
                        f"{both}, but have {len(its.values):,} and {len(sweep.values):,} values"
                    )
                if its.is_labelled and sweep.is_labelled and its != sweep:
                    raise ValueError(
                        f"{both}, but label it differently; put them in one order with xarray.align"
                    )
            if all(sweep != its for _, its in known[sweep.name]):
                known[sweep.name].append((override, sweep))


def count_runs(overrides: Sequence[Override], runs: int) -> int:
    """The number of runs, which values along `run` set where it was left at 1."""
    lengths = [(o.name, o.values.shape[-1]) for o in overrides if o.kind == "per run"]
    if lengths and runs == 1:
        runs = lengths[0][1]
    for name, length in lengths:
        if length != runs:
            raise ValueError(
                f"{name!r} has {length:,} values along 'run', but there are {runs:,} runs"
            )
    return runs


def tables(
    model: Model, overrides: Sequence[Override], *, restored: bool = False
) -> tuple[Table, Table]:
    """The parameters and the initial counts of every run. `restored` counts follow no formula."""
    layout, sweeps = layout_of(model), sweeps_of(overrides)
    grid = tuple(len(sweep.values) for sweep in sweeps)
    given = {symbol(override.name): override.spread(sweeps) for override in overrides}
    parameters, counts = _consequences(model, given, restored)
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


def read_amounts(model: Model, initial: Any) -> tuple[Override, ...]:
    """The option `initial` of a method that follows means, which need not be whole."""
    given = by_name(initial, "initial").items()
    return tuple(_read(model, "initial", name, value, _amounts) for name, value in given)


def _counts(values: Any, name: str) -> Any:
    return np.asarray(whole_counts(values, name), np.int64)


def _amounts(values: Any, name: str) -> Any:
    amounts = values.astype(float)
    for amount in amounts[~((amounts >= 0) & (values <= 2**53))]:
        raise ModelError(
            f"the initial amount of {name!r} is {amount:g}, but must be from 0 to 2**53"
        )
    return amounts if (amounts % 1).any() else amounts.astype(np.int64)


def _read(
    model: Model,
    option: Literal["parameters", "initial"],
    name: str,
    given: Any,
    checked_counts: Callable[[Any, str], Any] = _counts,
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
    if values.ndim > 1 and not labelled:
        raise ValueError(
            f"{what} has the shape {values.shape}; give one value, a flat sequence to sweep, "
            "or an xarray.DataArray, whose dimensions have names"
        )
    if not values.size:
        raise ValueError(f"{what} is an empty sequence; give at least one value")
    values = checked_counts(values, name) if is_count else values.astype(float, copy=False)
    if not labelled or given.dims in ((), (name,)):
        return Override(name, option, "swept" if values.ndim else "fixed", values)
    along = tuple(_sweep(given, dimension) for dimension in given.dims if dimension != "run")
    if "run" not in given.dims:
        return Override(name, option, "swept", values, along)
    values = np.ascontiguousarray(np.moveaxis(values, given.dims.index("run"), -1))
    return Override(name, option, "per run", values, along)


def _sweep(given: Any, dimension: Any) -> Sweep:
    """Labels that are not finite numbers become text, which a file can hold."""
    labels = given[dimension].values
    if labels.dtype.kind not in "biuf" or not np.isfinite(labels).all():
        labels = np.array([str(label) for label in labels])
    return Sweep(str(dimension), np.array(labels.tolist()), dimension in given.coords)


def _consequences(model: Model, given: Values, restored: bool) -> tuple[Values, Values]:
    """The values given and those that formulas derive from them, at no cost for the rest."""
    if not given:
        return {}, {}
    layout = layout_of(model)
    changed = dict.fromkeys(given)
    formulas = {}
    read: set[sympy.Symbol] = set()
    for target, reads in layout.formula_reads.items():
        if restored and target in layout.species_columns:
            continue
        if target not in given and not changed.keys().isdisjoint(reads):
            changed[target] = None
            formulas[target] = model.formulas[target]
            read |= reads
    parameters = {
        p: model.parameters[p] for p in (*changed, *read) if p in layout.parameter_columns
    }
    counts = {s: model.initial[s] for s in formulas if s in layout.species_columns}
    rates, derived = resolve(formulas, parameters, counts, given)
    return rates, derived | {s: v for s, v in given.items() if s in layout.species_columns}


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
