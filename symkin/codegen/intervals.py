"""From the tree of a value to the tree of its bounds, in the arithmetic of intervals.h."""

from collections.abc import Mapping
from functools import reduce

from symkin.codegen.tree import (
    Kind,
    Node,
    Type,
    call,
    chain,
    fraction,
    is_leaf,
    number,
    short_chain,
)
from symkin.model.expressions import FUNCTIONS

_FUNCTIONS = {f"v{f}": f"interval_{f}" for f in (*FUNCTIONS.values(), "sqrt", "pow", "min", "max")}
_FUNCTIONS |= {f: f"interval_{f}" for f in ("lt", "le", "eq", "ne", "whole_power")}
_FUNCTIONS |= {f: f"interval_{f}" for f in ("interpolate", "slope", "dense_output")}
_FUNCTIONS["pick"] = "interval_choose"
_OPERATIONS = {
    Kind.SUM: "interval_add",
    Kind.PRODUCT: "interval_mul",
    Kind.NOT: "interval_not",
    Kind.AND: "interval_and",
    Kind.OR: "interval_or",
}


def bounds(node: Node, intervals: Mapping[Node, Node]) -> Node:
    """The `interval` of a value, or the `interval_bool` of a condition, as places vary.

    The operations keep their order, so that a value and its bounds round alike.
    """
    return _widened(_bounded(node, intervals))


def _bounded(node: Node, intervals: Mapping[Node, Node]) -> Node:
    """What does not vary stays as it is."""
    if is_leaf(node):
        return intervals.get(node, node)
    above, below = fraction(node) if node.kind is Kind.PRODUCT else (node, None)
    operands = (above, below) if below else short_chain(node)
    parts = [_bounded(part, intervals) for part in operands]
    if not any(map(_varies, parts)):
        return node
    if below:
        return _applied("interval_div", node, *parts)
    if node.kind is Kind.NEGATIVE:
        return call("interval_scale", number(-1), *parts, type=Type.INTERVAL)
    if node.kind in (Kind.CALL, Kind.NOT):
        return _applied(_OPERATIONS.get(node.kind) or _FUNCTIONS[node.name], node, *parts)

    def joined(*pair: Node) -> Node:
        if not any(map(_varies, pair)):
            return chain(node.kind, pair)
        if node.kind is Kind.PRODUCT and not all(map(_varies, pair)):
            return call("interval_scale", *sorted(pair, key=_varies), type=Type.INTERVAL)
        return _applied(_OPERATIONS[node.kind], node, *pair)

    return reduce(joined, parts)


def _applied(function: str, original: Node, *parts: Node) -> Node:
    result = Type.INTERVAL_BOOL if original.type is Type.MASK else Type.INTERVAL
    return call(function, *map(_widened, parts), type=result)


def _varies(node: Node) -> bool:
    return node.type in (Type.INTERVAL, Type.INTERVAL_BOOL)


def _widened(node: Node) -> Node:
    if node.type is Type.MASK:
        return call("certain", node, type=Type.INTERVAL_BOOL)
    return call("point", node, type=Type.INTERVAL) if node.type in (Type.NUMBER, Type.VEC) else node
