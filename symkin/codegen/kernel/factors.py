"""Each propensity as a product of factors, which reactions share.

The first factors are the species' counts. The others are formulas: a rate constant, the x (x - 1)
of a dimerization, the S / (K + S) of an enzyme, a function of time. A literal rate is no
factor: the stepper reads it where it lies, so that a run has nothing to set up for it.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import sympy

from symkin.codegen import tree
from symkin.codegen.lowering import CLOCK, Lowering
from symkin.codegen.translation import in_order
from symkin.codegen.tree import Kind, Node, Type, number
from symkin.model import Reaction
from symkin.model.reaction import symmetry_factor
from symkin.reserved import LiteralRate

# A formula of more species than this is likely a total that many reactions read, and stays apart.
_FEW_SPECIES = 4


class Reads(NamedTuple):
    species: frozenset[int]
    timed: bool


class Factors:
    """The distinct factors of a model's propensities, numbered as they are met."""

    def __init__(self, lowering: Lowering) -> None:
        species = lowering.model.species
        self._translate = lowering.translate
        self._places = {name: i for i, name in enumerate(species)}
        self._counts = [lowering.places[name] for name in species]
        self.numbers = {count: i for i, count in enumerate(self._counts)}
        self._species = dict(self.numbers)
        self._reads: dict[Node, Reads] = {}
        self._constants: dict[tuple[sympy.Expr, int], int | None] = {}

    def reads(self, factor: Node) -> Reads:
        if factor not in self._reads:
            leaves = set(tree.leaves(factor))
            species = frozenset(self._species[leaf] for leaf in leaves if leaf in self._species)
            self._reads[factor] = Reads(species, CLOCK in leaves)
        return self._reads[factor]

    def of(self, reaction: Reaction, changes: Iterable[tuple[int, int]]) -> list[int]:
        """Factors whose product is the propensity, or zero where the reaction cannot fire."""
        if reaction.rate is None:
            law = reaction.propensity
            law = law.xreplace(dict.fromkeys(law.atoms(LiteralRate), sympy.S.One))
            return self._custom(_factors(self._translate(law)), changes)
        orders = sorted((self._places[species], n) for species, n in reaction.reactants.items())
        if isinstance(reaction.rate.as_coeff_Mul()[1], LiteralRate):
            return self._counted(orders) or [self._number(number(1))]
        key = reaction.rate, symmetry_factor(reaction)
        if key not in self._constants:
            rate = in_order(Kind.PRODUCT, self._rate(*key))
            self._constants[key] = None if any(self.reads(rate)) else self._number(rate)
        if (constant := self._constants[key]) is None:
            return self._custom([*self._rate(*key), *(self._ways(*o) for o in orders)], changes)
        return [constant, *self._counted(orders)]

    def _counted(self, orders: list[tuple[int, int]]) -> list[int]:
        return [s if n == 1 else self._number(self._ways(s, n)) for s, n in orders]

    def _number(self, factor: Node) -> int:
        return self.numbers.setdefault(factor, len(self.numbers))

    def _rate(self, rate: sympy.Expr, symmetry: int) -> list[Node]:
        return _factors(self._translate(rate)) + [number(1 / symmetry)] * (symmetry > 1)

    def _ways(self, species: int, order: int) -> Node:
        """x (x - 1) ... with `order` terms."""
        count = self._counts[species]
        fewer = [tree.chain(Kind.SUM, [count, number(-n)]) for n in range(1, order)]
        return tree.chain(Kind.PRODUCT, [count, *fewer])

    def _custom(self, terms: list[Node], changes: Iterable[tuple[int, int]]) -> list[int]:
        factors = [in_order(Kind.PRODUCT, group) for group in self._grouped(terms)]
        for species, change in changes:
            if change < 0:
                factors = self._guarded(factors, species, -change)
        return sorted(map(self._number, sorted(factors)))

    def _guarded(self, factors: list[Node], species: int, needed: int) -> list[Node]:
        """The guard goes inside the factors that read the species, where it also hides a 0/0."""
        reading = {f: self.reads(f) for f in factors if species in self.reads(f).species}
        if needed == 1 and self._counts[species] in factors:
            inside = [f for f, reads in reading.items() if reads.timed]
        else:
            inside = [f for f, r in reading.items() if r.timed or len(r.species) <= _FEW_SPECIES]
            if not inside:
                inside = [number(1)]
                factors = [*factors, *inside]
        enough = tree.call("le", number(needed), self._counts[species], type=Type.MASK)
        return [tree.call("pick", enough, f, number(0)) if f in inside else f for f in factors]

    def _grouped(self, terms: list[Node]) -> list[list[Node]]:
        """Terms that read the same species go together, as do A and 1 / (A + B)."""
        groups: dict[Reads, list[Node]] = defaultdict(list)
        read = [(self.reads(term), term) for term in terms]
        for own, term in sorted(read, key=lambda r: (-len(r[0].species), not r[0].timed, r[1])):
            homes = (
                home
                for home in groups
                if own.species and own.species <= home.species and len(home.species) <= _FEW_SPECIES
                if home.timed or not own.timed
            )
            groups[next(homes, own)].append(term)
        return list(groups.values())


def _factors(node: Node) -> list[Node]:
    if node.kind is Kind.NEGATIVE:
        return [number(-1), *_factors(node.parts[0])]
    return list(node.parts) if node.kind is Kind.PRODUCT else [node]
