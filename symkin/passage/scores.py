"""How near a run is to a condition, and the model in which a score can be compared with a level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from symkin.model import Event, Model, Reaction, time
from symkin.model.evaluate import evaluate
from symkin.model.symbols import symbol
from symkin.results.labels import unclashed
from symkin.run import Stepper
from symkin.run.options.layout import layout_of

# A delayed reaction takes its reactants at once, so one more of them counts its starts, downwards.
TICKETS = 2**40


def gap_of(condition: sympy.Basic, holds: bool = True) -> sympy.Expr:
    """An expression that rises to 0 as a run comes near to where the condition `holds`, or fails.

    Where all of several parts are needed, their gaps add up. Where one is enough, the least counts.
    """
    if isinstance(condition, sympy.Not):
        return gap_of(condition.args[0], not holds)
    if isinstance(condition, sympy.And | sympy.Or):
        gaps = [gap_of(part, holds) for part in condition.args]
        if isinstance(condition, sympy.And) == holds:
            return sympy.Add(*[sympy.Min(gap, 0) for gap in gaps])
        return sympy.Max(*gaps)
    if isinstance(condition, sympy.Eq | sympy.Ne):
        distance = abs(condition.lhs - condition.rhs)
        return -distance if isinstance(condition, sympy.Eq) == holds else distance
    if isinstance(condition, sympy.Rel):
        return condition.gts - condition.lts if holds else condition.lts - condition.gts
    return gap_of(condition.to_nnf(simplify=False), holds)


class Scored:
    """A model with one more parameter, the `level`. Its `stepper` holds nothing of the original.

    With `foresees`, it also counts the delayed products that will arrive before the end. A copy of
    a run shares those with it, so a score that waits for them would rise too late to be of use.
    """

    def __init__(self, model: Model, foresees: bool) -> None:
        def fresh(name: str) -> sympy.Symbol:
            return symbol(unclashed([name], layout_of(model).recordable)[0])

        self.level = fresh("level")
        self.expected: dict[sympy.Symbol, sympy.Expr] = {}  # each count with what is on its way
        self._delays: dict[sympy.Symbol, sympy.Expr] = {}  # by the parameter for the last start
        reactions, events = [*model.reactions], [*model.events]
        initial: dict[Any, Any] = {}
        parameters: dict[Any, Any] = {}
        typical = {**model.parameters, **model.initial, time: 0}
        for j, old in enumerate(model.reactions):
            if old.delay is None or not foresees:
                continue
            left, arrived, floor, last = (
                fresh(f"{name}_{j}") for name in ("tickets", "arrived", "floor", "last_start")
            )
            sides = {**old.reactants, left: 1}, {**old.products, arrived: 1}
            reactions[j] = Reaction(
                *sides, propensity=old.propensity, delay=old.delay, name=old.name or old.label
            )
            events.append(Event(time >= last, {floor: left}, at_start=True))
            initial |= {left: TICKETS, arrived: 0}
            parameters |= {floor: 0, last: 0}
            self._delays[last] = old.delay
            waiting = sympy.Max(TICKETS - sympy.Max(left, floor) - arrived, 0)
            for s, number in old.products.items():
                late = float(evaluate(sympy.S(number), typical)) - old.reactants.get(s, 0)
                if late > 0 and s not in model.constant:
                    self.expected[s] = self.expected.get(s, s) + late * waiting
        changes = {"initial": initial, "parameters": parameters | {self.level: 0.0}}
        self.stepper = Stepper(model.replace(reactions=reactions, events=events, **changes))

    def last_starts(self, values: Mapping[sympy.Symbol, Any], end: float) -> dict[Any, float]:
        """The parameters for the times after which a typical delay would end too late."""
        delays = {last: evaluate(delay, values) for last, delay in self._delays.items()}
        return {last: end - float(np.nan_to_num(delay)) for last, delay in delays.items()}
