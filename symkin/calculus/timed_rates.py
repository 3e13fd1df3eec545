"""The time-dependent factors of rates, which an integrator must not step over."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import sympy

from symkin.model import time
from symkin.model.series import Interpolated, Slope


class TimedRates(NamedTuple):
    """`rates` are those that read the time, and the others their parts.

    `switches` are constant between jumps that the clock alone decides, and `curves` are all else.
    Each part is listed by itself, so that no baseline or ramp can hide a pulse.
    """

    rates: list[sympy.Expr]
    switches: list[sympy.Expr]
    curves: list[sympy.Expr]


def timed_rates_of(rates: Iterable[sympy.Expr], unknowns: Iterable[sympy.Symbol]) -> TimedRates:
    variables = frozenset(unknowns)
    switches: dict[sympy.Expr, None] = {}
    curves: dict[sympy.Expr, None] = {}
    timed = [rate for rate in rates if rate.has(time)]
    for rate in timed:
        for part, jumps in _timed_parts(rate, variables | {time}):
            (switches if jumps and variables.isdisjoint(part.free_symbols) else curves)[part] = None
    return TimedRates(timed, list(switches), list(curves))


def _timed_parts(node: Any, varying: frozenset[sympy.Symbol]) -> Iterator[tuple[sympy.Expr, bool]]:
    """Each part that reads the time, and whether it is constant between jumps."""
    timed = [part for part in node.args if time in part.free_symbols]
    # With its constant factors, so that an input of no amplitude needs no steps.
    scale = [f for f in node.args if node.is_Mul and varying.isdisjoint(f.free_symbols)]
    for part in timed:
        for inner, jumps in _timed_parts(part, varying):
            yield sympy.Mul(*scale, inner), jumps
    if not timed:
        return
    if node.is_Relational:
        yield sympy.Piecewise((1, node), (0, True), evaluate=False), True
    elif node.is_Add or node.is_Mul:
        if len(timed) > 1:  # a rise times a fall is a pulse
            yield node.func(*scale, *timed), False
    elif isinstance(node, Interpolated):
        # A linear table is straight between its rows, at which its slope jumps.
        yield Slope(*node.args) if node.args[0].kind == "linear" else node, True
    elif isinstance(node, sympy.Expr):
        yield node, isinstance(node, sympy.floor | sympy.ceiling)
