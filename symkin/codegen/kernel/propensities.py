"""The propensities, and the choice of one reaction by them."""

import math
from collections import defaultdict
from typing import NamedTuple

from symkin.calculus.propensities import guarded_propensity, mass_action
from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.network import Column, stoichiometry
from symkin.codegen.kernel.time_factors import TimeFactors
from symkin.codegen.lowering import Lowering, Stage
from symkin.codegen.state import Field
from symkin.codegen.tree import Kind, Node
from symkin.model.analysis import analysis_of

_ONE_BLOCK = 8  # reactions; more are summed in blocks, which keeps the chains of additions short
# What choice.h can look up within a register.
_MOST_LOOKED_UP = 32
_LOOKED_UP_CHANGES = range(-8, 8)
_SLOW_LANES = (
    Field("needs_checks", "lanes with a negative rate constant or a count near 2**53", type="mask"),
    Field("slow_path", "those, and lanes whose firings are within a few ticks", type="mask"),
)


class Propensities(Part):
    template, section = "reactions", "propensities"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        reactions = model.reactions
        self.laws = [lowering.alone(guarded_propensity(model, j)) for j in range(len(reactions))]
        self.places = lowering.declare(
            Field("a", "propensities"), range(len(reactions)), Stage.STEP
        )
        self.statements = list(
            map(tree.assign, self.places, self.laws, (r.label for r in reactions))
        )


class Term(NamedTuple):
    factors: tuple[Node, ...]  # two, where their product can be fused with the sum
    checked: bool  # whether it could be negative


class Choice(Part):
    """Choosing and firing one reaction in each lane.

    The unrolled form is several times as fast. The tabled one keeps a leaping module small.
    """

    template = "choice"

    def __init__(self, lowering: Lowering, propensities: Propensities, *, unrolled: bool) -> None:
        model, laws = lowering.model, propensities.laws
        self.unrolled = unrolled
        varies = analysis_of(model).rates_vary_between_firings
        self.time_factors = TimeFactors(lowering, laws) if varies else None
        lowering.state.add(*_SLOW_LANES)
        if not unrolled:
            return
        forms = [mass_action(model, j) for j in range(len(laws))]
        self.terms = [
            Term(_halves(law) if form else (law,), checked=not form)
            for law, form in zip(laws, forms, strict=True)
        ]
        self.block = _ONE_BLOCK if len(laws) <= _ONE_BLOCK else math.isqrt(len(laws) - 1) + 1
        rates = dict.fromkeys(lowering.alone(form.coefficient) for form in forms if form)
        self.coefficients = [r for r in rates if r.kind is not Kind.NUMBER or r.value < 0]
        columns = stoichiometry(model)
        self.effects = _effects(columns)
        self.row_length = max(map(len, columns), default=0)
        # The padding is spread over the species, since additions to one count wait for each other.
        padding = [(e, 0) for e in range(self.row_length)]
        self.rows = [entry for c in (*columns, []) for entry in (*c, *padding[len(c) :])]


def _halves(law: Node) -> tuple[Node, ...]:
    if law.kind is not Kind.PRODUCT or tree.fraction(law)[1]:
        return (law,)
    return tree.chain(Kind.PRODUCT, law.parts[:-1]), law.parts[-1]


def _effects(columns: list[Column]) -> dict[int, list[int]]:
    """For each species that changes, its change by each reaction; empty if they do not fit."""
    changes = {n for column in columns for _, n in column}
    if len(columns) > _MOST_LOOKED_UP or not changes <= set(_LOOKED_UP_CHANGES):
        return {}
    rows: dict[int, list[int]] = defaultdict(lambda: [0] * _MOST_LOOKED_UP)
    for j, column in enumerate(columns):
        for species, change in column:
            rows[species][j] = change
    return dict(sorted(rows.items()))
