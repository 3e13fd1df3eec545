"""Bounds, over a stretch of time, on the parts of the rates that follow the clock."""

import sympy

from symkin.calculus.inputs import Inputs
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.lowering import STRETCH, Lowering
from symkin.codegen.state import Field
from symkin.codegen.tree import Node, Type, assign, place


class InputBounds(Part):
    template = "inputs"

    def __init__(self, lowering: Lowering, inputs: Inputs) -> None:
        def bounded(parts: list[sympy.Expr]) -> list[Node]:
            spans = (bounds(lowering.alone(part), STRETCH) for part in parts)
            return [assign(place("ranges", k, Type.SPAN), span) for k, span in enumerate(spans)]

        self.drives, self.switches, self.curves = map(bounded, inputs)
        lowering.state.add(Field("peaks", "the greatest size of each curve so far", "CURVES + 1"))
