"""From expressions to statements on a batch, each computed no more often than it changes."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any

import sympy

from symkin.calculus.definitions import Definitions
from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.state import Field, State
from symkin.codegen.translation import Translator
from symkin.codegen.tree import Kind, Node, Type
from symkin.model import Model, time
from symkin.reserved import LiteralRate

# How often a value changes.
Stage = IntEnum("Stage", "RUN STEP ITERATION")

CLOCK = tree.place("b.t")
# The time as a kernel function's argument: an instant, or an interval.
INSTANT = {CLOCK: tree.place("t")}
OVER_INTERVAL = {CLOCK: tree.place("t", type=Type.INTERVAL)}

_STORES = {
    Stage.RUN: Field("c", "constants of a run", kept=True),
    Stage.STEP: Field("e", "values of the old state and the noise"),
    Stage.ITERATION: Field("g", "values of the new state"),
}
_LONGEST_CHEAP_SUM = 3


def reads_time(node: Node) -> bool:
    return CLOCK in tree.leaves(node)


class Lowering:
    """The places of a model's values in a batch, and the statements that fill the shared ones."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.state = State()
        self.translate = Translator(self._place_of)
        self.definitions = Definitions([])
        self.places: dict[sympy.Basic, Node] = {time: CLOCK}
        self._stages = {CLOCK: Stage.STEP}
        self._stored: dict[tuple[Node, bool], Node] = {}
        self._pending: dict[Stage, list[Node]] = {stage: [] for stage in Stage}
        self._filled = dict.fromkeys(Stage, 0)
        self.declare(Field("x", "counts", kept=True), model.species, Stage.STEP)
        self.declare(Field("p", "parameters", kept=True), list(model.parameters), Stage.RUN)
        for species in model.constant:  # constants are worked out again after every event
            self._stages[self.places[species]] = Stage.RUN

    def declare(self, field: Field, symbols: Sequence[Any], stage: Stage) -> list[Node]:
        """Add an array to the batch, with a place for each of these symbols."""
        self.state.add(field._replace(length=len(symbols)))
        places = [tree.place(f"b.{field.name}", i) for i in range(len(symbols))]
        for symbol, place in zip(symbols, places, strict=True):
            self.bind(symbol, place, stage)
        return places

    def bind(self, symbol: Any, node: Node, stage: Stage) -> None:
        self.places[symbol], self._stages[node] = node, stage

    def alone(self, expression: sympy.Basic) -> Node:
        """A tree that needs only the counts, the time and the run's constants."""
        return self.with_constants(self.translate(expression))

    def ranges(self, expressions: Iterable[sympy.Expr]) -> list[Node]:
        """Statements that put their bounds over the interval of time `t` into `ranges`."""
        return [
            tree.assign(tree.place("ranges", k, Type.INTERVAL), bounds(node, OVER_INTERVAL))
            for k, node in enumerate(map(self.alone, expressions))
        ]

    def with_constants(self, node: Node) -> Node:
        """The tree, with the parts that stay the same throughout a run left to `take`."""
        return self._staged(node, Stage.STEP, sharing=False, verbatim=False)

    def shared(self, expression: sympy.Expr) -> Node:
        """A tree for an iteration, whose costly and slower-changing parts are left to `take`."""
        node = self.translate(expression)
        is_own_sum = node.kind is Kind.SUM and self.stage(node) is Stage.ITERATION
        lower = self._spelled_out if is_own_sum else self._staged
        return lower(node, Stage.ITERATION, sharing=True, verbatim=False)

    def take(self, stage: Stage) -> list[Node]:
        """The statements of one stage that the trees made so far rely on."""
        taken, self._pending[stage] = self._pending[stage], []
        return taken

    def _place_of(self, symbol: Any) -> Node:
        if symbol in self.places:
            return self.places[symbol]
        if isinstance(symbol, LiteralRate):
            # As a vector it becomes a constant of the run, which is quicker to read in lanes.
            return tree.call("vverbatim", tree.place("b.rates", symbol.reaction, Type.NUMBER))
        value = self.translate(self.definitions.formulas[symbol])
        if symbol in self.definitions.slopes:  # that of sqrt(x) at 0 does not exist
            value = tree.call("finite_or_zero", value)
        return self._store(value, verbatim=False, note=symbol.name)

    def stage(self, node: Node) -> Stage:
        if node not in self._stages:
            self._stages[node] = max(map(self.stage, node.parts), default=Stage.RUN)
        return self._stages[node]

    def _store(self, node: Node, *, verbatim: bool, note: str = "") -> Node:
        """A place that holds the value, filled at that value's own stage."""
        if tree.is_leaf(node) or node.type is Type.NUMBER:
            return node
        if (node, verbatim) not in self._stored:
            stage = self.stage(node)
            value = self._spelled_out(node, stage, sharing=True, verbatim=verbatim)
            place = tree.place(f"b.{_STORES[stage].name}", self._filled[stage])
            self._stored[node, verbatim], self._stages[place] = place, stage
            self._pending[stage].append(tree.assign(place, value, note))
            self._filled[stage] += 1
            self.state.add(_STORES[stage]._replace(length=self._filled[stage]))
        return self._stored[node, verbatim]

    def _staged(self, node: Node, stage: Stage, *, sharing: bool, verbatim: bool) -> Node:
        """The node with the parts that belong to an earlier stage stored.

        `sharing` also stores costly parts of this stage, for other expressions to use. `verbatim`
        keeps sums and products whole, where another rounding could flip a comparison or a floor.
        """
        is_value = node.type is Type.VEC and node.kind not in (Kind.NEGATIVE, Kind.RECIPROCAL)
        if is_value and (self.stage(node) < stage or sharing and _is_costly(node)):
            return self._store(node, verbatim=verbatim)
        return self._spelled_out(node, stage, sharing=sharing, verbatim=verbatim)

    def _spelled_out(self, node: Node, stage: Stage, *, sharing: bool, verbatim: bool) -> Node:
        if tree.is_leaf(node):
            return node
        verbatim = verbatim or node.type is Type.MASK or node.name in ("vfloor", "vceil")
        parts = list(node.parts)
        if node.kind in (Kind.SUM, Kind.PRODUCT) and not verbatim:
            early = [part for part in parts if self.stage(part) < stage]
            if any(part.type is Type.VEC for part in early):
                late = [part for part in parts if self.stage(part) >= stage]
                group = tree.chain(node.kind, early)
                parts = [*late, group] if node.kind is Kind.SUM else [group, *late]
        staged = [self._staged(part, stage, sharing=sharing, verbatim=verbatim) for part in parts]
        return node._replace(parts=tuple(staged))


def _is_costly(node: Node) -> bool:
    if node.kind is Kind.CALL:
        return node.name not in ("whole_power", "vsqrt")
    return node.kind is Kind.SUM and len(node.parts) > _LONGEST_CHEAP_SUM
