"""The propensities of a large network, as tables of factors.

The factor that fewest reactions share owns a reaction, and the others that can change are its
partners. templates/steppers/tabled says how they are used.
"""

from collections import Counter
from itertools import accumulate, chain

from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.factors import Factors
from symkin.codegen.kernel.network import Rows, stoichiometry
from symkin.codegen.lowering import OVER_INTERVAL, Lowering
from symkin.model.analysis import analysis_of
from symkin.model.series import RateTable

_SEVERAL_PARTNERS = -1
# Summing this many reactions again takes about as long as one rejected candidate.
_REACTIONS_A_REJECTION = 16
_FEWEST_REJECTIONS = 4


class FactorTables(Part):
    """Its template says what each table holds. Reactions are in the order of their owners."""

    template = "factors"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        self._species = len(model.species)
        self.columns = stoichiometry(model)
        self.has_literal_rates = any(isinstance(t, RateTable) for t in analysis_of(model).tables)
        found = Factors(lowering)
        products = [found.of(*pair) for pair in zip(model.reactions, self.columns, strict=True)]
        factors = list(found.numbers)
        self.count = len(factors)
        reads = [found.reads(factor) for factor in factors]
        formulas = range(self._species, self.count)

        shapes = [tree.shape(factor) for factor in factors]
        self.shapes = {shape: i for i, shape in enumerate(dict.fromkeys(shapes))}
        self.shape = [self.shapes[shape] for shape in shapes]
        self.indices, self.numbers = map(Rows, zip(*map(tree.rows, factors), strict=True))
        self.timed = [f for f in formulas if reads[f].timed]
        self.ranges = {self.shape[f]: shapes[f] for f in self.timed}
        self.ranges = {i: bounds(shape, OVER_INTERVAL) for i, shape in self.ranges.items()}
        self.readers = Rows.gathered(
            self._species, ((s, f) for f in formulas for s in reads[f].species)
        )
        targets = {lowering.places[target] for event in model.events for target in event.assign}
        self.set_by_events = [
            f for f, it in enumerate(factors) if targets and not targets.isdisjoint(tree.leaves(it))
        ]
        moved = {species for column in self.columns for species, _ in column}
        made = {s for r in analysis_of(model).delayed_or_bursty.values() for s in r.products}
        moved |= {number for number, s in enumerate(model.species) if s in made}
        self._share_out(products, {f for f, r in enumerate(reads) if r.species & moved})

    def _share_out(self, products: list[list[int]], moving: set[int]) -> None:
        factors, timed = range(self.count), set(self.timed)
        varying = moving | timed | set(self.set_by_events)
        uses = Counter(chain.from_iterable(products))
        rank = [(f not in moving, f not in varying, uses[f], f) for f in factors]
        products = [sorted(product, key=rank.__getitem__) for product in products]
        self.order = sorted(range(len(products)), key=lambda j: products[j][0])
        products = [products[j] for j in self.order]
        self.columns = [self.columns[j] for j in self.order]
        self.terms = Rows(products)

        owned = Counter(product[0] for product in products)
        self.owned = list(accumulate((owned[f] for f in factors), initial=0))
        partners = [(product, [f for f in product[1:] if f in varying]) for product in products]
        self.partner = [
            _SEVERAL_PARTNERS
            if len(row) > 1 or not timed.isdisjoint(product)
            else (row[0] if row else self.count)
            for product, row in partners
        ]
        self.dependants = Rows.gathered(self.count, ((f, p[0]) for p, row in partners for f in row))
        self.users = Rows.gathered(
            self.count, ((f, r) for r, p in enumerate(products) for f in p if f >= self._species)
        )
        self.most_rejections = [
            sum(1 + owned[owner] // _REACTIONS_A_REJECTION for owner in self.dependants[f])
            + _FEWEST_REJECTIONS
            for f in factors
        ]
