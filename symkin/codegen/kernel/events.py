"""The conditions and assignments of events."""

from itertools import count

import sympy

from symkin.calculus.meetings import within_rounding
from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import INSTANT, STRETCH, Lowering, Stage
from symkin.codegen.state import kept
from symkin.codegen.tree import Type, assign, place
from symkin.model import time

# The relative error within which two sides meet, and that within which they then stay equal: more,
# so that rounding cannot make one meeting into several.
_MEETING = tree.number(1e-15)
_PARTING = tree.number(1e-14)


class Events(Part):
    template = "events"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        self.events = events = model.events
        lowering.state.add(
            kept("held", "each condition, as last seen", length="EVENTS", type="mask")
        )
        conditions = [_condition(lowering, e) for e in range(len(events))]
        self.conditions = [
            assign(place("holds", e, Type.MASK), _at_instant(condition), event.label)
            for e, (event, condition) in enumerate(zip(events, conditions, strict=True))
        ]
        self.timed = [e for e, event in enumerate(events) if event.when.has(time)]
        self.verdicts = [
            assign(place("verdicts", n, Type.VERDICT), bounds(conditions[e], STRETCH))
            for n, e in enumerate(self.timed)
        ]
        numbers = {target: i for i, target in enumerate((*model.species, *model.parameters))}
        self.targets = Rows([[numbers[target] for target in event.assign] for event in events])
        places = count()
        self.assignments = [
            [
                assign(place("values", next(places)), lowering.alone(value), target.name)
                for target, value in event.assign.items()
            ]
            for event in events
        ]


def _condition(lowering: Lowering, event: int) -> tree.Node:
    held, loose, strict = place("b.held", event, Type.MASK), sympy.Dummy(), sympy.Dummy()
    lowering.bind(loose, tree.call("pick", held, _PARTING, _MEETING), Stage.STEP)
    lowering.bind(strict, tree.call("pick", held, _MEETING, _PARTING), Stage.STEP)
    return lowering.alone(within_rounding(lowering.model.events[event].when, loose, strict))


def _at_instant(node: tree.Node) -> tree.Node:
    return tree.with_leaves(node, lambda leaf: INSTANT.get(leaf, leaf))
