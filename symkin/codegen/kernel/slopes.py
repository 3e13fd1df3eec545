"""How the reactions bear on each other: slopes, opposed pairs, and what may be rough."""

from collections import defaultdict

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.network import Rows, stoichiometry
from symkin.codegen.lowering import STRETCH, Lowering
from symkin.codegen.tree import Kind, Node, Type, assign, call, place
from symkin.model import time


class Slopes(Part):
    """The slope of each propensity by each species that reactions change, and the pairs."""

    template = "slopes"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        columns = stoichiometry(model)
        self.moving = {model.species[i]: i for column in columns for i, _ in column}
        self.largest_changes = [0] * len(model.species)
        laws = [reaction.propensity for reaction in model.reactions]
        reads = [sorted(self.moving[s] for s in f.free_symbols & self.moving.keys()) for f in laws]
        self.reads = Rows(reads)
        self.own = [dict(columns[j]).get(i, 0) for j, row in enumerate(reads) for i in row]
        self.statements: list[Node] = []
        for j, i in ((j, i) for j, row in enumerate(reads) for i in row):
            slope = lowering.alone(derivative(laws[j], model.species[i]))
            slope = slope if mass_action(model, j) else call("finite_or_zero", slope)
            self.statements.append(assign(place("slopes", len(self.statements)), slope))
        self.readers = [j for j, row in enumerate(reads) for _ in row]
        self.changers = [j for j, column in enumerate(columns) for _ in column]
        self.catalysed = sorted({j for j, n in zip(self.readers, self.own, strict=True) if not n})
        self.is_catalysed = [int(j in self.catalysed) for j in range(len(laws))]
        gains, squares = defaultdict(list), defaultdict(list)
        for e, (j, i) in enumerate(zip(self.readers, self.reads.entries, strict=True)):
            gains[j].append((1, tree.chain(Kind.PRODUCT, [place("slopes", e), place("change", i)])))
        for j, column in enumerate(columns):
            for i, n in column:
                squares[i].append((n * n, place("k", j)))
        self.applied = [assign(place("gain", j), tree.weighted_sum(gains[j])) for j in range(len(laws))]
        self.gross = [assign(place("change", i), tree.weighted_sum(squares[i])) for i in range(len(model.species))]

        directions = defaultdict(list)
        for j, column in enumerate(columns):
            for i, n in column:
                self.largest_changes[i] = max(self.largest_changes[i], abs(n))
            sign = 1 if column and column[0][1] > 0 else -1
            directions[tuple((i, sign * n) for i, n in column)].append((j, sign))
        pairs = [row for row in directions.values() if len({sign for _, sign in row}) == 2]
        self.members = Rows([[j for j, _ in row] for row in pairs])
        self.pair, self.sign = [-1] * len(laws), [0] * len(laws)
        for p, row in enumerate(pairs):
            for j, sign in row:
                self.pair[j], self.sign[j] = p, sign


class Guards(Part):
    """Bounds over a box of counts and a stretch of time, on what a step's two ends may not show."""

    template = "guards"

    def __init__(self, lowering: Lowering, slopes: Slopes) -> None:
        model, moving = lowering.model, slopes.moving
        self._lowering = lowering
        self._spans = {lowering.places[s]: place("box", i, Type.SPAN) for s, i in moving.items()}
        self._spans |= STRETCH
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
            parts = [call("bend", self._range(by[s]), self._spans[lowering.places[s]]) for s in by]
            parts += sorted(
                call("step_in" if isinstance(switch, sympy.Expr) else "turn_in", self._range(switch))
                for switch in switches
            )
            self.bends.append(assign(place("bends", n), tree.chain(Kind.SUM, parts)))
            change = call("width", bounds(lowering.alone(trend), STRETCH))
            self.trends.append(assign(place("trends", n), change))
        self.timed = [int(model.reactions[j].propensity.has(time)) for j in self.laws]
        self.curved = [int(species in curved) for species in model.species]
        # Those that read the time too cannot be left to the check after each firing.
        self.events: tuple[dict[int, Node], dict[int, Node]] = {}, {}
        for e, event in enumerate(model.events):
            if not event.when.free_symbols.isdisjoint(moving):
                self.events[event.when.has(time)][e] = self._range(event.when)

    def _range(self, expression: sympy.Basic) -> Node:
        return bounds(self._lowering.alone(expression), self._spans)


def _switches(*formulas: sympy.Expr) -> set[sympy.Basic]:
    """The conditions and stairs at which a formula may jump."""
    pieces = (piece for formula in formulas for piece in formula.atoms(sympy.Piecewise))
    conditions = {condition for piece in pieces for _, condition in piece.args} - {sympy.true}
    return conditions.union(*(f.atoms(sympy.floor, sympy.ceiling) for f in formulas))
