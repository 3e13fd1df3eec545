"""Bounds that keep a leap from passing over what its two ends do not show."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.codegen.lowering import Lowering
from symkin.model import time


@dataclass(frozen=True)
class Guards:
    """Code for ranges over the span of time `t` and the box of counts `w.box`."""

    conditions: tuple[str, ...]  # that choose a piece of a propensity
    stairs: tuple[str, ...]  # floors and ceilings in propensities
    events: dict[int, str]  # the conditions that a reaction can change
    laws: dict[int, str]  # the propensities that are not mass action
    trends: dict[int, str]  # derivatives by time, at fixed counts

    @property
    def switches(self) -> bool:
        return bool(self.conditions or self.stairs or self.events)


def lower_guards(lowering: Lowering, moving: Sequence[int]) -> Guards:
    model = lowering.model
    box = {model.species[place]: f"w.box[{u}]" for u, place in enumerate(moving)}
    spans = {**box, time: "t"}
    laws = {
        j: reaction.propensity
        for j, reaction in enumerate(model.reactions)
        if not mass_action(model, j) and not reaction.propensity.free_symbols.isdisjoint(spans)
    }

    def ranges(nodes: set[sympy.Basic]) -> tuple[str, ...]:
        varying = {lowering.renamed(n): n for n in nodes if not n.free_symbols.isdisjoint(spans)}
        in_order = sorted(varying, key=sympy.default_sort_key)
        return tuple(lowering.bounds(varying[key], spans) for key in in_order)

    pieces = {piece for law in laws.values() for piece in law.atoms(sympy.Piecewise)}
    return Guards(
        conditions=ranges({condition for piece in pieces for _, condition in piece.args}),
        stairs=ranges({s for law in laws.values() for s in law.atoms(sympy.floor, sympy.ceiling)}),
        events={
            number: lowering.bounds(event.when, spans)
            for number, event in enumerate(model.events)
            if not event.when.free_symbols.isdisjoint(box)
        },
        laws={j: lowering.bounds(law, spans) for j, law in laws.items()},
        trends={
            j: lowering.bounds(derivative(law, time), {time: "t"})
            for j, law in laws.items()
            if law.has(time)
        },
    )
