"""What every stepper needs of a model: its sizes, a legend and its events."""

from dataclasses import dataclass
from itertools import count

from symkin.calculus.propensities import mass_action
from symkin.codegen.lowering import Lowering
from symkin.model import Model, time

_LONGEST_LEGEND = 400


@dataclass(frozen=True)
class Assignment:
    target: str
    code: str
    kind: str  # "count" or "parameter"
    place: int


@dataclass(frozen=True)
class EventCode:
    number: int
    note: str
    condition: str  # at the time `t`
    verdict: str | None  # over the span `t`, if the condition reads the time
    assignments: tuple[Assignment, ...]
    at_start: bool
    values_at_trigger: bool
    persistent: bool


@dataclass(frozen=True)
class Network:
    species: int
    parameters: int
    reactions: int
    legend: tuple[str, ...]
    coefficients: tuple[str, ...]  # mass action is never negative unless one of these is
    assigned: tuple[int, ...]
    events: tuple[EventCode, ...]
    timed_rates: bool

    @property
    def timed_events(self) -> tuple[EventCode, ...]:
        return tuple(event for event in self.events if event.verdict)

    @property
    def reads_time(self) -> bool:
        return self.timed_rates or bool(self.timed_events)

    @property
    def event_values(self) -> int:
        return max(1, sum(len(event.assignments) for event in self.events))


def lower_network(lowering: Lowering, *, coefficients: bool = False) -> Network:
    """With `coefficients`, lanes with a negative rate constant are marked for checks."""
    model = lowering.model
    laws = (mass_action(model, j) for j in range(len(model.reactions) if coefficients else 0))
    rates = dict.fromkeys(law.coefficient for law in laws if law)
    places = {parameter: i for i, parameter in enumerate(model.parameters)}
    return Network(
        species=len(model.species),
        parameters=len(model.parameters),
        reactions=len(model.reactions),
        legend=_legend(model),
        coefficients=tuple(
            dict.fromkeys(lowering.code(r) for r in rates if not (r.is_number and r.is_nonnegative))
        ),
        assigned=tuple(places[parameter] for parameter in model.assigned_parameters),
        events=_events(lowering),
        timed_rates=model.depends_on_time,
    )


def _legend(model: Model) -> tuple[str, ...]:
    if len(model.species) + len(model.parameters) + len(model.reactions) > _LONGEST_LEGEND:
        return ("Species, parameters and reactions are numbered from 0, in the model's order.",)
    return (
        *(f"x[{i}] is {species.name}" for i, species in enumerate(model.species)),
        *(f"p[{i}] is {parameter.name}" for i, parameter in enumerate(model.parameters)),
        *(f"reaction {j} is {reaction.label}" for j, reaction in enumerate(model.reactions)),
    )


def _events(lowering: Lowering) -> tuple[EventCode, ...]:
    model, places = lowering.model, count()
    return tuple(
        EventCode(
            number=number,
            note=f"event {event.label}",
            condition=lowering.code(event.when, clock="t"),
            verdict=lowering.bounds(event.when, {time: "t"}) if event.when.has(time) else None,
            assignments=tuple(
                Assignment(
                    target=lowering.renamed(target).name,
                    code=lowering.code(value, clock="t"),
                    kind="count" if target in model.initial else "parameter",
                    place=next(places),
                )
                for target, value in event.assign.items()
            ),
            at_start=event.at_start,
            values_at_trigger=event.values_at_trigger,
            persistent=event.persistent,
        )
        for number, event in enumerate(model.events)
    )
