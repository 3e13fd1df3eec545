"""A model's literal rates, and the tables of sk.interpolate as templates/include/series.h reads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from symkin.model.series import RateTable, Series


def pack_series(tables: Sequence[RateTable | Series]) -> NDArray[np.float64]:
    """The place of each table, and then the tables."""
    if not tables:
        return np.empty(0)
    packed = [table.values if isinstance(table, RateTable) else _packed(table) for table in tables]
    places = np.cumsum([len(packed), *map(len, packed)], dtype=float)[:-1]
    return np.concatenate([places, *packed])


def _packed(table: Series) -> NDArray[np.float64]:
    head = [len(table.times), table.kind == "linear"]
    trees = (_tree(table.values, extreme) for extreme in (np.minimum, np.maximum))
    return np.concatenate([head, table.times, table.values, *trees])


def _tree(values: NDArray[np.float64], extreme: np.ufunc) -> NDArray[np.float64]:
    """Node i is the extreme of nodes 2i and 2i + 1, where the values follow the last node."""
    nodes, end = np.concatenate([values, values]), len(values)
    while end > 1:
        first = (end + 1) // 2
        nodes[first:end] = extreme.reduce(nodes[2 * first : 2 * end].reshape(-1, 2), axis=1)
        end = first
    return nodes[: len(values)]
