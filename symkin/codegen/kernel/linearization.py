"""The network as the adaptive method sees it: its directions, their slopes and the Jacobian."""

from collections import defaultdict
from collections.abc import Iterable

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import guarded_propensity, mass_action
from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.lu import LU
from symkin.codegen.kernel.network import Rows, stoichiometry
from symkin.codegen.lowering import Lowering
from symkin.codegen.tree import Kind, Node, assign, call, place
from symkin.model import Model
from symkin.model.analysis import analysis_of

# A step solves some dozens of times with one matrix, so it repays longer code than a fixed step.
_MOST_UNROLLED_OPERATIONS = 2000


class Linearization(Part):
    """The unknowns are the species that are not constant, in the order of the LU's pivots.

    A direction is a change of the counts, with the reactions that make it or its opposite.
    """

    template = "linearization"

    def __init__(self, lowering: Lowering, stop: sympy.Basic | None) -> None:
        model = lowering.model
        numbers = {species: i for i, species in enumerate(model.species)}
        columns, dynamic = stoichiometry(model), set(model.dynamic)
        laws = [guarded_propensity(model, j) for j in range(len(columns))]
        reads = [sorted(numbers[s] for s in law.free_symbols & dynamic) for law in laws]
        pattern = [(i, k) for c, row in zip(columns, reads, strict=True) for i, _ in c for k in row]
        unknowns = sorted(numbers[s] for s in dynamic)
        self.lu = lu = LU(unknowns, pattern, _MOST_UNROLLED_OPERATIONS)
        self.unknowns = {model.species[i]: u for u, i in enumerate(lu.order)}
        self.columns = [sorted((lu.position[i], n) for i, n in column) for column in columns]
        self.reads = Rows([[lu.position[i] for i in row] for row in reads])
        self.readers = [j for j, row in enumerate(reads) for _ in row]
        entries = list(zip(self.readers, self.reads.entries, strict=True))
        self.own = [dict(self.columns[j]).get(u, 0) for j, u in entries]
        self.catalysed = sorted({j for j, n in zip(self.readers, self.own, strict=True) if not n})
        self.is_mass_action = [int(bool(mass_action(model, j))) for j in range(len(laws))]
        conditions = [*(event.when for event in model.events), *([] if stop is None else [stop])]
        self.is_read = self._flags([*laws, *conditions])
        self._group_by_direction(model)
        self.row_length = max(map(len, self.columns))
        # As in Choice, so that each lane can fire its own reaction with no branch.
        padding = [(u, 0) for u in range(self.row_length)]
        self.rows = [entry for c in (*self.columns, []) for entry in (*c, *padding[len(c) :])]

        self.slopes = [
            assign(place("slopes", e), self._slope(lowering, j, model.species[lu.order[u]]))
            for e, (j, u) in enumerate(entries)
        ]
        gains = (
            (j, 1, tree.chain(Kind.PRODUCT, [place("slopes", e), place("change", u)]))
            for e, (j, u) in enumerate(entries)
        )
        self.gains = _sums("gain", len(laws), gains)
        terms = (
            (lu.entries[i, u], n, place("slopes", e))
            for e, (j, u) in enumerate(entries)
            for i, n in self.columns[j]
        )
        self.jacobian = _sums("jacobian", len(lu.entries), terms)
        signed = ((d, self.sign[j], place("k", j)) for j, d in enumerate(self.direction))
        self.net = _sums("net", len(self.vectors), signed)
        moves = ((u, n, place("net", d)) for d, row in enumerate(self.vectors) for u, n in row)
        self.change = _sums("change", lu.size, moves)

    def _flags(self, formulas: Iterable[sympy.Basic]) -> list[int]:
        symbols = set().union(*(formula.free_symbols for formula in formulas))
        return [int(species in symbols) for species in self.unknowns]

    def _group_by_direction(self, model: Model) -> None:
        """Bursts and delays stay exact. So does whatever changes a count that a burst makes, or
        that their formulas or the continuous variables read."""
        special = analysis_of(model).delayed_or_bursty
        is_followed = self._flags(
            [*analysis_of(model).followed_by_firings, *model.derivatives.values()]
        )
        is_in_rhs = self._flags(model.derivatives.values())
        groups: dict[object, list[int]] = defaultdict(list)
        for j, column in enumerate(self.columns):
            both = tuple(column), tuple((u, -n) for u, n in column)
            groups[j if j in special else max(both)].append(j)
        self.members = Rows(list(groups.values()))
        self.vectors = [self.columns[first] for first, *_ in groups.values()]
        self.direction, self.sign = [0] * len(self.columns), [1] * len(self.columns)
        for d, members in enumerate(groups.values()):
            for j in members:
                self.direction[j] = d
                self.sign[j] = 1 if self.columns[j] == self.vectors[d] else -1
        self.moved = Rows([[u for u, _ in vector] for vector in self.vectors])
        self.moves = [n for vector in self.vectors for _, n in vector]
        self.is_one_way = [int(all(self.sign[j] > 0 for j in row)) for row in groups.values()]
        self.may_leap = [
            int(row[0] not in special and not any(is_followed[u] for u in self.moved[d]))
            for d, row in enumerate(groups.values())
        ]
        self.changes_rhs = [
            int(any(is_in_rhs if row[0] in special else (is_in_rhs[u] for u in self.moved[d])))
            for d, row in enumerate(groups.values())
        ]

    def _slope(self, lowering: Lowering, j: int, species: sympy.Symbol) -> Node:
        law = lowering.model.reactions[j].propensity
        if self.is_mass_action[j]:
            return lowering.alone(derivative(law, species))
        return call("finite_or_zero", lowering.alone(derivative(_one_sided(law), species)))


def positive_part_of(expression: sympy.Expr) -> sympy.Expr:
    """The f of Max(f, 0), which is half of a signed law; or else zero."""
    is_half = isinstance(expression, sympy.Max) and len(expression.args) == 2
    return sympy.Add(*expression.args) if is_half and 0 in expression.args else sympy.S.Zero


def _one_sided(law: sympy.Expr) -> sympy.Expr:
    """Where a signed law is zero, exactly one of its two halves has its slope."""
    pieces = {}
    for half in law.atoms(sympy.Max):
        if f := positive_part_of(half):
            relation = sympy.Gt if f.could_extract_minus_sign() else sympy.Ge
            is_on = relation(f, 0, evaluate=False)
            pieces[half] = sympy.Piecewise((f, is_on), (0, True), evaluate=False)
    return law.xreplace(pieces)


def _sums(name: str, size: int, terms: Iterable[tuple[int, int, Node]]) -> list[Node]:
    """Statements that fill an array, from terms (index, weight, value)."""
    rows = defaultdict(list)
    for index, weight, value in terms:
        rows[index].append((weight, value))
    return [assign(place(name, i), tree.weighted_sum(rows[i])) for i in range(size)]
