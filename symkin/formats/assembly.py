"""From what a reader found to a Model, with the checks that need the whole network."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy

from symkin.errors import ModelError
from symkin.formats.reading import SIGNED_ADVICE, Reading
from symkin.model import Event, Model, Reaction, time
from symkin.model.analysis import firing_formulas, given_law
from symkin.model.evaluate import evaluate
from symkin.model.network import stored_model

Values = Mapping[sympy.Expr, float]


class Direction(NamedTuple):
    """One way in which the file's reaction `key` runs."""

    key: str
    reaction: Reaction
    is_reverse: bool = False
    can_be_negative: bool = False  # whether it is reversible, with a law that may yet turn negative

    @property
    def law(self) -> sympy.Expr:
        """Mass action's own factors need no check."""
        return given_law(self.reaction)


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
    state = {s: n if type(n) is int else reading.value(n) for s, n in reading.initial.items()}
    values = {**reading.values, **state, time: 0.0}
    starts = {law: float(evaluate(law, values)) for law in {each.law for each in directions}}
    _check_ignored_reactants(reading, directions, events, starts)
    _check_start(reading, directions, state, starts)
    for direction in directions:
        direction.reaction._set(_file_id=reading.unescaped(direction.key))
    return stored_model(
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
    reading: Reading, directions: Sequence[Direction], events: Sequence[Event], starts: Values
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
    used = _made_or_read(reading, directions, events) | _may_increase(directions, starts)
    for member, direction in ignored:
        count = sympy.S.One * reading.initial[member]
        if member not in used and not reading.is_random(count) and reading.value(count) == 0:
            reading.constant.append(member)
            reading.note(
                "reactants that start at 0, and that nothing makes or reads, were taken for "
                "sources and made constant; they stay at 0, where rate equations would go below",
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
        expressions.update((event.when, *event.assign, *firing_formulas(event)))
    used = {member for expression in expressions for member in expression.free_symbols}
    for _, reaction, is_reverse, _ in directions:
        if not is_reverse:
            used.update(member for member, change in reaction.change.items() if change > 0)
        if reaction.rate is not None:
            used.update(reaction.reactants)
    return used


def _may_increase(directions: Sequence[Direction], starts: Values) -> set[sympy.Symbol]:
    """What a reaction can make by running backwards, unless it first falls below zero."""
    drifts: defaultdict[sympy.Symbol, float] = defaultdict(float)
    made = set()
    for direction in directions:
        for member, change in direction.reaction.change.items():
            drifts[member] += change * starts[direction.law]
            if change > 0 or direction.can_be_negative or starts[direction.law] < 0:
                made.add(member)
    return {member for member in made if not drifts[member] < 0}


def _check_start(
    reading: Reading, directions: Sequence[Direction], state: Values, starts: Values
) -> None:
    """Only a warning, since a run may start from other values than the file's."""
    buffered = set(reading.constant)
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
            reading.note(
                "laws that are not finite at the start will stop a run; look for a division by an "
                "amount that is 0",
                subject,
            )
