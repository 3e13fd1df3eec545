"""The linearised network, from which the adaptive stepper predicts, checks and solves a leap."""

from collections import defaultdict

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.lu import LU
from symkin.codegen.kernel.network import stoichiometry
from symkin.codegen.lowering import STRETCH, Lowering
from symkin.codegen.tree import Kind, Type, place
from symkin.model import time

_MOST_GROUPS = 8


class Linearisation(Part):
    """The moving species are those that reactions change, numbered in the order of the pivots."""

    template = "linearisation"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        by_place = stoichiometry(model)
        changed = {model.species[i]: i for column in by_place for i, _ in column}
        laws = [reaction.propensity for reaction in model.reactions]
        reads = [sorted(changed[s] for s in law.free_symbols if s in changed) for law in laws]
        entries = {(i, k) for j, column in enumerate(by_place) for i, _ in column for k in reads[j]}
        self.lu = lu = LU(sorted(changed.values()), entries)
        self.columns = [sorted((lu.position[i], n) for i, n in column) for column in by_place]
        self.largest_changes = [0] * lu.size
        self.slopes: list[tuple[int, int, tree.Node]] = []  # of a reaction, by a moving species
        responses, jacobian, directions = defaultdict(list), defaultdict(list), defaultdict(list)
        for j, column in enumerate(self.columns):
            for i in reads[j]:
                slope, k = place("w.slope", len(self.slopes)), lu.position[i]
                value = lowering.alone(derivative(laws[j], model.species[i]))
                value = value if mass_action(model, j) else tree.call("finite_or_zero", value)
                self.slopes.append((j, k, value))
                responses[j].append(tree.chain(Kind.PRODUCT, [slope, place("d", k)]))
                for u, n in column:
                    jacobian[u, k].append((n, slope))
            for u, n in column:
                self.largest_changes[u] = max(self.largest_changes[u], abs(n))
            if column:
                sign = 1 if column[0][1] > 0 else -1
                directions[tuple((u, sign * n) for u, n in column)].append((j, sign))
        self.responses = [tree.chain(Kind.SUM, responses[j]) for j in range(len(laws))]
        self.jacobian = [tree.weighted_sum(jacobian[pair]) for pair in lu.entries]
        # Changes and the reactions that make them or their opposites. A group costs one solve.
        count = min(len(directions), _MOST_GROUPS)
        self.groups = [list(directions.items())[first::count] for first in range(count)]
        self._guard(lowering, {j: law for j, law in enumerate(laws) if not mass_action(model, j)})

    def _guard(self, lowering: Lowering, laws: dict[int, sympy.Expr]) -> None:
        """Bounds that keep a leap from passing over what its two ends do not show."""
        model = lowering.model
        box = {model.species[i]: place("w.box", u, Type.SPAN) for u, i in enumerate(self.lu.order)}
        spans = {lowering.places[species]: span for species, span in box.items()} | STRETCH

        def ranges(nodes: set[sympy.Basic]) -> list[tree.Node]:
            varying = sorted(lowering.translate(node) for node in nodes if node.has(time, *box))
            return [bounds(node, spans) for node in varying]

        laws = {j: law for j, law in laws.items() if law.has(time, *box)}
        pieces = {piece for law in laws.values() for piece in law.atoms(sympy.Piecewise)}
        self.conditions = ranges({condition for piece in pieces for _, condition in piece.args})
        self.stairs = ranges(
            {s for f in laws.values() for s in f.atoms(sympy.floor, sympy.ceiling)}
        )
        self.events = {
            e: bounds(lowering.alone(event.when), spans)
            for e, event in enumerate(model.events)
            if not event.when.free_symbols.isdisjoint(box)
        }
        self.switches = bool(self.conditions or self.stairs or self.events)
        self.laws = [bounds(lowering.alone(law), spans) for law in laws.values()]
        timed = {j: derivative(law, time) for j, law in laws.items() if law.has(time)}
        self.trends = {j: bounds(lowering.alone(slope), STRETCH) for j, slope in timed.items()}

    @property
    def cost(self) -> int:
        """The exact firings that take as long as a leap, from rough counts of vector operations."""
        reactions, lu, solves = len(self.columns), self.lu, 12 + 3 * len(self.groups)
        algebra = 2 * lu.operations + solves * (2 * len(lu.entries) + 4 * reactions) + 100 * lu.size
        return round((2500 + 400 * reactions + algebra) / (40 + 4 * reactions + 2 * lu.size))
