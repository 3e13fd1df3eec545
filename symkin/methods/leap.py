"""The symbols in which a method writes one leap."""

import sympy

from symkin.calculus.definitions import Definitions, Quantity
from symkin.calculus.langevin import Langevin
from symkin.calculus.propensities import only_if
from symkin.model import Model, time
from symkin.reserved import NewCount, tau


class Leap:
    """A leap of length `tau` from the `old` state to the `new` one, with its noise.

    `areas` gives (h, j) for each V that it has handed out, and `later` the symbol of each
    continuous variable at the end of the leap.
    """

    def __init__(self, model: Model) -> None:
        primed = {s: NewCount(s.name + "'", real=True) for s in model.dynamic}
        self.later = {q: NewCount(q.name + "'", real=True) for q in model.derivatives}
        primed |= self.later
        self.tau = tau
        self.definitions = Definitions([*model.dynamic, time, *primed.values(), *self.later])
        self.old = Langevin(model, self.definitions, guarded=True)
        self.new = Langevin(
            model, self.definitions, guarded=True, moved={**primed, time: time + tau}
        )
        self.areas: dict[Quantity, tuple[int, int]] = {}

    @property
    def propensities(self) -> set[Quantity]:
        """The names that it has handed out for propensities, old and new."""
        return self.old.propensities | self.new.propensities

    @staticmethod
    def dW(j: int) -> Quantity:
        """Reaction j's increment, of variance tau."""
        return Quantity.of("dW", j)

    def V(self, h: int, j: int) -> Quantity:
        """The stand-in for the area between increments h and j: -tau if h = j, else +-tau."""
        area = Quantity.of("V", h, j)
        self.areas[area] = h, j
        return area

    def active(self, j: int) -> sympy.Expr:
        """1 where a_j > 0 at the old state, else 0: a reaction that cannot fire has no noise."""
        return self.definitions.define(
            Quantity.of("chi", j),
            lambda: only_if(self.old.propensity(j) > 0, sympy.S.One),
            flat=True,
        )


def blend(weight: sympy.Rational, new: sympy.Expr, old: sympy.Expr) -> sympy.Expr:
    """weight * new + (1 - weight) * old."""
    return weight * new + (1 - weight) * old
