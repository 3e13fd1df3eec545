"""A sparse LU factorisation, whose layout is fixed when the code is generated."""

from collections.abc import Iterable, Iterator

from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.network import Rows
from symkin.codegen.tree import Kind, Node, assign, place

MOST_UNROLLED_OPERATIONS = 250  # past this, loops are nearly as fast and compile much sooner


class LU(Part):
    """Pivot u is original index `order[u]`, and `rows[u]` lists its row's columns, fill included.

    The pivots are diagonal and in Markowitz's order: always the one that does the least work.
    """

    template = "lu"

    def __init__(
        self,
        indices: Iterable[int],
        entries: Iterable[tuple[int, int]],
        most_unrolled: int = MOST_UNROLLED_OPERATIONS,
    ) -> None:
        rows = {i: {i} for i in indices}
        columns = {i: {i} for i in rows}
        for i, k in entries:
            rows[i].add(k)
            columns[k].add(i)
        filled = {i: set(row) for i, row in rows.items()}
        self.order: list[int] = []
        self.operations = 0
        while rows:
            pivot = min(rows, key=lambda i: ((len(rows[i]) - 1) * (len(columns[i]) - 1), i))
            right, below = rows.pop(pivot) - {pivot}, columns.pop(pivot) - {pivot}
            for i in below:
                filled[i] |= right
                rows[i] |= right
                rows[i].discard(pivot)
            for k in right:
                columns[k] |= below
                columns[k].discard(pivot)
            self.order.append(pivot)
            self.operations += len(right) * len(below)
        self.position = {index: u for u, index in enumerate(self.order)}
        self.rows = Rows([sorted(self.position[k] for k in filled[i]) for i in self.order])
        self.size = len(self.order)
        pairs = ((u, k) for u in range(self.size) for k in self.rows[u])
        self.entries = {pair: e for e, pair in enumerate(pairs)}
        self.diagonal = [self.entries[u, u] for u in range(self.size)]
        self.unrolled = self.operations + len(self.entries) <= most_unrolled

    def factoring(self) -> Iterator[Node]:
        """From `matrix` to `lu`, in which each pivot is stored as its inverse."""
        at = self._at
        for i in range(self.size):
            yield from (assign(at(i, k), place("matrix", self.entries[i, k])) for k in self.rows[i])
            for k in (k for k in self.rows[i] if k < i):
                yield assign(at(i, k), _times(at(i, k), at(k, k)))
                for n in (n for n in self.rows[k] if n > k):
                    yield assign(at(i, n), _less(at(i, n), [_times(at(i, k), at(k, n))]))
            yield assign(at(i, i), _times(tree.unary(Kind.RECIPROCAL, at(i, i))))

    def solving(self) -> Iterator[Node]:
        """From `right` to `solution`, forwards and then backwards."""
        z = [place("z", i) for i in range(self.size)]
        for i in range(self.size):
            known = [_times(self._at(i, k), z[k]) for k in self.rows[i] if k < i]
            yield assign(z[i], _less(place("right", i), known))
        for i in reversed(range(self.size)):
            known = [_times(self._at(i, k), z[k]) for k in self.rows[i] if k > i]
            yield assign(z[i], _times(_less(z[i], known), self._at(i, i)))
        yield from (assign(place("solution", i), value) for i, value in enumerate(z))

    def _at(self, row: int, column: int) -> Node:
        return place("lu", self.entries[row, column])


def _times(*factors: Node) -> Node:
    return tree.chain(Kind.PRODUCT, factors)


def _less(first: Node, others: list[Node]) -> Node:
    return tree.chain(Kind.SUM, [first, *map(tree.negative, others)])
