"""The numbers that a run starts from: the model's own, a caller's overrides, and what follows."""

import graphlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from symkin import limits
from symkin.errors import ModelError
from symkin.model.draws import Draw
from symkin.model.evaluate import evaluate, whole_counts

Values = dict[sympy.Symbol, NDArray[np.float64]]

_LONGEST_CIRCLE_SHOWN = 20


def definition_order(reads: Mapping[Any, Iterable[Any]]) -> list[Any]:
    """The names, each after those that its definition reads."""
    graph = {name: [other for other in others if other in reads] for name, others in reads.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(map(str, error.args[1][:_LONGEST_CIRCLE_SHOWN]))
        raise ModelError(f"these names are defined by each other: {circle}") from None


def in_dependency_order(formulas: Mapping[sympy.Symbol, sympy.Expr]) -> dict[Any, sympy.Expr]:
    """The formulas, each after those that it reads."""
    reads = {target: sorted(f.free_symbols, key=lambda s: s.name) for target, f in formulas.items()}
    return {target: formulas[target] for target in definition_order(reads)}


def drawn_targets(formulas: Mapping[sympy.Symbol, sympy.Expr]) -> dict[Any, sympy.Expr]:
    """Of formulas in dependency order, those that hold a draw or read one that does."""
    drawn: dict[Any, sympy.Expr] = {}
    for target, formula in formulas.items():
        if formula.has(Draw) or drawn and not drawn.keys().isdisjoint(formula.free_symbols):
            drawn[target] = formula
    return drawn


def resolve(
    formulas: Mapping[sympy.Symbol, sympy.Expr],
    parameters: Mapping[sympy.Symbol, ArrayLike],
    counts: Mapping[sympy.Symbol, ArrayLike],
    overrides: Mapping[sympy.Symbol, ArrayLike],
) -> tuple[Values, Values]:
    """Checked parameter values and initial counts. Arrays among the overrides broadcast.

    A formula is evaluated anew unless its own target is overridden. A draw stands at its mean, and
    a count that follows from one at the nearest that a count can be.
    """
    values: dict[sympy.Symbol, Any] = dict(parameters.items()) | dict(counts.items())
    values.update(overrides)
    drawn = drawn_targets(formulas)
    for target, formula in formulas.items():
        if target not in overrides:
            values[target] = evaluate(formula, values)
            if target in drawn:
                typical = np.nan_to_num(values[target])
                is_count = target in counts
                values[target] = np.clip(np.rint(typical), 0, limits.COUNT) if is_count else typical
    return (
        {name: _finite(values[name], name) for name in parameters},
        {name: _count(values[name], name) for name in counts},
    )


def _count(value: Any, name: sympy.Symbol) -> NDArray[np.float64]:
    if type(value) is int and 0 <= value < 2**53:
        return np.asarray(value, dtype=float)
    return whole_counts(value, name)


def _finite(value: ArrayLike, name: sympy.Symbol) -> NDArray[np.float64]:
    numbers = np.asarray(value, dtype=float)
    if not np.isfinite(numbers).all():
        bad = numbers[~np.isfinite(numbers)].flat[0]
        raise ModelError(f"parameter {name.name!r} is {bad}, but must be a finite number")
    return numbers
