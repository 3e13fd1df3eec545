"""Output times, and the leaps between them."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin import limits
from symkin.run.options.checks import real_array

INTERVALS = 100
# The relative error of a computed time. np.logspace's reaches 1e-15, and a long sum's 1e-14.
ROUNDING = 2e-14
# In steps of the clock, which is a double: the shortest run, whose length is then right to a
# thousandth, and the shortest leap, which can still be halved a few times.
SHORTEST_RUN_TICKS = 1000
SHORTEST_LEAP_TICKS = 16


def output_times(times: Any, start: float, tau: float | None) -> NDArray[np.float64]:
    """The times as given, or the default grid up to an end time."""
    raw = real_array(times, "times")
    given = raw.astype(float)
    if given.ndim > 1 or not given.size:
        raise ValueError("times must be an end time, or a flat sequence of at least one time")
    if not np.isfinite(given).all():
        raise ValueError(f"times must be finite, not {given[~np.isfinite(given)].flat[0]}")
    if given.ndim == 0:
        if given <= start:
            raise ValueError(f"the end time {given} must be after the start, {start}")
        return _default_grid(start, float(given), tau).copy()
    for place in np.flatnonzero(given[1:] <= given[:-1])[:1]:
        raise ValueError(f"times must increase, but {given[place + 1]} follows {given[place]}")
    rounding = max(ROUNDING, float(np.finfo(raw.dtype).eps) if raw.dtype.kind == "f" else 0)
    slack = rounding * abs(start or given[:2][-1])
    if given[0] < start - slack or (given[1:] <= start).any():
        raise ValueError(
            f"times begin at {given[0]}, before the start, {start}; pass start= to begin earlier"
        )
    return given


def check_clock(start: float, end: float, tau: float | None) -> None:
    """Refuse a run, or its leaps, if the clock is too coarse for them so far from zero."""
    farthest = max(start, end, key=abs)
    tick = math.ulp(farthest)
    for what, length, ticks in (
        ("a run of length", end - start if start else math.inf, SHORTEST_RUN_TICKS),
        ("tau =", tau or math.inf, SHORTEST_LEAP_TICKS),
    ):
        if length < ticks * tick:
            raise ValueError(
                f"near time {farthest:g} the clock moves in steps of {tick:.3g}, too coarse for "
                f"{what} {length:g}; make that longer, or count time from an origin that brings "
                "start and times nearer to zero"
            )


def count_leaps(times: NDArray[np.float64], start: float, tau: float | None) -> NDArray[np.int64]:
    """For each output time, the fewest leaps no longer than `tau` from the one before."""
    if tau is None:
        return np.zeros(len(times), np.int64)
    before = np.concatenate([[start], times[:-1]])
    # Rounding error must not add a leap: 0.4 - 0.1 is a little more than three times 0.1.
    blur = 2 * np.spacing(np.maximum(np.abs(before), np.abs(times)))
    with np.errstate(over="ignore"):
        leaps = np.ceil((times - before - blur) / tau * (1 - 1e-14) - 1e-9)
    if not leaps.sum() <= limits.COUNT:
        raise ValueError(f"tau = {tau:g} would take more than 2**53 leaps; use a longer step")
    return np.maximum(leaps, times > before).astype(np.int64)


@lru_cache(maxsize=64)  # it takes as long as solving a small model
def _default_grid(start: float, end: float, tau: float | None) -> NDArray[np.float64]:
    steps = INTERVALS if tau is None else int(count_leaps(np.array([end]), start, tau)[0])
    stride = _round_stride(steps) if steps % INTERVALS else steps // INTERVALS
    # Exact arithmetic on the decimals that the user wrote gives 0.3, not 0.30000000000000004.
    first, last = Fraction(repr(start)), Fraction(repr(end))
    low, high = first.numerator * last.denominator, last.numerator * first.denominator
    scale = first.denominator * last.denominator * steps
    grid = [(low * (steps - step) + high * step) / scale for step in range(0, steps, stride)]
    return np.array([*grid, end])


def _round_stride(steps: int) -> int:
    """The least of 1, 2, 5, 10, 20, ... that leaves no more than INTERVALS intervals."""
    strides = (digit * 10**power for power in range(16) for digit in (1, 2, 5))
    return next(stride for stride in strides if stride * INTERVALS >= steps)
