"""Laws that read the time, as ranges that hold for a whole window of it."""

import math
from collections.abc import Iterator, Sequence

from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.lowering import OVER_INTERVAL, Lowering, reads_time
from symkin.codegen.state import Field, kept
from symkin.codegen.tree import Kind, Node, Type, assign, place, reads_counts

# Of a function's first argument. Bounds pass over what lies outside, where a run must fail.
_DOMAINS = dict.fromkeys(["vsqrt", "vpow", "vlog", "vlog2", "vlog10"], (0, math.inf))
_DOMAINS |= dict.fromkeys(["vasin", "vacos", "vatanh"], (-1, 1)) | {"vacosh": (1, math.inf)}


class TimeFactors:
    """Each part of a law that reads the time and no count is bounded once a window."""

    def __init__(self, lowering: Lowering, laws: Sequence[Node]) -> None:
        self._factors: dict[Node, Node] = {}
        timed = {j: law for j, law in enumerate(laws) if reads_time(law)}
        self.ranges = {j: self._range(law) for j, law in timed.items()}
        margins = dict.fromkeys(m for law in timed.values() for m in _margins(law))
        self.margins = [self._range(margin) for margin in margins]
        self.statements = [
            assign(at, bounds(part, OVER_INTERVAL)) for part, at in self._factors.items()
        ]
        count = len(self._factors)
        lowering.state.add(
            kept("time_factors", "their ranges in the window", length=count, type="interval"),
            Field("band_place", "of the last candidate, above the floors"),
        )

    def _range(self, node: Node) -> Node:
        return _quicker(bounds(self._with_factors(node), {}))

    def _with_factors(self, node: Node) -> Node:
        if not reads_time(node):
            return node
        if node.type is Type.VEC and node.kind is not Kind.RECIPROCAL and not reads_counts(node):
            return self._factors.setdefault(
                node, place("b.time_factors", len(self._factors), Type.INTERVAL)
            )
        parts = node.parts
        if node.kind is Kind.PRODUCT:
            factor = tree.chain(Kind.PRODUCT, [part for part in parts if not reads_counts(part)])
            parts = (factor, *filter(reads_counts, parts)) if reads_time(factor) else parts
        return node._replace(parts=tuple(map(self._with_factors, parts)))


def _margins(node: Node) -> Iterator[Node]:
    """Values that are negative where a function of the time leaves its domain."""
    if node.kind is Kind.CALL and node.name in _DOMAINS and reads_time(node.parts[0]):
        for sign, edge in zip((1, -1), _DOMAINS[node.name], strict=True):
            if math.isfinite(edge):
                yield tree.weighted_sum([(sign, node.parts[0]), (-sign, tree.number(edge))])
    for part in node.parts:
        yield from _margins(part)


def _quicker(node: Node) -> Node:
    """The outermost operations need not say which of the two bounds is unknown."""
    if node.name == "interval_choose" and node.parts[0].name == "certain":
        parts = *node.parts[0].parts, *map(_quicker, node.parts[1:])
        return node._replace(name="interval_pick", parts=parts)
    return node._replace(name="interval_times") if node.name == "interval_scale" else node
