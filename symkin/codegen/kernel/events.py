"""The conditions and assignments of events."""

from itertools import count

from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import INSTANT, STRETCH, Lowering
from symkin.codegen.state import kept
from symkin.codegen.tree import Type, assign, place
from symkin.model import time


class Events(Part):
    template = "events"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        self.events = events = model.events
        lowering.state.add(
            kept("held", "each condition, as last seen", length="EVENTS", type="mask")
        )
        conditions = [lowering.alone(event.when) for event in events]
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


def _at_instant(node: tree.Node) -> tree.Node:
    return tree.with_leaves(node, lambda leaf: INSTANT.get(leaf, leaf))
