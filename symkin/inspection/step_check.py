"""The check, before a run, that its step is stable at the initial state."""

import json
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy

from symkin.errors import StepSizeWarning, caller_level
from symkin.inspection import amplification
from symkin.inspection.spectrum import Array, Values, eigenvalues
from symkin.methods.base import LeapingMethod, Method
from symkin.model import Model, time

# An explicit method amplifies a barely damped oscillation at any step. That is an error of accuracy
# like any other, so such a mode counts as unstable only past this growth in one leap.
OSCILLATION_GROWTH = 0.01


class _Amplification(NamedTuple):
    """A method's amplification as the coefficients of two polynomials, and its limit."""

    numerator: list[float]
    denominator: list[float]
    limit: float

    def is_unstable(self, z: Array) -> Array:
        allowed = 1 + 1e-12 + OSCILLATION_GROWTH * np.abs(z.imag) / np.abs(z)
        grows = np.abs(np.polyval(self.numerator, z)) > allowed * np.abs(
            np.polyval(self.denominator, z)
        )
        return grows | (z.real >= self.limit * (1 - 1e-12))


_AMPLIFICATIONS: dict[Method, _Amplification] = {}


def recall_stability(method: Method, store: Callable[[Callable[[], str]], str]) -> None:
    """Spare later checks their symbolic work. `store(make)` gives make()'s text, or a copy."""
    if isinstance(method, LeapingMethod):
        _AMPLIFICATIONS[method] = _Amplification(
            *json.loads(store(lambda: json.dumps(_amplification(method))))
        )


def _amplification(method: LeapingMethod) -> _Amplification:
    if method not in _AMPLIFICATIONS:
        try:
            ratio, _ = amplification.linearised(method)
        except (ValueError, sympy.PolynomialError):  # A user's method may have none to check.
            ratio = sympy.S.Zero
        numerator, denominator = (
            [float(c) for c in sympy.Poly(part, amplification.z).all_coeffs()]
            for part in sympy.fraction(ratio)
        )
        _AMPLIFICATIONS[method] = _Amplification(
            numerator, denominator, float(amplification.limit(ratio))
        )
    return _AMPLIFICATIONS[method]


def instability(model: Model, method: Method, tau: float, values: Values, start: float) -> str:
    """Why leaps of length `tau` are unstable at these values, and what would do; "" if stable."""
    if not isinstance(method, LeapingMethod) or not tau > 0:
        return ""
    factor = _amplification(method)
    if factor.limit == math.inf:
        return ""
    rates = -eigenvalues(model, {**values, time: start})
    # A mode that grows in the model itself is no fault of the method.
    rates = rates[rates.real > 1e-9 * np.abs(rates).max(initial=0)]
    if not factor.is_unstable(rates * tau).any():
        return ""
    fastest = np.abs(rates).max()
    longest = min(tau, factor.limit / fastest)
    while factor.is_unstable(rates * longest).any():
        longest *= 0.95
    return (
        f"{method.name} is unstable at tau = {tau:.6g}: at the initial state the fastest decaying "
        f"mode has the rate {fastest:.4g}, and this method needs tau below "
        f"{rounded_down(longest):.2g} there (well below, to be accurate). Shorten tau, or use "
        "'tr-tr' or 'implicit', which are stable at any step, or 'adaptive'."
    )


def warn_if_unstable(
    model: Model, method: Method, tau: float, values: Values, start: float
) -> bool:
    """Issue a StepSizeWarning if `tau` is unstable. `values` holds every count and parameter."""
    message = instability(model, method, tau, values, start)
    if message:
        warnings.warn(message, StepSizeWarning, stacklevel=caller_level())
    return bool(message)


def rounded_down(number: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return math.floor(number / unit + 1e-9) * unit
