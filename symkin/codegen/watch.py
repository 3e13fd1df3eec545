"""What a call asks a stepper to look out for, beyond the model."""

from typing import NamedTuple

import sympy

from symkin.model import Model
from symkin.model.series import Series, series_in


class Watch(NamedTuple):
    """Each of these is compiled in, so that a call without it pays nothing."""

    stop: sympy.Basic | None = None
    count_firings: bool = False
    trace: bool = False

    def series(self, model: Model) -> tuple[Series, ...]:
        """The tables that the stepper reads, in the order in which a Job holds them."""
        in_stop = () if self.stop is None else series_in([self.stop])
        return tuple(dict.fromkeys((*model._series, *in_stop)))


UNWATCHED = Watch()
