"""The typed tree between SymPy and text. Nodes are tuples, so they hash and sort by content."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from itertools import count
from typing import NamedTuple

Type = IntEnum("Type", "WHOLE NUMBER VEC MASK INTERVAL INTERVAL_BOOL")
Kind = IntEnum("Kind", "NUMBER PLACE NEGATIVE SUM PRODUCT RECIPROCAL CALL NOT AND OR SET INCREASE")
# Cython recurses once for each part of a sum, product or condition.
_LONGEST_CHAIN = 32


class Node(NamedTuple):
    """`name` is that of a place or a function, or a statement's note. It is never a user's code."""

    kind: Kind
    type: Type
    name: str = ""
    parts: tuple["Node", ...] = ()  # of a place, its index if it has one
    value: float = 0


def whole(value: int) -> Node:
    return Node(Kind.NUMBER, Type.WHOLE, value=value)


def number(value: float) -> Node:
    if math.isfinite(value):
        return Node(Kind.NUMBER, Type.NUMBER, value=float(value))
    size = place("NAN" if math.isnan(value) else "INFINITY", type=Type.NUMBER)
    return negative(size) if value < 0 else size


def place(name: str, index: Node | int | None = None, type: Type = Type.VEC) -> Node:
    indices = () if index is None else (index if isinstance(index, Node) else whole(index),)
    return Node(Kind.PLACE, type, name, indices)


def call(function: str, *arguments: Node, type: Type = Type.VEC) -> Node:
    return Node(Kind.CALL, type, function, arguments)


def unary(kind: Kind, part: Node) -> Node:
    return Node(kind, part.type, parts=(part,))


def negative(part: Node) -> Node:
    return part.parts[0] if part.kind is Kind.NEGATIVE else unary(Kind.NEGATIVE, part)


def chain(kind: Kind, parts: Iterable[Node]) -> Node:
    """A sum, a product, or conditions joined by and or or. It is computed in the order given."""
    parts = tuple(parts) or (number(kind is Kind.PRODUCT),)
    if len(parts) == 1 and parts[0].kind is not Kind.RECIPROCAL:
        return parts[0]
    return Node(kind, max(part.type for part in parts), parts=parts)


def weighted_sum(terms: Iterable[tuple[int, Node]]) -> Node:
    def term(weight: int, part: Node) -> Node:
        size = part if abs(weight) == 1 else chain(Kind.PRODUCT, [number(abs(weight)), part])
        return negative(size) if weight < 0 else size

    return chain(Kind.SUM, [term(*pair) for pair in terms])


def assign(target: Node, value: Node, note: str = "") -> Node:
    return Node(Kind.SET, target.type, note, (target, value))


def short_chain(node: Node) -> tuple[Node, ...]:
    """The parts of a chain, with those of a long one gathered into short ones."""
    parts = node.parts
    while len(parts) > _LONGEST_CHAIN:
        starts = range(0, len(parts), _LONGEST_CHAIN)
        parts = tuple(chain(node.kind, parts[i : i + _LONGEST_CHAIN]) for i in starts)
    return parts


def fraction(product: Node) -> tuple[Node, Node | None]:
    """What stands above and below the line. A product has at most one division."""
    above = chain(Kind.PRODUCT, [p for p in product.parts if p.kind is not Kind.RECIPROCAL])
    below = [p.parts[0] for p in product.parts if p.kind is Kind.RECIPROCAL]
    return above, chain(Kind.PRODUCT, below) if below else None


def is_leaf(node: Node) -> bool:
    return node.kind <= Kind.PLACE


def leaves(node: Node) -> Iterator[Node]:
    if is_leaf(node):
        yield node
    else:
        for part in node.parts:
            yield from leaves(part)


def reads_counts(node: Node) -> bool:
    return any(leaf.name == "b.x" for leaf in leaves(node))


def with_leaves(node: Node, change: Callable[[Node], Node]) -> Node:
    if is_leaf(node):
        return change(node)
    return Node(*node[:3], tuple([with_leaves(part, change) for part in node.parts]))


def replaced(node: Node, leaves: Mapping[Node, Node]) -> Node:
    return with_leaves(node, lambda leaf: leaves.get(leaf, leaf))


def shape(node: Node) -> Node:
    """The node with its indices read from a row `i`, and its numbers from a row `n`."""
    indices, numbers = count(), count()

    def blank(leaf: Node) -> Node:
        if leaf.parts:
            return place(leaf.name, place("i", next(indices), Type.WHOLE), leaf.type)
        return place("n", next(numbers), Type.NUMBER) if _is_literal(leaf) else leaf

    return with_leaves(node, blank)


def rows(node: Node) -> tuple[list[int], list[float]]:
    """The rows `i` and `n` that fill the blanks of its shape."""
    found = list(leaves(node))
    indices = [int(leaf.parts[0].value) for leaf in found if leaf.parts]
    return indices, [leaf.value for leaf in found if _is_literal(leaf)]


def _is_literal(leaf: Node) -> bool:
    return leaf.kind is Kind.NUMBER and leaf.type is Type.NUMBER
