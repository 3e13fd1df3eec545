"""The conditions and assignments of events."""

import sympy

from symkin.calculus.equalities import within_rounding
from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.cases import Cases
from symkin.codegen.kernel.draws import drawing, evaluating
from symkin.codegen.kernel.instants import after_instant, at_execution, at_instant
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import INSTANT, OVER_INTERVAL, Lowering, Stage, reads_time
from symkin.codegen.state import Field, kept
from symkin.codegen.tree import Type, assign, place
from symkin.model.analysis import queued_values
from symkin.model.event import Event, stored_event
from symkin.model.expressions import Every
from symkin.model.series import Series

# The relative error within which two sides meet, and that within which they then stay equal: more,
# so that rounding cannot make one meeting into several.
_MEETING = tree.number(1e-15)
_PARTING = tree.number(1e-14)
_INSTANT = (
    kept("instant_end", "the last time that counts as the latest events' instant", "job.start"),
    kept("instant_start", "and the first while they run; then the last too", "job.start"),
    kept("next_trigger", "the next time of each sk.every", length="PERIODIC_TRIGGERS + 1"),
    Field("is_triggered", "the lanes that are at it", "PERIODIC_TRIGGERS + 1", "mask"),
    kept("crowded", "instants in a row that would be one at the last output", 0),
)


class Events(Part):
    """A stop condition is one more event, the last, which assigns nothing."""

    template = "events"

    def __init__(self, lowering: Lowering, stop: sympy.Basic | None) -> None:
        model = lowering.model
        stopping = [] if stop is None else [stored_event(stop, {}, name="stop", at_start=True)]
        self.events = events = (*model.events, *stopping)
        lowering.state.add(
            kept("held", "each condition, as last seen", length="EVENTS", type="mask")
        )
        self._lower_periodic_triggers(lowering)
        given = [_condition(lowering, e, event) for e, event in enumerate(events)]
        conditions = [after_instant(lowering, condition) for condition in given]
        self.conditions = [
            assign(place("holds", e, Type.MASK), tree.replaced(condition, INSTANT), _note(event))
            for e, (event, condition) in enumerate(zip(events, conditions, strict=True))
        ]
        self.instant_conditions = [
            assign(place("holds", e, Type.MASK), at_instant(lowering, condition))
            for e, condition in enumerate(given)
        ]
        self.timed = [e for e, node in enumerate(conditions) if reads_time(node)]
        self.by_counts = [e for e, node in enumerate(conditions) if tree.reads_counts(node)]
        self.possible_changes = differences(
            {e: bounds(conditions[e], OVER_INTERVAL) for e in self.timed}
        )
        self.count_changes = differences({e: self.conditions[e].parts[1] for e in self.by_counts})
        has_delays = any(event.delay is not None for event in events)
        self.has_instants = bool(self.timed or self.periodic or has_delays)
        if self.has_instants:
            lowering.state.add(*_INSTANT)
        numbers = {target: i for i, target in enumerate((*model.species, *model.parameters))}
        self.targets = Rows([[numbers[target] for target in event.assign] for event in events])
        self.keeps_values = [int(e.values_at_trigger and e.delay is None) for e in events]
        self._lower_delays(lowering)
        self.assignments = self._cases(
            lowering, [self._assignments(lowering, e) for e in range(len(events))]
        )
        lowering.state.add(
            Field("due_events", "how often each has been triggered and not yet run", "EVENTS"),
            Field("trigger_values", "of events, from trigger to execution", "ASSIGNMENTS + 1"),
            Field("fresh_values", "and as just computed", "ASSIGNMENTS + 1"),
        )

    def _cases(self, lowering: Lowering, cases: list[list[tree.Node]]) -> Cases:
        if self.has_instants:
            cases = [[at_execution(lowering, line) for line in case] for case in cases]
        return Cases(cases)

    def _lower_periodic_triggers(self, lowering: Lowering) -> None:
        self.periodic: dict[Every, int] = {}
        for e, event in enumerate(self.events):
            for trigger in sympy.ordered(event.when.atoms(Every)):
                self.periodic.setdefault(trigger, e)
        self.timetable = []
        for k, trigger in enumerate(self.periodic):
            lowering.bind(trigger, place("b.is_triggered", k, Type.MASK), Stage.STEP)
            for name, value in ("periods", trigger.period), ("firsts", trigger.first):
                self.timetable.append(assign(place(name, k), lowering.alone(value)))

    def _lower_delays(self, lowering: Lowering) -> None:
        delayed = [e for e, event in enumerate(self.events) if event.delay is not None]
        cases = {e: case for case, e in enumerate(delayed)}
        self.delay_of = [cases.get(e, -1) for e in range(len(self.events))]
        self.carried_from = Rows([queued_values(event) for event in self.events]).starts
        queued = [(self.events[e].delay, *queued_values(self.events[e])) for e in delayed]
        self.delays = queued and self._cases(lowering, [evaluating(lowering, q) for q in queued])
        if queued:
            lowering.state.add(
                kept("cancelled", "each event's delays begun before this one", 0, length="EVENTS"),
                Field("carried", "what came with the events that are due", self.carried_from[-1]),
            )

    def _assignments(self, lowering: Lowering, e: int) -> list[tree.Node]:
        event = self.events[e]
        carried = [place("b.carried", i) for i in range(*self.carried_from[e : e + 2])]
        if event.delay is not None and event.values_at_trigger:
            draws, values = [], carried
        else:
            formulas = list(event.assign.values())
            draws = list(map(assign, map(lowering.translate, queued_values(event)), carried))
            draws += drawing(lowering, formulas, drawn=queued_values(event))
            values = list(map(lowering.alone, formulas))
        places = (place("values", i) for i in range(*self.targets.starts[e : e + 2]))
        return [*draws, *map(assign, places, values, (target.name for target in event.assign))]


def differences(conditions: dict[int, tree.Node]) -> list[tree.Node]:
    """Statements that find where each event's condition, or its bounds, differ from `b.held`."""
    return [
        assign(
            place("lanes", n, Type.MASK),
            tree.call(
                "differ" if node.type is Type.MASK else "may_differ",
                node,
                place("b.held", e, Type.MASK),
                type=Type.MASK,
            ),
        )
        for n, (e, node) in enumerate(conditions.items())
    ]


def _condition(lowering: Lowering, number: int, event: Event) -> tree.Node:
    held, loose, strict = place("b.held", number, Type.MASK), sympy.Dummy(), sympy.Dummy()
    lowering.bind(loose, tree.call("pick", held, _PARTING, _MEETING), Stage.STEP)
    lowering.bind(strict, tree.call("pick", held, _MEETING, _PARTING), Stage.STEP)
    return lowering.alone(within_rounding(event.when, loose, strict, lowering.model.derivatives))


def _note(event: Event) -> str:
    """A label would describe a table, and the source must be the same for every table."""
    return (event.name or "by a table") if event.when.has(Series) else event.label
