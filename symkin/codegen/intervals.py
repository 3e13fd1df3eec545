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

_FUNCTIONS = {f"v{f}": f"span_{f}" for f in (*FUNCTIONS.values(), "sqrt", "pow", "min", "max")}
_FUNCTIONS |= {f: f"span_{f}" for f in ("lt", "le", "eq", "ne", "whole_power")}
_FUNCTIONS |= {f: f"span_{f}" for f in ("interpolate", "slope", "along")}
_FUNCTIONS["pick"] = "span_choose"
_OPERATIONS = {
    Kind.SUM: "span_add",
    Kind.PRODUCT: "span_mul",
    Kind.NOT: "verdict_not",
    Kind.AND: "verdict_and",
    Kind.OR: "verdict_or",
}


def bounds(node: Node, spans: Mapping[Node, Node]) -> Node:
    """A `span` that holds the value, or a `verdict` on the condition, as places range over spans.

    The operations keep their order, so that a value and its bounds round alike.
    """
    return _widened(_bounded(node, spans))


def _bounded(node: Node, spans: Mapping[Node, Node]) -> Node:
    """What does not vary stays as it is."""
    if is_leaf(node):
        return spans.get(node, node)
    above, below = fraction(node) if node.kind is Kind.PRODUCT else (node, None)
    operands = (above, below) if below else short_chain(node)
    parts = [_bounded(part, spans) for part in operands]
    if not any(map(_varies, parts)):
        return node
    if below:
        return _applied("span_div", node, *parts)
    if node.kind is Kind.NEGATIVE:
        return call("span_scale", number(-1), *parts, type=Type.SPAN)
    if node.kind in (Kind.CALL, Kind.NOT):
        return _applied(_OPERATIONS.get(node.kind) or _FUNCTIONS[node.name], node, *parts)

    def joined(*pair: Node) -> Node:
        if not any(map(_varies, pair)):
            return chain(node.kind, pair)
        if node.kind is Kind.PRODUCT and not all(map(_varies, pair)):
            return call("span_scale", *sorted(pair, key=_varies), type=Type.SPAN)
        return _applied(_OPERATIONS[node.kind], node, *pair)

    return reduce(joined, parts)


def _applied(function: str, original: Node, *parts: Node) -> Node:
    result = Type.VERDICT if original.type is Type.MASK else Type.SPAN
    return call(function, *map(_widened, parts), type=result)


def _varies(node: Node) -> bool:
    return node.type in (Type.SPAN, Type.VERDICT)


def _widened(node: Node) -> Node:
    if node.type is Type.MASK:
        return call("certain", node, type=Type.VERDICT)
    return call("point", node, type=Type.SPAN) if node.type in (Type.NUMBER, Type.VEC) else node
