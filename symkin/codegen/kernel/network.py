"""What every stepper needs of a model: its sizes and its stoichiometry."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any, Generic, TypeVar

from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.model import Model
from symkin.model.analysis import analysis_of

_LONGEST_LEGEND = 400  # lines

Entry = TypeVar("Entry")
Column = list[tuple[int, int]]


class Rows(Generic[Entry]):
    """Lists of different lengths, end to end: row i is `entries[starts[i] : starts[i + 1]]`."""

    def __init__(self, rows: Sequence[Sequence[Entry]]) -> None:
        self.starts = list(accumulate(map(len, rows), initial=0))
        self.entries = list(chain.from_iterable(rows))

    @classmethod
    def gathered(cls, length: int, pairs: Iterable[tuple[int, Any]]) -> "Rows[Any]":
        """From (row, entry) pairs, without repeats."""
        rows: list[dict[Any, None]] = [{} for _ in range(length)]
        for row, entry in pairs:
            rows[row][entry] = None
        return cls([list(row) for row in rows])

    def __getitem__(self, row: int) -> list[Entry]:
        return self.entries[self.starts[row] : self.starts[row + 1]]


def stoichiometry(model: Model) -> list[Column]:
    """For each reaction, (species number, change) in the order of the species.

    It is what a firing does at once and for certain, so without delayed or random products.
    """
    place = {species: i for i, species in enumerate(model.species)}
    columns = [sorted((place[s], n) for s, n in change.items()) for change in model.changes]
    for j, reaction in analysis_of(model).delayed_or_bursty.items():
        if reaction.delay is not None:
            columns[j] = [(species, n) for species, n in columns[j] if n < 0]
    return columns


class Network(Part):
    """The sizes, a legend, and the constants of a run."""

    template, section = "reactions", "network"

    def __init__(self, model: Model) -> None:
        self.model = model
        places = {parameter: i for i, parameter in enumerate(model.parameters)}
        self.assigned = [places[parameter] for parameter in analysis_of(model).varying_parameters]
        self.has_legend = len(model.species) + len(model.parameters) <= _LONGEST_LEGEND


class Stoichiometry(Part):
    """What one firing of each reaction changes, with the reactions in the order of `columns`."""

    template, section = "reactions", "stoichiometry"

    def __init__(self, columns: Sequence[Column]) -> None:
        self.changed = Rows([[species for species, _ in column] for column in columns])
        self.changes = [change for column in columns for _, change in column]


class NetChange(Part):
    """nu k. Its coefficients are in the code, where a sum by table would take a loop."""

    template, section = "reactions", "net_change"

    def __init__(self, model: Model) -> None:
        terms = defaultdict(list)
        for j, column in enumerate(stoichiometry(model)):
            for i, change in column:
                terms[i].append((change, tree.place("k", j)))
        self.largest = max((abs(n) for row in terms.values() for n, _ in row), default=1)
        self.statements = [
            tree.assign(tree.place("change", i), tree.weighted_sum(terms[i]), species.name)
            for i, species in enumerate(model.species)
        ]
