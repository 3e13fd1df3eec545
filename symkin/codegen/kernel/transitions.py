"""What the master equation needs of a model beyond its propensities."""

import sympy

from symkin.calculus.solvable import reads_counts
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.propensities import Propensities
from symkin.codegen.lowering import OVER_INTERVAL, Lowering
from symkin.codegen.tree import Type, assign, place


class Transitions(Part):
    template = "transitions"

    def __init__(self, lowering: Lowering, stop: sympy.Basic | None) -> None:
        model = lowering.model
        self.propensities = Propensities(lowering)
        self.bounds = [
            assign(place("ranges", j, Type.INTERVAL), bounds(law, OVER_INTERVAL))
            for j, law in enumerate(self.propensities.laws if model.depends_on_time else ())
        ]
        conditions = [event.when for event in model.events] + [stop] * (stop is not None)
        self.by_counts = [int(reads_counts(model, when)) for when in conditions]
