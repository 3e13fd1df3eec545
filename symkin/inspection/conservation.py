"""Sums of species that no reaction changes."""

import math
from collections.abc import Iterable, Mapping

import sympy
from sympy.polys.matrices import DomainMatrix

Weights = dict[int, int]
# The sums without negative weights can be exponentially many; past this, signs are left mixed.
MOST_CANDIDATES = 2000


def conserved_sums(columns: Iterable[Mapping[int, int]], size: int) -> list[Weights]:
    """A basis of whole weights, by species' row, with as few negative sums as possible."""
    changes = [
        dict(column) for column in dict.fromkeys(tuple(c.items()) for c in columns) if column
    ]
    null_space = _matrix(changes, size).nullspace().to_sdm()
    basis = [_whole(null_space[row]) for row in sorted(null_space)]
    if all(min(weights.values()) > 0 for weights in basis):
        return sorted(basis, key=sorted)
    candidates = sorted(_without_negatives(basis), key=lambda w: (len(w), sorted(w))) + basis
    _, independent = _matrix(candidates, size).transpose().rref()
    return sorted((candidates[place] for place in independent), key=sorted)


def _matrix(rows: list[Weights], size: int) -> DomainMatrix:
    entries = {j: {i: sympy.QQ(n) for i, n in row.items()} for j, row in enumerate(rows)}
    return DomainMatrix(entries, (len(rows), size), sympy.QQ)


def _whole(weights: Mapping[int, sympy.Rational]) -> Weights:
    scale = math.lcm(*[int(weight.denominator) for weight in weights.values()])
    scaled = {i: int(weight * scale) for i, weight in weights.items() if weight}
    common = math.gcd(*scaled.values())
    return {i: weight // common for i, weight in scaled.items()}


def _without_negatives(basis: list[Weights]) -> list[Weights]:
    """The edges of the cone of sums with no negative weight, by Motzkin's double description.

    Each vector of the basis has a species to itself, with a positive weight, so the cone lies
    within theirs. It is cut down one species at a time.
    """
    edges = basis
    while negative := {i for edge in edges for i, weight in edge.items() if weight < 0}:
        cut = min(negative)
        kept = [edge for edge in edges if edge.get(cut, 0) >= 0]
        rising = [edge for edge in kept if cut in edge]
        falling = [edge for edge in edges if edge.get(cut, 0) < 0]
        if len(kept) + len(rising) * len(falling) > MOST_CANDIDATES:
            return [edge for edge in edges if min(edge.values()) > 0]
        supports = [edge.keys() - negative for edge in edges]
        for up in rising:
            for down in falling:
                both = (up.keys() | down.keys()) - negative
                if sum(support <= both for support in supports) == 2:
                    mixed = {
                        i: up.get(i, 0) * -down[cut] + down.get(i, 0) * up[cut] for i in up | down
                    }
                    kept.append(_whole(mixed))
        edges = kept
    return edges
