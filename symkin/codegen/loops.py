"""The tabled form of a routine: loops in place of lines, since compile time grows with each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from symkin.codegen import tree
from symkin.codegen.tree import Kind, Node

_MOST_UNROLLED_LEAVES = 1200  # about a second of compiling
_SHORTEST_LOOP = 4
_LONGEST_WHOLE_SUM = 3


class Loop(NamedTuple):
    """`line` runs some `times`, with `i` and `n` stepping through the indices and the numbers."""

    line: Node
    times: int = 1
    first_index: int = 0
    indices: int = 0
    first_number: int = 0
    numbers: int = 0


@dataclass
class Loops:
    loops: list[Loop] = field(default_factory=list)
    indices: list[int] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)

    def add(self, shape: Node, lines: list[Node]) -> None:
        if len(lines) < _SHORTEST_LOOP:
            self.loops += map(Loop, lines)
            return
        firsts = len(self.indices), len(self.numbers)
        for indices, numbers in map(tree.rows, lines):
            self.indices += indices
            self.numbers += numbers
        self.loops.append(Loop(shape, len(lines), firsts[0], len(indices), firsts[1], len(numbers)))


def as_loops(statements: Sequence[Node]) -> Loops | None:
    """One loop for the lines of each shape that can run together; None if the code is short."""
    if sum(1 for line in statements for _ in tree.leaves(line)) <= _MOST_UNROLLED_LEAVES:
        return None
    ready: dict[Node, int] = {}  # the round after which each place holds its value
    groups: dict[tuple[int, Node], list[Node]] = defaultdict(list)
    for statement in statements:
        last = 0
        for line in _in_steps(*statement.parts):
            turn = max((ready.get(read, 0) + 1 for read in tree.leaves(line.parts[1])), default=1)
            turn = max(turn, 2) if line.kind is Kind.INCREASE else turn
            groups[turn, tree.shape(line)].append(line)
            last = max(last, turn)
        ready[statement.parts[0]] = last
    program = Loops()
    for (_, shape), lines in sorted(groups.items()):
        program.add(shape, lines)
    return program


def _in_steps(target: Node, value: Node) -> list[Node]:
    """A long sum is built up term by term, so that sums of any length share a few shapes."""
    terms = list(_terms(value))
    if len(terms) <= _LONGEST_WHOLE_SUM:
        return [tree.assign(target, value)]
    steps = (Node(Kind.INCREASE, target.type, parts=(target, term)) for term in terms)
    return [tree.assign(target, tree.number(0)), *steps]


def _terms(node: Node) -> Iterator[Node]:
    if node.kind is Kind.SUM:
        for part in node.parts:
            yield from _terms(part)
    elif node.kind is Kind.NEGATIVE:
        yield from map(tree.negative, _terms(node.parts[0]))
    else:
        yield node
