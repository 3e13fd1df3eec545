"""From expressions to statements on a batch, each computed no more often than it changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import sympy

from symkin.calculus.definitions import Quantity
from symkin.codegen.printer import IntervalPrinter, Printer, is_unrolled_power
from symkin.model import Model, time
from symkin.model.expressions import is_condition
from symkin.model.symbols import Reserved


class Stage(IntEnum):
    """How often a value changes."""

    RUN = 0
    STEP = 1
    ITERATION = 2


_STORES = {
    Stage.RUN: ("c", "constants of a run"),
    Stage.STEP: ("e", "values of the old state and the noise"),
    Stage.ITERATION: ("g", "values of the new state"),
}


class Slot(Reserved):
    """A place in the generated code. Its name is that code, and never holds a user's text."""

    __slots__ = ()


@dataclass(frozen=True)
class Statement:
    target: str
    code: str
    note: str = ""


@dataclass(frozen=True)
class Array:
    """A member of the generated Batch."""

    name: str
    length: int
    note: str


class Lowering:
    """The places of a model's values in a batch, and the statements that fill the shared ones."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.definitions: Mapping[Quantity, sympy.Expr] = {}
        self._arrays: dict[str, Array] = {}
        self._slots: dict[sympy.Symbol, Slot] = {}
        self._stages: dict[sympy.Basic, Stage] = {}
        self._stored: dict[tuple[sympy.Basic, bool], Slot] = {}
        self._pending: dict[Stage, list[Statement]] = {stage: [] for stage in Stage}
        self._filled = dict.fromkeys(Stage, 0)
        self.declare("x", model.species, Stage.STEP, "counts")
        self.declare("p", list(model.parameters), Stage.RUN, "parameters")
        self.declare("t", [time], Stage.STEP, "time")
        for species in model.constant:  # constants are worked out again after every event
            self._stages[self._slots[species]] = Stage.RUN

    def declare(self, name: str, symbols: Sequence[Any], stage: Stage, note: str) -> list[Slot]:
        """Add an array to the batch, with a place for each of these symbols."""
        self.reserve(name, len(symbols), note)
        slots = [self._slot(f"b.{name}[{i}]", stage) for i in range(len(symbols))]
        self._slots.update(zip(symbols, slots, strict=True))
        return slots

    def reserve(self, name: str, length: int, note: str) -> None:
        """Add an array that expressions do not read."""
        self._arrays[name] = Array(name, max(length, 1), note)

    def _slot(self, code: str, stage: Stage) -> Slot:
        slot = Slot(code, real=True)
        self._stages[slot] = stage
        return slot

    @property
    def workspace(self) -> tuple[Array, ...]:
        return tuple(self._arrays.values())

    def renamed(self, expression: sympy.Basic) -> sympy.Basic:
        """The expression in slots. SymPy sorts by name, so users' names play no part after this."""
        return expression.xreplace(self._slots)

    def code(self, expression: sympy.Basic, *, clock: str = "b.t[0]") -> str:
        """Code that stands alone: it needs only the counts, the time and the run's constants."""
        node = self.renamed(expression)
        if self._slots[time].name != clock:
            node = node.xreplace({self._slots[time]: self._slot(clock, Stage.STEP)})
        return _StagedPrinter(self, Stage.STEP, sharing=False).code(node)

    def bounds(self, expression: sympy.Basic, spans: Mapping[sympy.Symbol, str]) -> str:
        """Code for the range of an expression, given code for the ranges of some symbols."""
        exact = _StagedPrinter(self, Stage.STEP, sharing=False, verbatim=is_condition(expression))
        ranges = {self._slots[symbol]: code for symbol, code in spans.items()}
        return IntervalPrinter(exact, ranges).code(self.renamed(expression))

    def shared_code(self, expression: sympy.Expr, stage: Stage) -> str:
        """Code for one stage, whose costly and slower-changing parts are left to `take`."""
        node, printer = self.renamed(expression), _StagedPrinter(self, stage, sharing=True)
        is_own_sum = node.is_Add and self.stage(node) == stage
        return printer.spelled_out(node) if is_own_sum else printer.code(node)

    def take(self, stage: Stage) -> tuple[Statement, ...]:
        """The statements of one stage that the code made so far relies on."""
        taken, self._pending[stage] = tuple(self._pending[stage]), []
        return taken

    def stage(self, node: Any) -> Stage:
        if node not in self._stages:
            parts = [self.renamed(self.definitions[node])] if node.is_Symbol else node.args
            self._stages[node] = max(map(self.stage, parts), default=Stage.RUN)
        return self._stages[node]

    def store(self, node: Any, *, verbatim: bool = False) -> sympy.Expr:
        """A slot that holds a renamed expression, filled at that expression's own stage."""
        if isinstance(node, Slot) or node.is_number:
            return node
        key = node, verbatim and not node.is_Symbol
        if key not in self._stored:
            stage = self.stage(node)
            printer = _StagedPrinter(self, stage, sharing=True, verbatim=verbatim)
            if isinstance(node, Quantity):
                value = self.renamed(self.definitions[node])
                code = printer.code(value) if value.is_Atom else printer.spelled_out(value)
                note = node.name
                if node.stem.startswith("d"):
                    code = f"finite_or_zero({code})"
            else:
                code, note = printer.spelled_out(node), ""
            name, purpose = _STORES[stage]
            slot = self._stored[key] = self._slot(f"b.{name}[{self._filled[stage]}]", stage)
            self._pending[stage].append(Statement(slot.name, code, note))
            self._filled[stage] += 1
            self.reserve(name, self._filled[stage], purpose)
        return self._stored[key]


