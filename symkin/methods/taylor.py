"""The implicit weak order-2 Taylor family."""

from dataclasses import dataclass, field
from typing import Any

import sympy

from symkin.methods.base import LeapingMethod
from symkin.methods.leap import Leap, blend


@dataclass(frozen=True, repr=False)
class Taylor2(LeapingMethod):
    """Weak order 2. `alpha` is the weight of the new state in the drift, `beta` in L0 of the drift.

    With `frozen`, as in Ahn, Sandu and Han, only the derivatives in L0 move to the new state, and
    the propensities that multiply them stay at the old one.
    `noise` is "poisson", "gaussian", "two-point" or "three-point".
    """

    alpha: Any
    beta: Any = 0
    frozen: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._make_exact("alpha", "beta")
        if not isinstance(self.frozen, bool):
            raise TypeError(f"frozen must be True or False, not {self.frozen!r}")

    def terms(self, leap: Leap, j: int) -> dict[str, sympy.Expr]:
        old, new, tau, dW = leap.old, leap.new, leap.tau, leap.dW
        rate, amplitude = old.propensity(j), old.amplitude(j)
        coupled = old.neighbours(rate)
        terms = {"drift": tau * blend(self.alpha, new.propensity(j), rate)}
        terms["noise"] = amplitude * dW(j)

        L0_amplitude = old.L0_amplitude(j)
        areas = sympy.Add(*[old.L(h, amplitude) * (dW(h) * dW(j) + leap.V(h, j)) for h in coupled])
        terms["second-order noise"] = tau / 2 * L0_amplitude * dW(j)
        terms["double integrals"] = sympy.Mul(sympy.S.Half, leap.active(j), areas)

        if weight := (1 - 2 * self.alpha) / 2:
            L0_old = old.L0_propensity(j, old)
            L0_new = new.L0_propensity(j, old if self.frozen else new)
            terms["second-order drift"] = weight * tau**2 * blend(self.beta, L0_new, L0_old)
            terms["second-order coupling"] = sympy.Mul(
                weight, tau, sympy.Add(*[old.L(h, rate) * dW(h) for h in coupled])
            )
        return terms
