"""Advice on `counts_per_unit`, for a file whose amounts cannot be counts as they stand."""

import math

from symkin.errors import ModelError
from symkin.limits import COUNT

# An exact run fires about as often as there are molecules, so past this it hardly ends.
_MOST_MOLECULES = 1e9
# The largest amount becomes 10**4 to 10**5 molecules: noise of under 1%, and quick runs.
_ADVISED_DIGITS = 4


class ScaleError(ModelError):
    """The amounts need another `counts_per_unit`, which only the whole file can tell."""


def advice(largest: float, molecules_per_unit: float | None) -> str:
    """A value that works where the largest amount is `largest`, and what it means."""
    size = largest or 1.0
    true_size = size * (molecules_per_unit or 0)
    is_true = molecules_per_unit is not None and 1 <= true_size <= _MOST_MOLECULES
    exponent = min(_ADVISED_DIGITS - math.floor(math.log10(size)), 300)
    scale = f"{molecules_per_unit:.9g}" if is_true else f"{10.0**exponent:g}"
    text = f"give counts_per_unit={scale}, the molecules in one unit of amount"
    if largest:
        text += f", and the largest amount is {largest * float(scale):,.0f} molecules"
    if is_true:
        text += ". That is the unit's own size, so the noise is the real system's"
    else:
        text += ". That size is a choice, and sets the noise: 100 times more gives a tenth of it"
        if true_size > _MOST_MOLECULES:
            fault = "pass 2**53" if true_size > COUNT else "be slow to run"
            text += f". The unit's own size has next to no noise, and its counts would {fault}"
    return text + ". If the numbers are counts already, 1 only rounds them" * (1 <= size <= COUNT)
