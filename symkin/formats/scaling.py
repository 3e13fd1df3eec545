"""Advice on `counts_per_unit`, for a file whose amounts cannot be counts as they stand."""

import math
from collections.abc import Iterable

from symkin.errors import ModelError
from symkin.limits import COUNT

# An exact run fires about as often as there are molecules, so past this it hardly ends.
_MOST_MOLECULES = 1e9
# Powers of ten. From 10**4 molecules, the largest amount has noise of under 1%, and runs are quick.
_LARGEST_AT_LEAST = 4
# From 10 molecules, rounding moves the smallest amount by 5% at most.
_SMALLEST_AT_LEAST = 1
# Under 10**12 molecules, the largest amount can still grow 9,000-fold before it passes 2**53.
_LARGEST_UNDER = 12


class ScaleError(ModelError):
    """The amounts need another `counts_per_unit`, which only the whole file can tell."""


def advice(largest: float, rounded: Iterable[float], molecules_per_unit: float | None) -> str:
    """A value that suits the `largest` amount and those to be `rounded`, and what it means."""
    size = largest or 1.0
    true_size = size * (molecules_per_unit or 0)
    is_true = molecules_per_unit is not None and 1 <= true_size <= _MOST_MOLECULES
    quickest, most = _exponent(size, _LARGEST_AT_LEAST), _exponent(size, _LARGEST_UNDER - 1)
    smallest = min((each for each in rounded if 0.5 / 10.0**most <= each <= size), default=size)
    exponent = min(max(quickest, _exponent(smallest, _SMALLEST_AT_LEAST)), most)
    scale = f"{molecules_per_unit:.9g}" if is_true else f"{10.0**exponent:g}"
    text = f"give counts_per_unit={scale}, the molecules in one unit of amount"
    if largest:
        text += f", and the largest amount is {largest * float(scale):,.0f} molecules"
    if is_true:
        text += ". That is the unit's own size, so the noise is the real system's"
    else:
        text += ". That size is a choice, and sets the noise: 100 times more gives a tenth of it"
        if exponent > quickest:
            text += (
                f". {10.0**quickest:g} is quicker to run, but rounds the amount {smallest:g} "
                "coarsely or to 0"
            )
        if true_size > _MOST_MOLECULES:
            fault = "pass 2**53" if true_size > COUNT else "be slow to run"
            text += f". The unit's own size has next to no noise, and its counts would {fault}"
    return text + ". If the numbers are counts already, 1 only rounds them" * (1 <= size <= COUNT)


def _exponent(amount: float, order: int) -> int:
    """The power of ten that brings an amount to at least 10**order, and under ten times that."""
    return min(order - math.floor(math.log10(amount)), 300)
