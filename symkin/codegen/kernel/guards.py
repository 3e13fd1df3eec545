"""Bounds on what the two ends of a step may not show."""

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.events import differences
from symkin.codegen.kernel.instants import after_instant
from symkin.codegen.kernel.slopes import Slopes
from symkin.codegen.lowering import OVER_INTERVAL, Lowering
from symkin.codegen.tree import Kind, Node, Type, assign, call, place
from symkin.model import time
from symkin.model.series import Interpolated


class Guards(Part):
    """Bounds over a box of counts and an interval of time, on what a step's ends may not show."""

    template = "guards"

    def __init__(self, lowering: Lowering, slopes: Slopes) -> None:
        model, moving = lowering.model, slopes.moving
        self._lowering = lowering
        self._intervals = {
            lowering.places[s]: place("box", i, Type.INTERVAL) for s, i in moving.items()
        }
        self._intervals |= OVER_INTERVAL
        self.laws = [
            j
            for j, reaction in enumerate(model.reactions)
            if not mass_action(model, j) and reaction.propensity.has(time, *moving)
        ]
        curved = {s for event in model.events for s in event.when.free_symbols}
        self.bends: list[Node] = []
        self.trends: list[Node] = []
        for n, j in enumerate(self.laws):
            law = model.reactions[j].propensity
            by = {s: derivative(law, s) for s in (model.species[i] for i in slopes.reads[j])}
            trend = derivative(law, time)
            switches = _switches(law, trend, *by.values())
            curved |= {s for s, slope in by.items() if slope.has(s)}
            curved.update(*(switch.free_symbols for switch in switches))
            parts = [
                call("bend", self._range(by[s]), self._intervals[lowering.places[s]]) for s in by
            ]
            parts += sorted(
                call(
                    "step_in" if isinstance(switch, sympy.Expr) else "turn_in", self._range(switch)
                )
                for switch in switches
            )
            self.bends.append(assign(place("bends", n), tree.chain(Kind.SUM, parts)))
            change = call("width", bounds(lowering.alone(trend), OVER_INTERVAL))
            self.trends.append(assign(place("trends", n), change))
        self.curved = [int(species in curved) for species in model.species]
        # Those that read the time too cannot be left to the check after each firing.
        ranges: tuple[dict[int, Node], dict[int, Node]] = {}, {}
        for e, event in enumerate(model.events):
            if not event.when.free_symbols.isdisjoint(moving):
                condition = after_instant(lowering, lowering.alone(event.when))
                ranges[event.when.has(time)][e] = bounds(condition, self._intervals)
        self.events = list(map(differences, ranges))

    @property
    def are_needed(self) -> bool:
        return bool(self.laws or any(self.events))

    def _range(self, expression: sympy.Basic) -> Node:
        return bounds(self._lowering.alone(expression), self._intervals)


def _switches(*formulas: sympy.Expr) -> set[sympy.Basic]:
    """The conditions and stairs at which a formula may jump."""
    pieces = (piece for formula in formulas for piece in formula.atoms(sympy.Piecewise))
    conditions = {condition for piece in pieces for _, condition in piece.args} - {sympy.true}
    readings = (reading for formula in formulas for reading in formula.atoms(Interpolated))
    tables = {reading for reading in readings if reading.args[0].kind == "step"}
    return conditions.union(*(f.atoms(sympy.floor, sympy.ceiling) for f in formulas), tables)
