"""Adaptive leaping."""

import numbers
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy
import sympy

from symkin.methods.base import AT_RUN_TIME, Method
from symkin.methods.leap import Leap
from symkin.model.given import plain_number
from symkin.reserved import Quantity

LOOSEST_TOLERANCE = 0.1


class Tableau(NamedTuple):
    """A stiffly accurate, singly diagonally implicit Runge-Kutta method: its last row is b."""

    gamma: float
    rows: tuple[tuple[float, ...], ...]


def _alexander() -> Tableau:
    """The L-stable method of order 3 with three stages (Alexander, 1977)."""
    g = float(sorted(numpy.roots([6, -18, 9, -1]))[1])
    g = round(g, 14)  # so that the source is the same on every machine
    middle = (6 * g * g - 20 * g + 5) / 4
    return Tableau(g, ((g, 0.0, 0.0), ((1 - g) / 2, g, 0.0), (1 - g - middle, middle, g)))


TABLEAU = _alexander()


def adaptive_terms(leap: Leap, j: int) -> dict[str, sympy.Expr]:
    """One stage of the Runge-Kutta method, for a reaction's firings up to that stage."""
    is_leapt, earlier, closure = (Quantity.of(stem, j) for stem in ("l", "B", "c"))
    weight = is_leapt * sympy.Float(TABLEAU.gamma, 10) * leap.tau
    terms = {
        "earlier stages": earlier,
        "implicit": weight * leap.new.propensity(j),
        "closure": weight * closure,
    }
    return {name: term for name, term in terms.items() if term != 0}


@dataclass(frozen=True, repr=False)
class Adaptive(Method):
    """Each run picks its own steps: it leaps the frequent reactions, and fires the rest exactly.

    `tolerance` is the error to aim for, in standard deviations of the counts: above 0, and at most
    0.1. A smaller one means shorter leaps and more exact firings, and needs no new build.
    """

    tolerance: float = field(default=0.03, metadata=AT_RUN_TIME)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", plain_number(self.tolerance))
        if isinstance(self.tolerance, bool) or not isinstance(self.tolerance, numbers.Real):
            raise TypeError(f"tolerance must be a number, such as 0.03, not {self.tolerance!r}")
        if not 0 < self.tolerance <= LOOSEST_TOLERANCE or not float(self.tolerance):
            raise ValueError(
                f"tolerance must be above 0 and at most {LOOSEST_TOLERANCE}, not {self.tolerance}"
            )
        object.__setattr__(self, "tolerance", float(self.tolerance))

    def __repr__(self) -> str:
        return f"Adaptive(tolerance={self.tolerance!r})"
