"""What an experimenter does to a model by the clock."""

from typing import Any

import sympy
from numpy.typing import ArrayLike

from symkin.errors import ModelError
from symkin.model.beats import Every
from symkin.model.given import formula
from symkin.model.series import Interpolated, Series
from symkin.model.symbols import time


def every(period: Any, *, first: Any = None) -> sympy.Basic:
    """The condition of an `Event` that fires at `first + n * period`, for n = 0, 1, 2, ...

    `first` defaults to `period`. Both may be expressions in parameters.
    """
    period = formula(period, "the period of sk.every")
    first = period if first is None else formula(first, "the first time of sk.every")
    if period.is_number and not period > 0:
        raise ModelError(f"the period of sk.every must be positive, not {float(period):g}")
    if period.has(time) or first.has(time):
        raise ModelError("the period and the first time of sk.every may read parameters alone")
    return Every(period, first, time)


def interpolate(times: ArrayLike, values: ArrayLike, *, kind: str = "linear") -> sympy.Expr:
    """An expression in `sk.time` that follows a table. Outside the table the end values hold.

    `kind="step"` holds each value until the next time. The length of the table costs no compile
    time.
    """
    return Interpolated(Series(times, values, kind), time)
