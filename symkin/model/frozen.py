"""Immutability for the model's classes."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn, TypeVar

import sympy

from symkin.model.symbols import Reserved, symbol

Value = TypeVar("Value")


class Frozen:
    """An object whose attributes are set once, through `_set`, and that compares by `_key`."""

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def _key(self) -> Any:
        raise NotImplementedError

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    def __eq__(self, other: object) -> bool:
        return self is other or (type(other) is type(self) and self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())


def copy_with(original: Value, **attributes: object) -> Value:
    """A Frozen like this one, unchecked. What it has cached comes along, unless it is replaced."""
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **attributes)
    return copy


class FrozenMap(Mapping[Any, Value]):
    """A read-only, picklable mapping in which a symbol and its name find the same entry."""

    __slots__ = ("_entries",)

    def __init__(self, entries: Mapping[Any, Value]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: Any) -> Value:
        if key in self._entries:
            return self._entries[key]
        if (
            key
            and isinstance(key, str)
            or isinstance(key, sympy.Symbol)
            and not isinstance(key, Reserved)
        ):
            for alias in (symbol(key), symbol(key).name):
                if alias in self._entries:
                    return self._entries[alias]
        raise KeyError(key)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def items(self) -> Any:
        return self._entries.items()

    def __repr__(self) -> str:
        return repr(self._entries)
