"""The Euler family: classic and fully implicit tau-leaping."""

from dataclasses import dataclass
from typing import Any

import sympy

from symkin.methods.base import LeapingMethod
from symkin.methods.leap import Leap, blend


@dataclass(frozen=True, repr=False)
class Euler(LeapingMethod):
    """Weak order 1. `alpha` is the weight of the new state in the drift, and `eta` in the noise.

    Implicit noise shifts the mean, so `eta` times the drift correction is taken off again.
    `noise` is "poisson", "gaussian", "two-point" or "three-point".
    """

    alpha: Any
    eta: Any = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._make_exact("alpha", "eta")

    def terms(self, leap: Leap, j: int) -> dict[str, sympy.Expr]:
        old, new, tau = leap.old, leap.new, leap.tau
        terms = {"drift": tau * blend(self.alpha, new.propensity(j), old.propensity(j))}
        if self.eta:
            correction = blend(self.alpha, new.correction(j), old.correction(j))
            terms["correction"] = sympy.Mul(-self.eta, tau, leap.active(j), correction)
        terms["noise"] = blend(self.eta, new.amplitude(j), old.amplitude(j)) * leap.dW(j)
        return terms
