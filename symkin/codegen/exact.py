"""Lowering of exact firings, for the SSA and for the methods that fall back on it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate

from symkin.calculus.definitions import Quantity
from symkin.calculus.propensities import guarded_propensity, mass_action
from symkin.codegen.lowering import Lowering, Stage, Statement
from symkin.model import Model, time

_ONE_BLOCK = 8
_SHORT_BLOCK = 4
_MOST_UPDATES = 160


@dataclass(frozen=True)
class Exact:
    """The stoichiometry as tables, the propensities, and bounds on them over a span `t`."""

    starts: tuple[int, ...]
    changed: tuple[int, ...]
    changes: tuple[int, ...]
    propensities: tuple[Statement, ...]
    bounds: tuple[str, ...]
    steady_in_table: tuple[int, ...]  # reactions whose bound is just b.a[j]


@dataclass(frozen=True)
class Term:
    number: int
    code: str
    factors: tuple[str, ...]  # two, where the code is their product
    checked: bool  # whether it could be negative


@dataclass(frozen=True)
class Selection:
    """The direct method, unrolled."""

    blocks: tuple[tuple[Term, ...], ...]
    # For each species, its change by each of up to 16 reactions; empty if they do not fit.
    effects: dict[int, list[int]]
    # For each first reaction of 64: (species, change, a bit for each reaction that makes it).
    updates: dict[int, list[tuple[int, int, int]]]
    # (species, change), padded to `row_length` for each reaction and then for none.
    rows: tuple[tuple[int, int], ...]
    row_length: int

    @property
    def short_blocks(self) -> tuple[tuple[Term, ...], ...]:
        return _in_blocks([term for block in self.blocks for term in block], _SHORT_BLOCK)

    @property
    def checked(self) -> bool:
        return any(term.checked for block in self.blocks for term in block)


def stoichiometry(model: Model) -> list[list[tuple[int, int]]]:
    """For each reaction, (species number, change) in the order of the species."""
    place = {species: i for i, species in enumerate(model.species)}
    return [sorted((place[s], n) for s, n in change.items()) for change in model.changes]


def lower_exact(lowering: Lowering, *, unrolled: bool) -> Exact:
    model = lowering.model
    laws = [guarded_propensity(model, j) for j in range(len(model.reactions))]
    names = [Quantity.of("a", j) for j in range(len(laws))]
    slots = lowering.declare("a", names, Stage.STEP, "propensities")
    codes = [lowering.code(law) for law in laws]
    timed = [j for j, law in enumerate(laws) if law.has(time)]
    steady = sorted(set(range(len(laws))) - set(timed)) if model.depends_on_time else []
    bounds = [f"{lowering.bounds(laws[j], {time: 't'})}.high" for j in timed]
    columns = stoichiometry(model)
    return Exact(
        starts=tuple(accumulate(map(len, columns), initial=0)),
        changed=tuple(species for column in columns for species, _ in column),
        changes=tuple(change for column in columns for _, change in column),
        propensities=tuple(Statement(s.name, code) for s, code in zip(slots, codes, strict=True)),
        bounds=(*bounds, *(codes[j] for j in steady if unrolled)),
        steady_in_table=() if unrolled else tuple(steady),
    )


def lower_selection(model: Model, exact: Exact) -> Selection:
    terms = []
    for j, statement in enumerate(exact.propensities):
        is_product = mass_action(model, j) is not None and " / " not in statement.code
        first, _, last = statement.code.rpartition(" * ")
        splits = is_product and "b." in first and first.count("(") == first.count(")")
        factors = (first, last) if splits else ()
        terms.append(Term(j, statement.code, factors, checked=mass_action(model, j) is None))
    terms = terms or [Term(0, "splat(0.0)", (), checked=False)]
    # Blocks keep the chains of additions and comparisons short.
    width = len(terms) if len(terms) <= _ONE_BLOCK else math.isqrt(len(terms) - 1) + 1
    columns = [*stoichiometry(model), []]
    length = max(map(len, columns))
    # The padding is spread over the species, since additions to one count wait for each other.
    rows = tuple(c[e] if e < len(c) else (e, 0) for c in columns for e in range(length))
    return Selection(_in_blocks(terms, width), _effects(model), _updates(model), rows, length)


def _in_blocks(terms: list[Term], width: int) -> tuple[tuple[Term, ...], ...]:
    return tuple(tuple(terms[j : j + width]) for j in range(0, len(terms), width))


def _effects(model: Model) -> dict[int, list[int]]:
    columns = stoichiometry(model)
    if len(columns) > 16 or any(not -8 <= n < 8 for column in columns for _, n in column):
        return {}
    rows: dict[int, list[int]] = defaultdict(lambda: [0] * 16)
    for j, column in enumerate(columns):
        for species, change in column:
            rows[species][j] = change
    return dict(sorted(rows.items()))


def _updates(model: Model) -> dict[int, list[tuple[int, int, int]]]:
    """Empty where a table, followed lane by lane, is less work."""
    reactions: dict[tuple[int, int, int], int] = defaultdict(int)
    for j, column in enumerate(stoichiometry(model)):
        for species, change in column:
            reactions[j - j % 64, species, change] |= 1 << j % 64
    updates = defaultdict(list)
    if len(reactions) <= _MOST_UPDATES:
        for (first, species, change), flags in sorted(reactions.items()):
            updates[first].append((species, change, flags))
    return dict(updates)