class Root(sympy.Function):
    """The square root of a propensity, which counts as zero where it is negative."""


class Inverse(sympy.Function):
    """One over a Root, or zero: a reaction that cannot fire has no noise."""


_SAFE = {Root: "root_or_zero", Inverse: "inverse_or_zero"}


def with_safe_roots(expression: sympy.Expr) -> sympy.Expr:
    """Put Root and Inverse in place of the half and negative powers of the named propensities."""
    safe = {}
    for power in expression.atoms(sympy.Pow):
        base, exponent = power.args
        if isinstance(base, Quantity) and base.stem in ("a", "a'"):
            if exponent < 0:
                safe[power] = Inverse(Root(base)) ** (-2 * exponent)
            elif not exponent.is_Integer:
                safe[power] = Root(base) ** (2 * exponent)
    return expression.xreplace(safe)


def _is_costly(node: Any) -> bool:
    if node.is_Pow:
        return not is_unrolled_power(node.exp) and node.exp != -1
    return bool(node.is_Function or (node.is_Add and len(node.args) > 3))


class _StagedPrinter(Printer):
    """Prints for one stage, and stores the parts that belong to an earlier one.

    `sharing` also stores costly parts of this stage, for other expressions to use. `verbatim`
    keeps sums and products whole, where a different rounding could flip a comparison or a floor.
    """

    def __init__(
        self, lowering: Lowering, stage: Stage, *, sharing: bool, verbatim: bool = False
    ) -> None:
        self._lowering = lowering
        self._stage = stage
        self._sharing = sharing
        self._verbatim = verbatim

    def code(self, node: Any) -> str:
        if node.is_number or is_condition(node):
            return self.spelled_out(node)
        is_early = self._lowering.stage(node) < self._stage
        if node.is_Symbol or is_early or (self._sharing and _is_costly(node)):
            return self._lowering.store(node, verbatim=self._verbatim).name
        return self.spelled_out(node)

    def spelled_out(self, node: Any) -> str:
        if type(node) in _SAFE:
            return f"{_SAFE[type(node)]}({self.code(node.args[0])})"
        if not self._verbatim and (
            is_condition(node) or isinstance(node, sympy.floor | sympy.ceiling)
        ):
            careful = _StagedPrinter(
                self._lowering, self._stage, sharing=self._sharing, verbatim=True
            )
            return careful.spelled_out(node)
        return super().code(node)

    def _parts(self, node: Any) -> Sequence[sympy.Expr]:
        parts = super()._parts(node)
        early = [part for part in parts if self._lowering.stage(part) < self._stage]
        if self._verbatim or len(parts) == 1 or len(early) == len(parts):
            return parts
        late = [part for part in parts if self._lowering.stage(part) >= self._stage]
        if node.is_Mul and len(early) == 2 and early[0] == -1:
            return [early[0], self._lowering.store(early[1]), *late]
        stored = [self._lowering.store(node.func(*early))] if early else []
        return [*late, *stored] if node.is_Add else [*stored, *late]
