"""The linearised network, from which the adaptive stepper predicts, checks and solves a leap."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.codegen.exact import stoichiometry
from symkin.codegen.lowering import Lowering
from symkin.codegen.printer import chain
from symkin.codegen.sparse import Factorisation, plan_factorisation

_MOST_GROUPS = 8

Column = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Slope:
    """The derivative of a reaction's propensity by a moving species."""

    reaction: int
    species: int
    code: str


@dataclass(frozen=True)
class Direction:
    """A change of the moving species, and the reactions that make it or its opposite."""

    column: Column
    reactions: tuple[tuple[int, int], ...]  # each with its sign


@dataclass(frozen=True)
class Linearisation:
    """The moving species are those that reactions change, numbered in the order of the pivots."""

    moving: tuple[int, ...]  # their places in the model
    largest_changes: tuple[int, ...]
    columns: tuple[Column, ...]  # for each reaction, (moving species, change)
    slopes: tuple[Slope, ...]
    lu: Factorisation
    changes: tuple[str, ...]  # nu k, for each moving species
    responses: tuple[str, ...]  # the slopes times a change d, for each reaction
    jacobian: tuple[str, ...]  # at each place of the factorisation
    groups: tuple[tuple[Direction, ...], ...]  # each costs one solve to find the noise of a leap


def lower_linearisation(lowering: Lowering) -> Linearisation:
    model = lowering.model
    by_place = stoichiometry(model)
    changed = {model.species[i]: i for column in by_place for i, _ in column}
    reads = [
        sorted(changed[s] for s in reaction.propensity.free_symbols if s in changed)
        for reaction in model.reactions
    ]
    entries = {(i, k) for j, column in enumerate(by_place) for i, _ in column for k in reads[j]}
    lu = plan_factorisation(sorted(changed.values()), entries)
    number = {place: u for u, place in enumerate(lu.order)}
    columns = tuple(tuple(sorted((number[i], n) for i, n in column)) for column in by_place)
    slopes = tuple(
        Slope(j, number[i], _slope_code(lowering, j, i))
        for j in range(len(columns))
        for i in reads[j]
    )

    rows = defaultdict(list)
    for j, column in enumerate(columns):
        for u, n in column:
            rows[u].append((n, f"k[{j}]"))
    responses, jacobian = defaultdict(list), defaultdict(list)
    for e, slope in enumerate(slopes):
        responses[slope.reaction].append((1, f"w.slope[{e}] * d[{slope.species}]"))
        for u, n in columns[slope.reaction]:
            jacobian[u, slope.species].append((n, f"w.slope[{e}]"))
    return Linearisation(
        moving=lu.order,
        largest_changes=tuple(max(abs(n) for n, _ in rows[u]) for u in number.values()),
        columns=columns,
        slopes=slopes,
        lu=lu,
        changes=tuple(_sum(rows[u]) for u in number.values()),
        responses=tuple(_sum(responses[j]) for j in range(len(columns))),
        jacobian=tuple(_sum(jacobian[u, k]) for u, row in enumerate(lu.rows) for k in row),
        groups=_groups(columns),
    )


def _slope_code(lowering: Lowering, reaction: int, species: int) -> str:
    model = lowering.model
    code = lowering.code(derivative(model.reactions[reaction].propensity, model.species[species]))
    return code if mass_action(model, reaction) else f"finite_or_zero({code})"


def _sum(terms: Iterable[tuple[int, str]]) -> str:
    signs = {1: "", -1: "-"}
    return chain("+", [signs.get(n, f"{n}.0 * ") + code for n, code in terms]) or "splat(0.0)"


def _groups(columns: tuple[Column, ...]) -> tuple[tuple[Direction, ...], ...]:
    reactions = defaultdict(list)
    for j, column in enumerate(columns):
        if column:
            sign = 1 if column[0][1] > 0 else -1
            reactions[tuple((u, sign * n) for u, n in column)].append((j, sign))
    directions = [Direction(column, tuple(members)) for column, members in reactions.items()]
    count = min(len(directions), _MOST_GROUPS)
    return tuple(tuple(directions[first::count]) for first in range(count))
