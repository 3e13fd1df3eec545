"""Formulas of events, rewritten so that times which differ only by rounding are one instant.

The instant at which events last ran reaches from `b.instant_start` to `b.instant_end`.
"""

from collections.abc import Callable

from symkin.codegen import tree
from symkin.codegen.lowering import CLOCK, Lowering, Stage, reads_time
from symkin.codegen.tree import Kind, Node, Type, call, place
from symkin.model.series import Series

_START, _END = place("b.instant_start"), place("b.instant_end")
_DISCONTINUOUS = ("vfloor", "vceil", "pick")


def after_instant(lowering: Lowering, condition: Node) -> Node:
    """The condition with the last instant wholly in the past, though the clock be within it."""
    return _with_comparisons(lowering, condition, lambda c: _at(c, call("vmax", CLOCK, _END)))


def at_instant(lowering: Lowering, condition: Node) -> Node:
    """The condition with sides that pass each other within the instant counted as equal."""
    return _with_comparisons(
        lowering, condition, lambda c: _tolerant(_with_steps_taken(lowering, c))
    )


def at_execution(lowering: Lowering, statement: Node) -> Node:
    """An event that runs just after an instant reads that time, as its condition does. Else setting
    `due` to the time would leave `time > due` true, and its endless events would go unreported."""
    return _at(_with_steps_taken(lowering, statement), call("vmax", CLOCK, _START))


def _with_steps_taken(lowering: Lowering, node: Node) -> Node:
    """A step table that jumps within the instant has its new value."""
    if tree.is_leaf(node):
        return node
    if node.kind is Kind.CALL and node.name == "interpolate":
        tables = (t for t in lowering.places if isinstance(t, Series) and t.kind == "step")
        if node.parts[0] in map(lowering.places.get, tables):
            return _at(node, _END)
    return node._replace(parts=tuple(_with_steps_taken(lowering, part) for part in node.parts))


def _tolerant(comparison: Node) -> Node:
    if _jumps(comparison):  # it has no one moment at which the sides are equal
        return _at(comparison, call("vmax", CLOCK, _START))
    if comparison.name == "ne":
        return tree.unary(Kind.NOT, _tolerant(comparison._replace(name="eq")))
    if comparison.name == "eq":
        orders = comparison.parts, comparison.parts[::-1]
        return tree.chain(Kind.AND, [_tolerant(call("le", *o, type=Type.MASK)) for o in orders])
    kind = Kind.OR if comparison.name == "le" else Kind.AND
    return tree.chain(kind, [_at(comparison, _START), _at(comparison, _END)])


def _with_comparisons(lowering: Lowering, node: Node, change: Callable[[Node], Node]) -> Node:
    """Changes those that read the time. One that reads a continuous variable or an unknown too is
    left alone, since that has its value at the clock's own time."""
    if not reads_time(node):
        return node
    if node.kind is not Kind.CALL:
        return node._replace(
            parts=tuple(_with_comparisons(lowering, p, change) for p in node.parts)
        )
    is_continuous = (
        place("b.origin") in tree.leaves(node) or lowering.stage(node) is Stage.ITERATION
    )
    return node if is_continuous else change(node)


def _jumps(node: Node) -> bool:
    return node.name in _DISCONTINUOUS and reads_time(node) or any(map(_jumps, node.parts))


def _at(node: Node, time: Node) -> Node:
    return tree.replaced(node, {CLOCK: time})
