"""Bounds, over an interval of time, on the parts of the rates that follow the clock."""

import sympy

from symkin.calculus.timed_rates import TimedRates
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.lowering import OVER_INTERVAL, Lowering
from symkin.codegen.state import Field
from symkin.codegen.tree import Node, Type, assign, place


class TimedRateBounds(Part):
    template = "timed_rates"

    def __init__(self, lowering: Lowering, timed_rates: TimedRates) -> None:
        def bounded(parts: list[sympy.Expr]) -> list[Node]:
            intervals = (bounds(lowering.alone(part), OVER_INTERVAL) for part in parts)
            return [
                assign(place("ranges", k, Type.INTERVAL), interval)
                for k, interval in enumerate(intervals)
            ]

        self.rates, self.switches, self.curves = map(bounded, timed_rates)
        lowering.state.add(
            Field("switches", "as at the start of a search", "SWITCHES + 1", "interval"),
            Field("peaks", "the greatest size of each curve so far", "CURVES + 1"),
        )
