"""From what a reader found to a Model, with the checks that need the whole network."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy

from symkin.errors import ModelError
from symkin.formats.reading import SIGNED_ADVICE, Reading
from symkin.model import Event, Model, Reaction, time
from symkin.model.evaluate import evaluate


class Direction(NamedTuple):
    """One way in which the file's reaction `key` runs."""

    key: str
    reaction: Reaction
    is_reverse: bool = False

    @property
    def law(self) -> sympy.Expr:
        """The rate or the custom propensity. Mass action's own factors need no check."""
        return self.reaction.propensity if self.reaction.rate is None else self.reaction.rate


def assemble(
    reading: Reading, directions: Sequence[Direction], events: Sequence[Event], name: str | None
) -> Model:
    """The model of a file that has been read to its end."""
    reading.finish([direction.key for direction in directions])
    if not (reading.initial or reading.parameters or reading.observables):
        raise ModelError(
            "the model declares no species and no parameter with a value, so there is nothing to "
            "simulate"
        )
    _check_ignored_reactants(reading, directions, events)
    _check_start(reading, directions)
    return Model(
        [direction.reaction for direction in directions],
        reading.initial,
        reading.parameters,
        constant=reading.constant,
        observables=reading.observables,
        events=events,
        name=name,
        derivatives=reading.derivatives,
    )


def _check_ignored_reactants(
    reading: Reading, directions: Sequence[Direction], events: Sequence[Event]
) -> None:
    """Rate equations take a reactant that its law ignores below zero. A count stops there."""
    buffered = set(reading.constant)
    ignored = [
        (member, direction)
        for direction in directions
        if direction.reaction.rate is None and direction.law != 0
        for member, change in direction.reaction.change.items()
        if change < 0 and member not in buffered and not direction.law.has(member)
    ]
    if not ignored:
        return
    used = _made_or_read(reading, directions, events)
    for member, direction in ignored:
        if member not in used and reading.value(sympy.S.One * reading.initial[member]) == 0:
            reading.constant.append(member)
            reading.note(
                "reactants that start at 0, and that nothing makes or reads, were taken for "
                "sources and made constant",
                member.name,
            )
        else:
            reading.note(
                "reactants that their law ignores will stop the reaction when they run out; mark "
                "them as boundary species ($ in Antimony and .net) if they should not",
                f"{member.name} in {direction.key}{' (reverse)' * direction.is_reverse}",
            )


def _made_or_read(
    reading: Reading, directions: Sequence[Direction], events: Sequence[Event]
) -> set[sympy.Symbol]:
    expressions = {*reading.observables.values(), *(direction.law for direction in directions)}
    expressions.update(reading.derivatives.values())
    for event in events:
        expressions.update((event.when, *event.assign, *event._formulas))
    used = {member for expression in expressions for member in expression.free_symbols}
    for _, reaction, is_reverse in directions:
        if not is_reverse:  # A source that its own reaction refills is still a source.
            used.update(member for member, change in reaction.change.items() if change > 0)
        if reaction.rate is not None:
            used.update(reaction.reactants)
    return used


def _check_start(reading: Reading, directions: Sequence[Direction]) -> None:
    """Only a warning, since a run may start from other values than the file's."""
    state = {s: n if type(n) is int else reading.value(n) for s, n in reading.initial.items()}
    values, buffered = {**reading.values, **state, time: 0.0}, set(reading.constant)
    starts = {law: float(evaluate(law, values)) for law in {each.law for each in directions}}
    for direction in directions:
        value, reaction = starts[direction.law], direction.reaction
        if 0 <= value < math.inf:
            continue
        subject = f"{direction.key} ({value:g})"
        if -math.inf < value < 0:
            # The Model would refuse these, with no advice.
            is_fixed = direction.law.free_symbols <= reading.values.keys()
            if direction.law.is_Number or is_fixed and reaction.rate is not None:
                raise ModelError(f"the rate of reaction {subject} is negative; {SIGNED_ADVICE}")
            reading.note(
                f"laws that are negative at the start cannot run as they are; {SIGNED_ADVICE}",
                subject,
            )
        elif all(s in buffered or state[s] + n >= 0 for s, n in reaction.change.items()):
            reading.note("laws that are not finite at the start will stop a run", subject)
