"""symkin's own symbols, which no symbol of a user's can be mistaken for."""

from typing import NoReturn

import sympy

# Begins the stem of each quantity that a user's method names, and of none of ours.
OWN = "_"
POWER_HINT = "^ is not a power in Python, so write ** between symbols and numbers"


class Reserved(sympy.Symbol):
    """A symbol of symkin's own, which equals no user's symbol of the same name."""

    __slots__ = ()

    def __xor__(self, other: object) -> NoReturn:
        raise TypeError(POWER_HINT)

    __rxor__ = __xor__


time = Reserved("t", real=True)
tau = Reserved("tau", real=True)


class NewCount(Reserved):
    """A species' count at the end of a leap: its name with a prime."""

    __slots__ = ()


class Quantity(Reserved):
    """A symbol such as `a[2]`, `a'[2]` or `V[0,1]`. A prime marks a value at the new state."""

    __slots__ = ()

    @classmethod
    def of(cls, stem: str, *indices: int) -> "Quantity":
        return cls(f"{stem}[{','.join(map(str, indices))}]", real=True)

    @property
    def stem(self) -> str:
        return self.name.rpartition("[")[0]

    @property
    def indices(self) -> tuple[int, ...]:
        return tuple(int(i) for i in self.name.rpartition("[")[2][:-1].split(",") if i)
