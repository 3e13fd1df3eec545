"""Differences between two samples, as Ahn, Sandu and Han measure them."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symkin.run.options import checks


def distance(p: ArrayLike, q: ArrayLike, *, bin_width: float = 1) -> float:
    """`bin_width` times the sum of |P - Q|, where P and Q are the samples' shares in each bin.

    It runs from 0 to twice `bin_width`. Bins start at the multiples of `bin_width`.
    """
    first, second = _shares(p, q, bin_width)
    return float(bin_width) * float(np.abs(first - second).sum())


def kl_divergence(p: ArrayLike, q: ArrayLike, *, bin_width: float = 1) -> float:
    """The divergence of `p` from the reference `q`: the sum of P log(P/Q), in nats.

    Bins that either sample leaves empty are left out. That can only hide a difference, so the
    answer is never put below (sum |P - Q|)**2 / 2, which by Pinsker's inequality no divergence
    is. Samples with no bin in common give infinity.
    """
    first, second = _shares(p, q, bin_width)
    both = (first > 0) & (second > 0)
    if not both.any():
        return math.inf
    total = (first[both] * np.log(first[both] / second[both])).sum()
    return float(max(total, np.abs(first - second).sum() ** 2 / 2))


def _shares(p: ArrayLike, q: ArrayLike, bin_width: float) -> list[NDArray[np.float64]]:
    """Each sample's share in every bin that holds a value of either."""
    width = checks.positive_number(bin_width, "bin_width")
    bins = [_bins(_sample(p, "p"), width), _bins(_sample(q, "q"), width)]
    occupied, places = np.unique(np.concatenate(bins), return_inverse=True)
    return [
        np.bincount(own, minlength=len(occupied)) / len(own)
        for own in np.split(places, [len(bins[0])])
    ]


def _bins(values: NDArray[np.float64], width: float) -> NDArray[np.float64]:
    if width.is_integer():
        return values // width
    # 0.3/0.1 comes out a little under 3, but belongs to the bin that starts at 0.3.
    return np.floor(np.round(values / width, 9))


def _sample(given: ArrayLike, name: str) -> NDArray[np.float64]:
    values = checks.real_array(given, name).astype(float)
    if sum(length > 1 for length in values.shape) > 1:
        raise ValueError(
            f"{name} must be one sample, not an array of shape {values.shape}; "
            "pick one time, as in result['X'].isel(time=-1)"
        )
    if not values.size:
        raise ValueError(f"{name} is empty")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} holds a value that is not finite")
    return values.ravel()
