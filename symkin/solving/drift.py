"""A model's mean motion at any counts, also far outside the set of states."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from symkin.calculus.propensities import guarded_propensity
from symkin.calculus.solvable import reads_counts
from symkin.model import Model, time
from symkin.model.analysis import bursts_of
from symkin.model.evaluate import evaluate
from symkin.solving.task import Array

NEGLIGIBLE_RATE = 1e-20  # what a fading rate has faded to, as in timed_rates.pyx.j2


class Laws:
    """The formulas of the reactions that change the `followed` species. It holds no model."""

    def __init__(self, model: Model, followed: list[int], relevant: list[bool]) -> None:
        self.species = [model.species[number] for number in followed]
        self.everything = *model.parameters, *model.species
        self.propensities = {j: guarded_propensity(model, j) for j, r in enumerate(relevant) if r}
        self.changes = np.zeros((len(relevant), len(followed)))
        self.bursts: list[tuple[int, int, sympy.Expr]] = []
        for j in self.propensities:
            self.changes[j] = [model.changes[j].get(s, 0) for s in self.species]
            for s, size in bursts_of(model.reactions[j]).items():
                if s in self.species and s not in model.constant:
                    self.bursts.append((j, self.species.index(s), size))
        # Which way each reaction takes each count, and how far at the least.
        self.steps = self.changes.copy()
        for j, column, _ in self.bursts:
            self.steps[j, column] = max(self.steps[j, column], 0) + 1
        self.conditions = [e.when for e in model.events if reads_counts(model, e.when)]
        self.has_draws = bool(self.bursts or self.conditions)
        moving = set(model.dynamic)
        # The means of such a network follow linear equations, so it has no second well.
        self.is_linear = (
            not self.conditions
            and all(_is_affine(law, moving) for law in self.propensities.values())
            and all(moving.isdisjoint(size.free_symbols) for _, _, size in self.bursts)
        )


def _is_affine(law: sympy.Expr, species: set[sympy.Symbol]) -> bool:
    if species.isdisjoint(law.free_symbols) or law.is_Symbol:
        return True
    reading = [part for part in law.args if not species.isdisjoint(part.free_symbols)]
    is_linear = law.is_Add or law.is_Mul and len(reading) == 1
    return is_linear and all(_is_affine(part, species) for part in reading)


class Drift:
    """Those formulas with the `values` of all parameters and species, once rates are at rest."""

    def __init__(self, laws: Laws, values: Array, now: float) -> None:
        self.laws = laws
        self._known = dict(zip(laws.everything, values, strict=True)) | {time: now}

    def values_of(self, formula: sympy.Basic, counts: Array) -> Array:
        return np.broadcast_to(evaluate(formula, self._at(counts)), len(counts))

    def rates(self, counts: Array) -> Array:
        """Over (state, reaction). One that is negative or not finite does not fire."""
        rates, known = np.zeros((len(self.laws.changes), len(counts))), self._at(counts)
        for j, law in self.laws.propensities.items():
            rate = evaluate(law, known)
            rates[j] = np.where((rate > NEGLIGIBLE_RATE * law.has(time)) & (rate < np.inf), rate, 0)
        return rates.T

    def of(self, weights: Array, counts: Array, rates: Array) -> Array:
        """The mean rate of change of a weighted sum of counts; or of several, for a matrix."""
        with np.errstate(over="ignore", invalid="ignore"):
            # A reaction that leaves the sum as it is adds no rounding, however fast.
            drift = rates @ (self.laws.changes @ weights)
            for j, column, size in self.laws.bursts:
                flux = rates[:, j] * np.nan_to_num(self.values_of(size, counts))
                drift += np.multiply.outer(flux, weights[column])
        return drift

    def _at(self, counts: Array) -> Mapping[Any, Any]:
        return self._known | dict(zip(self.laws.species, counts.T, strict=True))
