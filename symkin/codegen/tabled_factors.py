"""Each propensity as a product of factors, which reactions share.

The first factors are the species' counts. The others are formulas: a rate constant, the x (x - 1)
of a dimerization, the S / (K + S) of an enzyme, a function of time.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

import sympy

from symkin.codegen.tabled_shapes import Formula, Formulas, combine, fixed
from symkin.model import Model, Reaction

# A formula of more species than this is likely a total that many reactions read, and stays apart.
_FEW_SPECIES = 4


class Factors:
    """The distinct factors of a model's propensities, numbered as they are met."""

    def __init__(self, model: Model) -> None:
        self.formulas = Formulas(model)
        self._places = {species: i for i, species in enumerate(model.species)}
        self._numbers = {count: i for i, count in enumerate(self.formulas.counts)}
        self._constants: dict[tuple[sympy.Expr, int], int | None] = {}

    @property
    def all(self) -> list[Formula]:
        return list(self._numbers)

    def of(self, reaction: Reaction, changes: Iterable[tuple[int, int]]) -> list[int]:
        """Factors whose product is the propensity, or zero where the reaction cannot fire."""
        if reaction.rate is None:
            return self._custom(self.formulas.factors(reaction.propensity), changes)
        orders = sorted((self._places[species], n) for species, n in reaction.reactants.items())
        symmetry = math.prod([math.factorial(order) for _, order in orders])
        key = reaction.rate, symmetry
        if key not in self._constants:
            rate = combine(sympy.Mul, self._rate(*key))
            self._constants[key] = None if rate.species or rate.timed else self._number(rate)
        if (constant := self._constants[key]) is None:
            return self._custom([*self._rate(*key), *(self._ways(*o) for o in orders)], changes)
        return [constant, *[s if n == 1 else self._number(self._ways(s, n)) for s, n in orders]]

    def _number(self, factor: Formula) -> int:
        return self._numbers.setdefault(factor, len(self._numbers))

    def _rate(self, rate: sympy.Expr, symmetry: int) -> list[Formula]:
        share = [self.formulas.number(1 / symmetry)] if symmetry > 1 else []
        return [*self.formulas.factors(rate), *share]

    def _ways(self, species: int, order: int) -> Formula:
        """x (x - 1) ... with `order` terms."""
        count = self.formulas.counts[species]
        fewer = [combine(sympy.Add, [count, self.formulas.number(-n)]) for n in range(1, order)]
        return combine(sympy.Mul, [count, *fewer])

    def _custom(self, terms: list[Formula], changes: Iterable[tuple[int, int]]) -> list[int]:
        factors = [combine(sympy.Mul, group) for group in _grouped(terms)]
        for species, change in changes:
            if change < 0:
                factors = self._guarded(factors, species, -change)
        return sorted(map(self._number, sorted(factors)))

    def _guarded(self, factors: list[Formula], species: int, needed: int) -> list[Formula]:
        """The guard goes inside the factors that read the species, where it also hides a 0/0."""
        if needed == 1 and self.formulas.counts[species] in factors:
            inside = [f for f in factors if species in f.species and f.timed]
        else:
            inside = [f for f in factors if species in f.species and (f.timed or _is_small(f))]
            if not inside:
                inside = [fixed(sympy.S.One)]
                factors = [*factors, *inside]
        return [self.formulas.guarded(f, species, needed) if f in inside else f for f in factors]


def _is_small(formula: Formula) -> bool:
    return len(formula.species) <= _FEW_SPECIES


def _grouped(terms: list[Formula]) -> list[list[Formula]]:
    """Terms that read the same species go together, as do A and 1 / (A + B)."""
    groups: dict[tuple[frozenset[int], bool], list[Formula]] = defaultdict(list)
    for term in sorted(terms, key=lambda term: (-len(term.species), not term.timed, term)):
        homes = (
            (species, timed)
            for species, timed in groups
            if term.species and term.species <= species and len(species) <= _FEW_SPECIES
            if timed or not term.timed
        )
        groups[next(homes, (term.species, term.timed))].append(term)
    return list(groups.values())
