"""Choosing a reaction by weighted propensities, at the cost of choosing by plain ones."""

from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.guards import Guards
from symkin.codegen.kernel.propensities import Choice, Propensities
from symkin.codegen.kernel.slopes import Slopes
from symkin.codegen.lowering import Lowering
from symkin.codegen.tree import Kind, Node, assign, place


class Weighted(Part):
    """Each weight is multiplied once by the factors of its propensity that no firing changes."""

    template = "weighted"

    def __init__(
        self,
        lowering: Lowering,
        propensities: Propensities,
        choice: Choice,
        slopes: Slopes,
        guards: Guards,
    ) -> None:
        moving = {lowering.places[species] for species in slopes.moving}
        self.choice = choice
        self.scalings: list[Node] = []
        self.terms: list[tuple[Node, ...]] = []
        self.laws = [(j, propensities.laws[j]) for j in guards.laws]
        self.integrals: list[tuple[int, Node]] = []
        for j, law in enumerate(propensities.laws):
            law = propensities.places[j] if j in guards.laws else law
            factors = law.parts if law.kind is Kind.PRODUCT else (law,)
            varying = [f for f in factors if j in guards.laws or moving & set(tree.leaves(f))]
            fixed = [place("weights", j), *(f for f in factors if f not in varying)]
            self.scalings.append(assign(place("scaled", j), _product(fixed)))
            self.terms.append((_product([place("scaled", j), *varying[:-1]]), *varying[-1:]))
            if slopes.is_catalysed[j]:
                self.integrals.append((j, law))


def _product(factors: list[Node]) -> Node:
    return tree.chain(Kind.PRODUCT, factors)
