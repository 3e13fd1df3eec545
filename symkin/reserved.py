"""symkin's own symbols, which no symbol of a user's can be mistaken for."""

import json
import re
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


class LiteralRate(Reserved):
    """To the compiler, the number that was written as a reaction's rate: `rate[2]`."""

    __slots__ = ()

    @property
    def reaction(self) -> int:
        return int(self.name[5:-1])


class CovarianceSymbol(Reserved):
    """The covariance of two species: `Cov[A,B]`, or `Var[A]`."""

    __slots__ = ()

    @classmethod
    def of(cls, one: sympy.Symbol, other: sympy.Symbol) -> "CovarianceSymbol":
        # Quoted where a comma in a name could make two pairs look alike.
        first, second = (
            s.name if s.name.isidentifier() else json.dumps(s.name) for s in (one, other)
        )
        return cls(f"Var[{first}]" if one == other else f"Cov[{first},{second}]", real=True)

    @property
    def species(self) -> list[str]:
        names = re.findall(r'"(?:\\.|[^"\\])*"|[^,]+', self.name[4:-1])
        return [json.loads(name) if name[0] == '"' else name for name in names]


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
