"""Checks of what users give: numbers, mappings, and formulas in which == or ^ was misused."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import sympy

from symkin.errors import ModelError
from symkin.model.draws import Draw, Ticket
from symkin.model.expressions import Every, as_condition, as_expression, is_condition
from symkin.model.symbols import suggestion, symbol, time
from symkin.reserved import POWER_HINT

EQUALITY_HINT = (
    "Python decides a == b and a != b at once, so write sympy.Eq(a, b) and sympy.Ne(a, b)"
)


def plain_number(value: Any) -> Any:
    """A Decimal, or an array without dimensions, as Python's number; anything else as it is."""
    if getattr(value, "ndim", None) == 0 and not np.ma.is_masked(value):
        array = np.asarray(value)
        value = array.item() if array.dtype.kind in "iufO" else value
    if not isinstance(value, Decimal):
        return value
    number = math.nan if value.is_nan() else float(value)
    return int(value) if number.is_integer() and value == int(value) else number


def pairs_of(given: Any) -> list[tuple[Any, Any]] | None:
    """The entries of a mapping, or of one row of a pandas table. None for anything else."""
    if isinstance(given, Mapping) or (hasattr(given, "items") and getattr(given, "ndim", 0) == 1):
        return list(given.items())
    return list(given._asdict().items()) if hasattr(given, "_asdict") else None


def plain_value(value: Any, where: str) -> int | float:
    """A real number as Python's, whole if it was given so."""
    try:
        number = float(value)
    except OverflowError:
        raise ModelError(f"{where} is too large for a double-precision number") from None
    return int(value) if isinstance(value, numbers.Integral) else number


def sequence_of(items: Any, kind: type) -> tuple[Any, ...]:
    """One or several of a kind."""

    def flattened() -> Iterator[Any]:
        for item in items if isinstance(items, Iterable) else [items]:
            # A pair from `reversible` is taken with or without the star.
            yield from item if isinstance(item, tuple | list) else [item]

    listed = tuple(flattened())
    for item in listed:
        if not isinstance(item, kind):
            raise ModelError(f"expected a list of sk.{kind.__name__}, but found {item!r}")
    return listed


def by_symbol(mapping: Mapping[Any, Any] | None, what: str) -> dict[sympy.Symbol, Any]:
    """A mapping from symbols or names, as one from symbols."""
    if mapping is None:
        return {}
    if (pairs := pairs_of(mapping)) is None:
        raise ModelError(f"{what} must map symbols or names to values, not {mapping!r}")
    entries = {}
    for key, value in pairs:
        if symbol(key) in entries:
            raise ModelError(f"{what} gives {str(key)!r} twice")
        entries[symbol(key)] = plain_number(value)
    return entries


def formula(value: Any, where: str, *, random: bool = False) -> sympy.Expr:
    """`as_expression`, with a hint where it looks as if == or ^ was used for mathematics.

    It may hold draws only if `random`.
    """
    if isinstance(value, bool | np.bool_) or value is sympy.nan:
        raise ModelError(f"{where} is {value}, which is not a finite number; {EQUALITY_HINT}")
    if not isinstance(value, sympy.Expr):
        refuse_caret(value, where)
    expression = as_expression(plain_number(value), where)
    refuse_caret(value, where)  # only now, when it is known to be small enough to search
    refuse_misplaced(expression, where, draws=random, periodic=False)
    return expression


def condition(value: Any, where: str, *, of_event: bool = False) -> sympy.Basic:
    """`as_condition`, for a condition that can change."""
    is_constant = isinstance(value, bool | np.bool_)
    checked = value if is_constant else as_condition(value, where)
    refuse_caret(value, where)
    if is_constant or not checked.free_symbols:
        raise ModelError(f"{where} is always {checked}; {EQUALITY_HINT}")
    refuse_misplaced(checked, where, draws=False, periodic=of_event)
    return checked


def waiting_time(value: Any, where: str) -> sympy.Expr | None:
    """A delay, or None where there is none."""
    if value is None:
        return None
    delay = formula(value, where, random=True)
    if delay.is_number and delay < 0:
        raise ModelError(f"{where} is {float(delay):g}, but a delay must not be negative")
    return None if delay.is_zero else delay


def check_known(expression: sympy.Basic, known: Mapping[Any, Any], where: str, kind: str) -> None:
    """Refuse a symbol that is not among those `known`, which are of this `kind`."""
    unknown = sorted(
        s.name for s in expression.free_symbols if s not in known and not isinstance(s, Ticket)
    )
    if unknown:
        hint = suggestion(unknown[0], (name for name in known if name != time))
        if unknown[0] in ("t", "time") and time in known:
            hint = "; for time, use sk.time"
        raise ModelError(f"{where} uses {unknown[0]!r}, which is not {kind}{hint}")


def refuse_misplaced(node: sympy.Basic, where: str, *, draws: bool, periodic: bool) -> None:
    """Refuse draws and `sk.every`, unless they are allowed."""
    for found in node.atoms(Draw, Every) if node.args else ():
        if isinstance(found, Every) and not periodic:
            raise ModelError(f"{where} uses sk.every, which may stand only in an event's condition")
        if isinstance(found, Draw) and not draws:
            raise ModelError(
                f"{where} uses the random draw {found}; a draw may stand only in a product's "
                "coefficient, an event's assignment, a delay, an initial count or a parameter's "
                "value"
            )


def refuse_caret(value: Any, where: str) -> None:
    """SymPy reads A^n as the exclusive or of A and n, which only conditions can have."""
    has_caret = isinstance(value, str) and "^" in value
    if isinstance(value, sympy.Basic) and value.args:
        has_caret = not all(is_condition(x) for xor in value.atoms(sympy.Xor) for x in xor.args)
    if has_caret:
        raise ModelError(f"{where} is {value!r:.80}; {POWER_HINT}")
