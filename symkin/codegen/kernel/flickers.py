"""Pairs whose equilibrium is binomial, such as the two states of a promoter."""

import sympy

from symkin.calculus.propensities import guarded_propensity, mass_action
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.slopes import Slopes, degree
from symkin.model import Model
from symkin.model.analysis import firing_formulas


class Flickers(Part):
    """Pairs X <-> Y of first order, whose species all else reads linearly and never changes."""

    template = "flickers"

    def __init__(self, model: Model, slopes: Slopes) -> None:
        watched = {
            symbol
            for event in model.events
            for formula in (event.when, *firing_formulas(event))
            for symbol in formula.free_symbols
        }
        self.pairs: list[list[int]] = []
        for pair in (slopes.members[p] for p in range(len(slopes.members.starts) - 1)):
            species = set(model.changes[pair[0]])
            others = (j for j in range(len(model.reactions)) if j not in pair)
            if (
                len(pair) == 2
                and all(_converts(model, j) for j in pair)
                and species.isdisjoint(watched)
                and all(_only_reads_linearly(model, j, species) for j in others)
            ):
                self.pairs.append(list(pair))
        self.members = [j for pair in self.pairs for j in pair]
        self.is_member = [int(j in self.members) for j in range(len(model.reactions))]


def _converts(model: Model, index: int) -> bool:
    """Whether each molecule turns into one of another species, at a rate that is fixed."""
    form, changes = mass_action(model, index), model.changes[index]
    return sorted(changes.values()) == [-1, 1] and form is not None and len(form.factors) == 1


def _only_reads_linearly(model: Model, index: int, species: set[sympy.Symbol]) -> bool:
    law = guarded_propensity(model, index)
    return species.isdisjoint(model.changes[index]) and degree(law, species) <= 1
