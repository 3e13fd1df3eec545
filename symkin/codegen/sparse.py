"""The layout of a sparse LU factorisation, fixed when the code is generated."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

_MOST_UNROLLED_OPERATIONS = 250


@dataclass(frozen=True)
class Factorisation:
    """Pivot u is original index `order[u]`; `rows[u]` lists its row's columns, fill included."""

    order: tuple[int, ...]
    rows: tuple[tuple[int, ...], ...]
    operations: int

    @property
    def unrolled(self) -> bool:
        return self.operations + sum(map(len, self.rows)) <= _MOST_UNROLLED_OPERATIONS

    @property
    def starts(self) -> list[int]:
        return list(accumulate(map(len, self.rows), initial=0))

    @property
    def columns(self) -> list[int]:
        return [column for row in self.rows for column in row]

    @property
    def diagonal(self) -> list[int]:
        starts = self.starts
        return [starts[u] + row.index(u) for u, row in enumerate(self.rows)]


def plan_factorisation(indices: Iterable[int], entries: Iterable[tuple[int, int]]) -> Factorisation:
    """Take diagonal pivots in Markowitz's order: always the one that does the least work."""
    rows = {i: {i} for i in indices}
    columns = {i: {i} for i in rows}
    for i, k in entries:
        rows[i].add(k)
        columns[k].add(i)
    filled = {i: set(row) for i, row in rows.items()}
    order, operations = [], 0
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
        order.append(pivot)
        operations += len(right) * len(below)
    position = {index: u for u, index in enumerate(order)}
    layout = tuple(tuple(sorted(position[k] for k in filled[i])) for i in order)
    return Factorisation(tuple(order), layout, operations)
