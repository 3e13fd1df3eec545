"""The symbols that models are written in."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.reserved import Reserved
from symkin.reserved import time as time


def species(names: str | Iterable[str], **options: Any) -> Any:
    """Make symbols for species, as `sympy.symbols` does: `species("A B")`, `species("S1:4")`."""
    return sympy.symbols(names, real=True, **options)


def parameters(names: str | Iterable[str], **options: Any) -> Any:
    """Make symbols for parameters, as `sympy.symbols` does: `parameters("c1:5")`."""
    return sympy.symbols(names, real=True, **options)


def symbol(key: object) -> sympy.Symbol:
    """The one symbol that stands for a name, or for any user's symbol of that name."""
    if isinstance(key, Reserved):
        raise ModelError("sk.time is the clock, so it cannot be a species or a parameter")
    if type(key) is sympy.Symbol and getattr(key, "_assumptions_orig", None) == {"real": True}:
        return key  # large networks overflow SymPy's own cache
    name = key.name if isinstance(key, sympy.Symbol) else key
    if not isinstance(name, str) or not name:
        raise ModelError(f"expected a symbol or a name, not {key!r}")
    return sympy.Symbol(str(name), real=True)


def suggestion(name: str, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    names = [str(candidate) for candidate in known]
    same_letters = [candidate for candidate in names if candidate.lower() == name.lower()]
    nearest = same_letters or difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def first_few(names: Sequence[str], most: int) -> str:
    """Names for a message, and how many more there are."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
