"""The condition of an event that comes at regular times."""

from typing import Any

import sympy
from sympy.logic.boolalg import Boolean


class Every(Boolean):
    """True at the instants first + n * period. Its arguments are period, first and `sk.time`."""

    @property
    def period(self) -> sympy.Expr:
        return self.args[0]

    @property
    def first(self) -> sympy.Expr:
        return self.args[1]

    def _sympystr(self, printer: Any) -> str:
        first = "" if self.first == self.period else f", first={printer._print(self.first)}"
        return f"every({printer._print(self.period)}{first})"

    def _latex(self, printer: Any) -> str:
        period, first = map(printer._print, (self.period, self.first))
        return rf"\text{{every }} {period}" + (rf" \text{{ from }} {first}" * (first != period))
