"""How the reactions bear on each other: slopes, catalysts and opposed pairs."""

from collections import defaultdict

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.network import Rows, stoichiometry
from symkin.codegen.lowering import Lowering
from symkin.codegen.tree import Kind, Node, assign, call, place


class Slopes(Part):
    """The slope of each propensity by each species that reactions change, and the pairs."""

    template = "slopes"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        columns = stoichiometry(model)
        self.moving = {model.species[i]: i for column in columns for i, _ in column}
        laws = [reaction.propensity for reaction in model.reactions]
        reads = [sorted(self.moving[s] for s in f.free_symbols & self.moving.keys()) for f in laws]
        self.reads = Rows(reads)
        self.own = [dict(columns[j]).get(i, 0) for j, row in enumerate(reads) for i in row]
        self.statements: list[Node] = []
        for j, i in ((j, i) for j, row in enumerate(reads) for i in row):
            slope = lowering.alone(derivative(laws[j], model.species[i]))
            slope = slope if mass_action(model, j) else call("finite_or_zero", slope)
            self.statements.append(assign(place("slopes", len(self.statements)), slope))
        self.readers = [j for j, row in enumerate(reads) for _ in row]
        self.changers = [j for j, column in enumerate(columns) for _ in column]
        self.catalysed = sorted({j for j, n in zip(self.readers, self.own, strict=True) if not n})
        self.is_catalysed = [int(j in self.catalysed) for j in range(len(laws))]
        moving = set(self.moving)
        met = {i for f, row in zip(laws, reads, strict=True) if degree(f, moving) > 1 for i in row}
        self.has_partner = [int(i in met) for i in range(len(model.species))]
        gains, squares = defaultdict(list), defaultdict(list)
        for e, (j, i) in enumerate(zip(self.readers, self.reads.entries, strict=True)):
            gains[j].append((1, tree.chain(Kind.PRODUCT, [place("slopes", e), place("change", i)])))
        for j, column in enumerate(columns):
            for i, n in column:
                squares[i].append((n * n, place("k", j)))
        self.applied = [
            assign(place("gain", j), tree.weighted_sum(gains[j])) for j in range(len(laws))
        ]
        self.gross = [
            assign(place("change", i), tree.weighted_sum(squares[i]))
            for i in range(len(model.species))
        ]

        directions = defaultdict(list)
        for j, column in enumerate(columns):
            sign = 1 if column and column[0][1] > 0 else -1
            directions[tuple((i, sign * n) for i, n in column)].append((j, sign))
        pairs = [row for row in directions.values() if len({sign for _, sign in row}) == 2]
        self.members = Rows([[j for j, _ in row] for row in pairs])
        self.pair, self.sign = [-1] * len(laws), [0] * len(laws)
        for p, row in enumerate(pairs):
            for j, sign in row:
                self.pair[j], self.sign[j] = p, sign


def degree(law: sympy.Expr, species: set[sympy.Symbol]) -> int:
    """In these species together, and 2 for anything but a polynomial. Nothing is expanded."""
    if law in species or species.isdisjoint(law.free_symbols):
        return int(law in species)
    combine = max if law.is_Add else sum
    return combine(degree(part, species) for part in law.args) if law.is_Add or law.is_Mul else 2
