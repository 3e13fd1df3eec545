"""Lowering of a scheme: its firings, Newton's residual and Newton's matrix."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from symkin import limits
from symkin.calculus.definitions import Quantity
from symkin.calculus.langevin import Langevin
from symkin.codegen.lowering import Lowering, Slot, Stage, Statement, with_safe_roots
from symkin.codegen.sparse import Factorisation, plan_factorisation
from symkin.errors import ModelError
from symkin.methods.base import LeapingMethod
from symkin.methods.scheme import Scheme
from symkin.model import Model


@dataclass(frozen=True)
class LeapCode:
    name: str
    noise: str
    pairs: tuple[tuple[int, ...], ...]  # the (h, j) of each V[h, j] in use
    unknowns: tuple[int, ...]  # the species that Newton's method solves for
    lu: Factorisation
    prepare: tuple[Statement, ...]
    firings: tuple[Statement, ...]
    residual: tuple[Statement, ...]
    matrix: tuple[Statement, ...]
    changes: tuple[Statement, ...]
    largest_change: int

    @property
    def mirrors(self) -> list[int]:
        place = {pair: e for e, pair in enumerate(self.pairs)}
        return [place.get(pair[::-1], -1) for pair in self.pairs]

    @property
    def tally(self) -> str:
        return "TALLY_IMPLICIT" if self.unknowns else "TALLY_EXPLICIT"


def lower_leap(lowering: Lowering, scheme: Scheme) -> LeapCode:
    """Follows `lower_exact`, which places the propensities."""
    model, leap, slopes = scheme.model, scheme.leap, _slopes(scheme)
    rows, columns = leap.old.rows, leap.old.columns
    read = {i for slope in slopes for i in slope}
    lu = plan_factorisation(
        sorted(read),
        {
            (i, k)
            for column, slope in zip(columns, slopes, strict=True)
            for i in column
            if i in read
            for k in slope
        },
    )
    symbols = set().union(*[firing.free_symbols for firing in scheme.short_firings])
    areas = [s for s in symbols if isinstance(s, Quantity) and s.stem == "V"]
    areas.sort(key=lambda area: area.indices)

    lowering.definitions = {n: with_safe_roots(v) for n, v in leap.definitions.formulas.items()}
    lowering.declare("tau", [scheme.tau], Stage.STEP, "the length of the leap")
    lowering.declare("dW", scheme.dW, Stage.STEP, "increments")
    lowering.declare("V", areas, Stage.STEP, "stand-ins for the areas between increments")
    y = lowering.declare(
        "y", [scheme.new_state[i] for i in lu.order], Stage.ITERATION, "new counts"
    )
    k = lowering.declare(
        "k", [Quantity.of("k", j) for j in range(len(columns))], Stage.ITERATION, "firings"
    )
    _reserve(lowering, lu)

    def statement(target: str, value: sympy.Expr) -> Statement:
        return Statement(target, lowering.shared_code(value, Stage.ITERATION))

    def change(row: Mapping[int, int]) -> sympy.Expr:
        return sympy.Add(*[n * k[j] for j, n in row.items()])

    firings = [
        statement(s.name, with_safe_roots(f)) for s, f in zip(k, scheme.short_firings, strict=True)
    ]
    firings[:0] = lowering.take(Stage.ITERATION)
    residual = []
    for u, i in enumerate(lu.order):
        # x - y comes first: it is exact, however large the counts.
        moved = f"{lowering.code(scheme.state[i])} - {y[u].name}"
        fired = lowering.shared_code(change(rows[i]), Stage.ITERATION)
        residual.append(Statement(f"b.residual[{u}]", f"{moved} + ({fired})"))
    matrix = [statement(f"b.matrix[{e}]", value) for e, value in _entries(lowering, scheme, lu)]
    matrix[:0] = lowering.take(Stage.ITERATION)
    place = {species: i for i, species in enumerate(model.species)}
    changes = [
        statement(f"b.change[{place[species]}]", change(row))
        for species, row in zip(scheme.state, rows, strict=True)
        if row
    ]
    return LeapCode(
        name=scheme.method.name,
        noise=scheme.method.noise,
        pairs=tuple(area.indices for area in areas),
        unknowns=tuple(place[scheme.state[i]] for i in lu.order),
        lu=lu,
        prepare=lowering.take(Stage.STEP),
        firings=tuple(firings),
        residual=tuple(residual),
        matrix=tuple(matrix),
        changes=tuple(changes),
        largest_change=max((abs(n) for row in rows for n in row.values()), default=1),
    )


def check_size(model: Model, method: LeapingMethod) -> None:
    """Refuse, before deriving anything, a model whose leaps would take too long to prepare."""

    def refuse_past(most: int, size: int, what: str, instead: str) -> None:
        if size > most:
            raise ModelError(
                f"the model has {size:,} {what}, and the {method.name} method takes at most "
                f"{most:,}; use {instead}"
            )

    exact = 'method="ssa", whose cost a firing hardly grows with the network'
    refuse_past(limits.LEAPING_REACTIONS, len(model.reactions), "reactions", exact)
    if method.is_implicit:
        instead = f'method="explicit" or {exact}'
        refuse_past(limits.IMPLICIT_SPECIES, len(model.dynamic), "changing species", instead)
    if method.couples_reactions:
        langevin = Langevin(model)
        pairs = sum(len(langevin.neighbours(r.propensity)) for r in model.reactions)
        instead = f'method="tr-tr" or {exact}'
        refuse_past(limits.COUPLED_PAIRS, pairs, "pairs of coupled reactions", instead)


def _reserve(lowering: Lowering, lu: Factorisation) -> None:
    model, unknowns, entries = lowering.model, len(lu.order), lu.starts[-1]
    lowering.reserve("carry", len(model.reactions), "what rounding has left over so far")
    lowering.reserve("remainder", len(model.reactions), "and what it would after this leap")
    lowering.reserve("change", len(model.species), "nu k")
    if unknowns:
        lowering.reserve("residual", unknowns, "Newton's method")
        lowering.reserve("update", unknowns, "")
        lowering.reserve("matrix", entries, "entries that only the factors fill stay zero")
        lowering.reserve("factors", 0 if lu.unrolled else entries, "")
        # A vector holds at least two doubles.
        lowering.reserve("dense", unknowns * (unknowns + 1) // 2, "room to solve with pivoting")


def _entries(lowering: Lowering, scheme: Scheme, lu: Factorisation) -> list[tuple[int, sympy.Expr]]:
    """I - nu dk/dy at its places in the factorisation, with each slope computed once."""
    position = {i: u for u, i in enumerate(lu.order)}
    sums: dict[tuple[int, int], list[sympy.Expr]] = defaultdict(list)
    for u in position.values():
        sums[u, u].append(sympy.S.One)
    for column, slopes in zip(scheme.leap.old.columns, _slopes(scheme), strict=True):
        changed = [(position[i], n) for i, n in column.items() if i in position]
        for read, slope in slopes.items() if changed else ():
            stored: Slot = lowering.store(lowering.renamed(with_safe_roots(slope)))
            for u, n in changed:
                sums[u, position[read]].append(-n * stored)
    places = ((u, column) for u, row in enumerate(lu.rows) for column in row)
    return [(e, sympy.Add(*sums[place])) for e, place in enumerate(places) if place in sums]


def _slopes(scheme: Scheme) -> list[dict[int, sympy.Expr]]:
    reads, new = scheme.leap.definitions.reads, frozenset(scheme.new_state)
    implicit = (sympy.Add(*[t for t in ts.values() if reads(t) & new]) for ts in scheme.terms)
    return [scheme.leap.new.gradient(terms) for terms in implicit]
