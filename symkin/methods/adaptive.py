"""Adaptive leaping."""

import numbers
from dataclasses import dataclass, field

from symkin.methods.base import AT_RUN_TIME, Method
from symkin.model.given import plain_number

LOOSEST_TOLERANCE = 0.1


@dataclass(frozen=True, repr=False)
class Adaptive(Method):
    """Each run picks its own steps: exact firings, explicit leaps or implicit leaps.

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
