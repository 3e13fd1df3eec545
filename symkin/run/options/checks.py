"""Turning what a caller passed into numbers and names, or saying why it is neither."""

import math
import numbers
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin.model import Model
from symkin.model.given import pairs_of, plain_number
from symkin.model.symbols import symbol


def check_model(model: object) -> None:
    """Refuse anything but a Model."""
    if not isinstance(model, Model):
        hint = "; read a file with sk.load" if isinstance(model, str | Path) else ""
        raise TypeError(f"model must be a sk.Model, not {reprlib.repr(model)}{hint}")


def real_array(given: Any, what: str) -> NDArray[Any]:
    """A new array of real numbers. Whole numbers stay whole, so that huge ones can be refused."""
    try:
        values = np.array(list(given) if isinstance(given, Iterator) else given)
        if values.dtype.kind == "O":
            values.flat[:] = list(map(plain_number, values.flat))
        if values.dtype.kind == "O" and all(map(_is_number, values.flat)):
            floats = values.astype(float)
            return values if all(isinstance(v, int) for v in values.flat) else floats
        if values.dtype.kind in "iuf" and not np.ma.is_masked(given):
            return values
    except OverflowError:
        raise ValueError(f"{what} is too large for a double-precision number") from None
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{what} must be given as real numbers, not {reprlib.repr(given)}")


def finite_number(given: Any, what: str) -> float:
    """One finite number."""
    if type(given) is float and math.isfinite(given):  # An inner loop would notice the array.
        return given
    values = real_array(given, what)
    if values.ndim:
        raise TypeError(f"{what} must be one number, not {reprlib.repr(given)}")
    if not math.isfinite(number := float(values)):
        raise ValueError(f"{what} must be finite, not {number}")
    return number


def positive_number(given: Any, what: str) -> float:
    """One finite number above zero."""
    if (number := finite_number(given, what)) <= 0:
        raise ValueError(f"{what} must be above zero, not {number:g}")
    return number


def positive_count(given: Any, what: str) -> int:
    """A whole number from 1, which may be written as 1e6."""
    number = finite_number(given, what)
    if not (1 <= number <= 2**53 and number.is_integer()):
        raise ValueError(f"{what} must be a whole number from 1 to 2**53, not {given}")
    return int(number)


def name_of(key: Any, option: str) -> str:
    """The name of a symbol, or the name itself."""
    if not isinstance(key, str | sympy.Symbol):
        raise TypeError(f"{option} takes symbols or names, not {reprlib.repr(key)}")
    return symbol(key).name


def by_name(given: Any, option: str) -> dict[str, Any]:
    """A mapping from symbols or names, as one from names."""
    if given is None:
        return {}
    if (pairs := pairs_of(given)) is None:
        hint = "; a table's .to_xarray() gives its columns" * hasattr(given, "to_xarray")
        raise TypeError(
            f"{option} must map symbols or names to values, not {reprlib.repr(given)}{hint}"
        )
    named = {}
    for key, value in pairs:
        if (name := name_of(key, option)) in named:
            raise ValueError(f"{option} gives {name!r} twice")
        named[name] = value
    return named


def _is_number(value: object) -> bool:
    if isinstance(value, sympy.Expr):
        return bool(value.is_number)
    return isinstance(value, numbers.Number) and not isinstance(value, bool)
