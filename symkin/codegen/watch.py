"""What a call asks a stepper to look out for, beyond the model."""

from typing import NamedTuple

import sympy

from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.series import RateTable, Series, series_in


class Watch(NamedTuple):
    """Each of these is compiled in, so that a call without it pays nothing."""

    stop: sympy.Basic | None = None
    # Each is a field of the state with a whole number for every reaction. It starts at 0, is added
    # to by a hook or a stepper, and is written out at each output time.
    reaction_sums: tuple[str, ...] = ()
    trace: bool = False

    @property
    def count_firings(self) -> bool:
        return "fired" in self.reaction_sums

    def series(self, model: Model) -> tuple[RateTable | Series, ...]:
        """The tables that the stepper reads, in the order in which a Job holds them."""
        in_stop = () if self.stop is None else series_in([self.stop])
        return tuple(dict.fromkeys((*analysis_of(model).tables, *in_stop)))


UNWATCHED = Watch()
