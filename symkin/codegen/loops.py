"""Long straight-line code as loops over tables, since compile time grows with every line."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from symkin.codegen.lowering import Statement

LONGEST_UNROLLED = 12_000  # characters in one routine
_SHORTEST_LOOP = 4
_LONGEST_WHOLE_SUM = 3
_PLACE = re.compile(r"b\.\w+\[\d+\]")
_INDEX = re.compile(r"(?<=\[)\d+(?=\])")
_NUMBER = re.compile(r"\b\d+(?:\.\d+)?e[-+]\d+|\b\d+\.\d+")
_TOKEN = re.compile(r"[()]| [-+] ")


@dataclass(frozen=True)
class Loop:
    """`line` runs `count` times, with `i` and `n` stepping through the indices and the numbers."""

    line: str
    count: int = 1
    first_index: int = 0
    indices: int = 0
    first_number: int = 0
    numbers: int = 0


@dataclass
class Loops:
    loops: list[Loop] = field(default_factory=list)
    indices: list[int] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)


def as_loops(statements: Sequence[Statement]) -> Loops | None:
    """One loop for the lines of each shape that can run together; None if the code is short."""
    if sum(len(s.target) + len(s.code) for s in statements) <= LONGEST_UNROLLED:
        return None
    ready: dict[str, int] = {}  # the round after which each place holds its value
    groups: dict[tuple[int, str], list[str]] = defaultdict(list)
    for statement in statements:
        last = 0
        for place, (operator, code) in enumerate(_assignments(statement.code)):
            turn = max((ready.get(read, 0) + 1 for read in _PLACE.findall(code)), default=0)
            turn = max(turn, 1) if place else turn
            line = f"{statement.target} {operator} {code}"
            groups[turn, _NUMBER.sub("#", _INDEX.sub("@", line))].append(line)
            last = max(last, turn)
        ready[statement.target] = last
    program = Loops()
    for (_, shape), lines in sorted(groups.items()):
        _add_group(program, shape, lines)
    return program


def _assignments(code: str) -> list[tuple[str, str]]:
    """A long sum is built up term by term, so that sums of any length share a few shapes."""
    terms = list(_terms(code, "+"))
    if len(terms) <= _LONGEST_WHOLE_SUM:
        return [("=", code)]
    return [("=", "splat(0.0)"), *((f"{sign}=", term) for sign, term in terms)]


def _terms(code: str, sign: str) -> Iterator[tuple[str, str]]:
    opposite = "-" if sign == "+" else "+"
    depth, cuts, first_close = 0, [], None
    for token in _TOKEN.finditer(code):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth == 0 and token[0] == ")":
            first_close = first_close or token.end()
        elif depth == 0:
            cuts.append(token.start())
    if cuts:
        yield from _terms(code[: cuts[0]], sign)
        for start, end in zip(cuts, [*cuts[1:], None], strict=True):
            yield from _terms(code[start + 3 : end], sign if code[start + 1] == "+" else opposite)
    elif code[0] == "(" and first_close == len(code):
        yield from _terms(code[1:-1], sign)
    elif code[0] == "-":
        yield opposite, code[1:]
    else:
        yield sign, code


def _add_group(program: Loops, shape: str, lines: list[str]) -> None:
    if len(lines) < _SHORTEST_LOOP:
        program.loops += map(Loop, lines)
        return
    index, number = count(), count()
    line = re.sub("@", lambda _: f"i[{next(index)}]", shape)
    line = re.sub("#", lambda _: f"n[{next(number)}]", line)
    firsts = len(program.indices), len(program.numbers)
    program.loops.append(Loop(line, len(lines), firsts[0], next(index), firsts[1], next(number)))
    for member in lines:
        program.indices += map(int, _INDEX.findall(member))
        program.numbers += map(float, _NUMBER.findall(member))
