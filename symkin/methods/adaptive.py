"""Adaptive leaping."""

import numbers
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy

from symkin.methods.base import AT_RUN_TIME, Method
from symkin.methods.leap import Leap
from symkin.model.given import plain_number
from symkin.reserved import Quantity

LOOSEST_TOLERANCE = 0.1


class PathSymbols(NamedTuple):
    """What the exact firings of a step tell the leap about one reaction."""

    is_leapt: Quantity
    integral: Quantity
    noise: Quantity


def path_symbols(j: int) -> PathSymbols:
    return PathSymbols(*(Quantity.of(stem, j) for stem in ("l", "A", "N")))


def adaptive_terms(leap: Leap, j: int) -> dict[str, sympy.Expr]:
    """The trapezoidal rule, with the old propensity taken along the exact firings."""
    leapt, integral, noise = path_symbols(j)
    change = leap.new.propensity(j) - leap.old.propensity(j)
    terms = {"along the path": integral, "implicit": leapt * leap.tau / 2 * change, "noise": noise}
    return {name: term for name, term in terms.items() if term != 0}


@dataclass(frozen=True, repr=False)
class Adaptive(Method):
    """Each run picks its own steps: it leaps abundant species, slows fast pairs and fires the rest.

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
