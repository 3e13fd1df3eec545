"""The exact SSA for large networks: tables in place of unrolled code.

A propensity is a product of factors. The one that fewest reactions share owns the reaction, and
the others that can change are its partners. templates/tabled.pyx.j2 says how they are used.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain

from symkin.codegen.exact import stoichiometry
from symkin.codegen.lowering import Lowering
from symkin.codegen.network import lower_network
from symkin.codegen.render import render
from symkin.codegen.tabled_factors import Factors
from symkin.codegen.tabled_shapes import Formula
from symkin.model import Model

_BRANCHES = 8  # as in tabled.h
_SEVERAL_PARTNERS = -1
# Summing this many reactions again takes about as long as one rejected candidate.
_REACTIONS_A_REJECTION = 16


@dataclass(frozen=True)
class Rows:
    """Lists of different lengths, end to end: row i is `entries[starts[i] : starts[i + 1]]`."""

    starts: list[int]
    entries: list[int]

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]]) -> "Rows":
        return cls(list(accumulate(map(len, rows), initial=0)), list(chain.from_iterable(rows)))

    @classmethod
    def gathered(cls, length: int, pairs: Iterable[tuple[int, int]]) -> "Rows":
        """From (row, entry) pairs, without repeats."""
        rows: list[dict[int, None]] = [{} for _ in range(length)]
        for row, entry in pairs:
            rows[row][entry] = None
        return cls.of([list(row) for row in rows])

    def __getitem__(self, row: int) -> list[int]:
        return self.entries[self.starts[row] : self.starts[row + 1]]


@dataclass(frozen=True)
class FactorTables:
    """How to work out the factors that are not counts, and when."""

    count: int
    shapes: tuple[Formula, ...]
    shape: list[int]  # for each factor; -1 for a count
    arguments: Rows
    numbers: list[float]
    readers: Rows  # for each species, the formulas that read it
    timed: list[int]
    set_by_events: list[int]


@dataclass(frozen=True)
class ReactionTables:
    """The reactions, in the order of their owners."""

    number: list[int]  # in the model
    owned: list[int]  # where each factor's reactions start
    factors: Rows  # the owner first
    partner: list[int]
    changed: Rows
    changes: list[int]
    users: Rows  # for each formula, the reactions that have it
    dependants: Rows  # for each factor, the owners of the reactions that it partners
    patience: list[int]  # for each factor, the rejections that cost as much as a new ceiling


def generate_tabled_ssa(model: Model) -> str:
    """The Cython source of an SSA whose cost a firing hardly grows with the network."""
    columns = stoichiometry(model)
    found = Factors(model)
    products = [found.of(*reaction) for reaction in zip(model.reactions, columns, strict=True)]
    factors = _factor_tables(model, found)
    lowering = Lowering(model)
    return render(
        "tabled.pyx.j2",
        lowering,
        network=lower_network(lowering),
        factors=factors,
        reactions=_reaction_tables(model, found.all, factors, products, columns),
        levels=_levels(factors.count),
    )


def _factor_tables(model: Model, found: Factors) -> FactorTables:
    factors, species = found.all, len(model.species)
    formulas = list(enumerate(factors))[species:]
    examples = {formula.shape: formula for _, formula in formulas}
    shapes = {shape: i for i, shape in enumerate(examples)}
    targets = {target for event in model.events for target in event.assign}
    counts = {i for i, name in enumerate(model.species) if name in targets}
    parameters = {i for i, name in enumerate(model.parameters) if name in targets}
    return FactorTables(
        count=len(factors),
        shapes=tuple(examples.values()),
        shape=[-1] * species + [shapes[formula.shape] for _, formula in formulas],
        arguments=Rows.of([factor.arguments for factor in factors]),
        numbers=list(found.formulas.numbers),
        readers=Rows.gathered(species, ((s, f) for f, it in formulas for s in it.species)),
        timed=[f for f, formula in formulas if formula.timed],
        set_by_events=[
            f for f, it in enumerate(factors) if it.species & counts or it.parameters & parameters
        ],
    )


def _reaction_tables(
    model: Model,
    formulas: list[Formula],
    factors: FactorTables,
    products: list[list[int]],
    columns: list[list[tuple[int, int]]],
) -> ReactionTables:
    moved = {species for column in columns for species, _ in column}
    moving = {f for f, formula in enumerate(formulas) if not moved.isdisjoint(formula.species)}
    timed = set(factors.timed)
    varying = moving | timed | set(factors.set_by_events)
    uses = Counter(chain.from_iterable(products))
    rank = [(f not in moving, f not in varying, uses[f], f) for f in range(factors.count)]
    products = [sorted(product, key=rank.__getitem__) for product in products]
    order = sorted(range(len(products)), key=lambda j: products[j][0])
    products, columns = [products[j] for j in order], [columns[j] for j in order]

    owned = Counter(product[0] for product in products)
    partners = [[f for f in product[1:] if f in varying] for product in products]
    dependants = Rows.gathered(
        factors.count, ((f, p[0]) for p, row in zip(products, partners, strict=True) for f in row)
    )
    species = len(model.species)
    return ReactionTables(
        number=order,
        owned=list(accumulate((owned[f] for f in range(factors.count)), initial=0)),
        factors=Rows.of(products),
        partner=[
            _SEVERAL_PARTNERS
            if len(row) > 1 or not timed.isdisjoint(product)
            else (row[0] if row else factors.count)
            for product, row in zip(products, partners, strict=True)
        ],
        changed=Rows.of([[s for s, _ in column] for column in columns]),
        changes=[change for column in columns for _, change in column],
        users=Rows.gathered(
            factors.count, ((f, r) for r, row in enumerate(products) for f in row if f >= species)
        ),
        dependants=dependants,
        patience=[
            4 + sum(1 + owned[owner] // _REACTIONS_A_REJECTION for owner in dependants[f])
            for f in range(factors.count)
        ],
    )


def _levels(leaves: int) -> list[int]:
    """Where each level of the tree starts, from the root down, and then its number of nodes."""
    sizes = [-(-leaves // _BRANCHES)]
    while sizes[-1] > 1:
        sizes.append(-(-sizes[-1] // _BRANCHES))
    return list(accumulate(reversed(sizes), initial=0))
