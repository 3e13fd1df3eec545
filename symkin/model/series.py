"""Tables of measured values as SymPy nodes. A table is data: no value of it is compiled."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray
from sympy.core.expr import AtomicExpr

from symkin.errors import ModelError
from symkin.reserved import time

KINDS = ("linear", "step")


class Series(AtomicExpr):
    """Values at increasing times, and how to fill the gaps. Equal tables are one node."""

    __slots__ = ("_digest", "kind", "times", "values")
    is_commutative = True
    is_number = False
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    kind: str
    _digest: str

    def __new__(cls, times: ArrayLike, values: ArrayLike, kind: str) -> "Series":
        if not isinstance(kind, str) or kind not in KINDS:
            raise ModelError(f"a table's kind is 'linear' or 'step', not {kind!r:.80}")
        table = super().__new__(cls)
        table.times, table.values = _column(times, "times"), _column(values, "values")
        _check_rows(table.times, table.values)
        table.kind = kind
        table._digest = hashlib.sha256(table.times.tobytes() + table.values.tobytes()).hexdigest()
        return table

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return type(self), (self.times, self.values, self.kind)

    def _hashable_content(self) -> tuple[str, str]:
        return self.kind, self._digest

    def _sympystr(self, printer: Any) -> str:
        rows = f"{len(self.times):,} row{'s' * (len(self.times) > 1)}"
        return f"<{self.kind} table {self._digest[:6]}, {rows}>"

    def _latex(self, printer: Any) -> str:
        return rf"\text{{{self._sympystr(printer)[1:-1]}}}"


class RateTable:
    """For each reaction, the number in front of its propensity if that is data, and otherwise 1."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = np.asarray(values, dtype=float)


class Reading(sympy.Function):
    """Something read from a table at a time. templates/include/series.h does it in a stepper."""

    nargs = 2
    is_real = True
    word: str

    @staticmethod
    def read(table: Series, at: Any) -> Any:
        raise NotImplementedError

    @classmethod
    def eval(cls, table: Series, at: sympy.Expr) -> sympy.Expr | None:
        return sympy.Float(float(cls.read(table, float(at)))) if at.is_number else None

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        return f"{self.word}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        arguments = ", ".join(map(printer._print, self.args))
        text = rf"\operatorname{{{self.word}}}\left({arguments}\right)"
        return f"{text}^{{{exp}}}" if exp else text


class Interpolated(Reading):
    word = "interpolate"

    @staticmethod
    def read(table: Series, at: Any) -> Any:
        if table.kind == "linear":
            return np.interp(at, table.times, table.values)
        held = table.values[np.searchsorted(table.times[1:], at, side="right")]
        return np.where(np.isnan(at), np.nan, held)

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        return Slope(*self.args) if self.args[0].kind == "linear" else sympy.S.Zero


class Slope(Reading):
    """Of a linear table, to the right of each row."""

    word = "slope"

    @staticmethod
    def read(table: Series, at: Any) -> Any:
        slopes = np.pad(np.diff(table.values) / np.diff(table.times), 1)
        return slopes[np.searchsorted(table.times, at, side="right")]

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        return sympy.S.Zero


def interpolate(times: ArrayLike, values: ArrayLike, *, kind: str = "linear") -> sympy.Expr:
    """An expression in `sk.time` that follows a table. Outside the table the end values hold.

    `kind="step"` holds each value until the next time. The length of the table costs no compile
    time.
    """
    return Interpolated(Series(times, values, kind), time)


def series_in(expressions: Iterable[sympy.Basic]) -> tuple[Series, ...]:
    """The distinct tables, in the order in which they are met."""
    nodes = (n for e in expressions if e.args for n in sympy.preorder_traversal(e))
    return tuple(dict.fromkeys(node for node in nodes if isinstance(node, Series)))


def _column(given: Any, what: str) -> NDArray[np.float64]:
    try:
        raw = np.ma.asarray(given)
        if raw.ndim != 1 or raw.dtype.kind not in "biufO" or any(_texts(raw)):
            raise TypeError
        column = np.ma.filled(raw.astype(float), np.nan) + 0.0
    except (TypeError, ValueError, OverflowError):
        raise ModelError(
            f"a table's {what} must be a flat sequence of real numbers, not {given!r:.80}"
        ) from None
    for row in np.flatnonzero(~np.isfinite(column))[:1]:
        value = "NaN" if np.isnan(column[row]) else column[row]
        raise ModelError(f"a table's {what} must be finite, but row {row} holds {value}")
    column.flags.writeable = False
    return column


def _texts(raw: NDArray[Any]) -> Iterable[bool]:
    return (isinstance(entry, str | bytes) for entry in raw) if raw.dtype.kind == "O" else ()


def _check_rows(times: NDArray[np.float64], values: NDArray[np.float64]) -> None:
    if len(times) != len(values) or not len(times):
        raise ModelError(
            "a table needs at least one time, and a value for each, "
            f"but has {len(times):,} times and {len(values):,} values"
        )
    for row in np.flatnonzero(times[1:] <= times[:-1])[:1] + 1:
        raise ModelError(
            f"a table's times must increase, but {times[row]} in row {row} follows {times[row - 1]}"
        )
