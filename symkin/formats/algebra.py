"""A file's expressions, at a cost bounded by its size, and as written wherever rounding shows.

SymPy reorders and regroups sums and products, which is what lets a law be split or recognised as
mass action. Under a comparison or a floor that could change the answer, so there each operation
is done by itself, in the file's order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.operations import COMPARISONS, CONNECTIVES, number, operate, operate_verbatim
from symkin.limits import EXPRESSION_DEPTH, EXPRESSION_SIZE
from symkin.model.expressions import is_condition

TOO_DEEP = f"the expression nests deeper than {EXPRESSION_DEPTH} levels"
TOO_LONG = f"written out, the expression has more than {EXPRESSION_SIZE:,} parts"
TOO_NESTED = f"brackets and function calls nest deeper than {limits.BRACKETS} levels"
_STAIRS = {"floor", "ceiling"}
_DISCONTINUOUS = {*COMPARISONS, *CONNECTIVES, *_STAIRS}
_EXACT_ON_COUNTS = {"plus", "minus", "times"}


@dataclass(slots=True, eq=False)
class Term:
    """A value as SymPy has arranged it, and the operation by which the file arrived at it."""

    value: Any
    operation: str | None = None  # None where the value is as written already
    operands: Sequence["Term"] = ()
    is_whole: bool = False
    levels: int = 0  # operations that wait for one another
    steps: int = 0  # operations in all
    verbatim: Any = None


def value_of(term: Any) -> Any:
    """The SymPy form of a Term, or of what is in that form already."""
    return term.value if isinstance(term, Term) else term


class Algebra:
    """Applies the operations of one file, and refuses an expression as soon as it is too large."""

    def __init__(self, characters: int) -> None:
        self.counts: set[sympy.Symbol] = set()
        # The symbols that comparisons and floors read, and whether one was too long to keep.
        self.compared: set[sympy.Symbol] = set()
        self.rearranged = False
        self._allowed = limits.TOTAL_PARTS + limits.PARTS_PER_CHARACTER * characters
        self._spent = 0
        self._measured: dict[sympy.Basic, tuple[int, int]] = {}

    def __call__(self, operation: str, *operands: Any) -> Any:
        return self.term(operation, *operands).value

    def term(self, operation: str, *operands: Any) -> Term:
        """The result of an operation on Terms or SymPy values."""
        terms = [self._as_term(operand) for operand in operands]
        if composed := self._composed(operation, terms):
            return composed
        if sum(map(self.size, terms)) > EXPRESSION_SIZE:
            raise ModelError(TOO_LONG)
        if operation in _DISCONTINUOUS:
            value = operate_verbatim(operation, [self.verbatim(term) for term in terms])
            return Term(self._shallow(value), is_whole=operation in _STAIRS)
        if operation == "piecewise":
            terms[1::2] = [self.term("and", condition) for condition in terms[1::2]]
        value = self._shallow(operate(operation, [term.value for term in terms]))
        if operation in _EXACT_ON_COUNTS and all(term.is_whole for term in terms):
            return Term(value, is_whole=True)
        own = max(len(terms) - 1, 1) if operation in _EXACT_ON_COUNTS else 1
        levels = own + max(term.levels for term in terms)
        steps = own + sum(term.steps for term in terms)
        return Term(value, operation, terms, levels=levels, steps=steps)

    def verbatim(self, term: Term) -> Any:
        """The term as it was written, unless that would nest too deeply."""
        if term.levels > limits.VERBATIM_LEVELS or term.steps > limits.VERBATIM_STEPS:
            self.rearranged = True
            return term.value
        if term.operation is None:
            self.compared |= term.value.free_symbols
            return term.value
        if term.verbatim is None:
            operands = [self.verbatim(operand) for operand in term.operands]
            term.verbatim = operate_verbatim(term.operation, operands)
        return term.verbatim

    def _as_term(self, operand: Any) -> Term:
        if isinstance(operand, Term):
            return operand
        return Term(operand, is_whole=operand.is_Integer or operand in self.counts)

    def _composed(self, operation: str, terms: list[Term]) -> Term | None:
        """The operations that are written in terms of others."""
        term, zero = self.term, sympy.S.Zero
        match operation, terms:
            case "round", [x]:
                return term("floor", term("plus", x, number(0.5)))
            case "sign", [x]:
                above, below = term("gt", x, zero), term("lt", x, zero)
                return term("piecewise", number(1), above, number(-1), below, zero)
            case "quotient", [above, below]:
                ratio = term("divide", above, below)
                down, up = term("floor", ratio), term("ceiling", ratio)
                return term("piecewise", down, term("geq", ratio, zero), up)
            case "rem", [above, below]:
                return term("minus", above, term("times", below, term("quotient", above, below)))
            case "and", [x] if is_condition(x.value):
                return x
        return None

    def _shallow(self, value: Any) -> Any:
        if self._measure(value)[0] > EXPRESSION_DEPTH:
            raise ModelError(TOO_DEEP)
        return value

    def size(self, term: Any) -> int:
        """The parts of an expression, written out."""
        return self._measure(value_of(term))[1]

    def keep(self, term: Any) -> Any:
        """Count a finished expression against what the whole file may hold."""
        self.spend(self.size(term))
        return term

    def spend(self, parts: int) -> None:
        """Count work against what the whole file may take."""
        self._spent += parts
        if self._spent > self._allowed:
            raise ModelError(
                "with functions and rules written out, the file's expressions have more than "
                f"{self._allowed:,} parts, the limit for a file of its size"
            )

    def _measure(self, node: sympy.Basic) -> tuple[int, int]:
        if not node.args:
            return 1, 1
        if node not in self._measured:
            depths, sizes = zip(*map(self._measure, node.args), strict=True)
            self._measured[node] = 1 + max(depths), 1 + sum(sizes)
        return self._measured[node]
