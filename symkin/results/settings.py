"""All that is needed to repeat a simulation."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin.methods import Method
from symkin.model import Model
from symkin.resources import VERSION


@dataclass(frozen=True, eq=False)
class Override:
    """What a caller gave in place of one of the model's parameters or initial counts."""

    name: str
    option: Literal["parameters", "initial"]
    kind: Literal["fixed", "swept", "per run"]
    values: NDArray[Any]

    def __eq__(self, other: object) -> bool:
        return _same_fields(self, other)


@dataclass(frozen=True, eq=False)
class Settings:
    """The checked options of one call, without those that cannot change its numbers."""

    model: Model
    method: Method
    tau: float | None
    start: float
    times: NDArray[np.float64]
    runs: int
    seed: int
    overrides: tuple[Override, ...]
    species: tuple[str, ...]
    observables: tuple[str, ...]
    on_failure: str
    version: str = VERSION
    stop: sympy.Basic | None = None
    reaction_sums: tuple[str, ...] = ()  # the names of schema.REACTION_SUMS that are kept
    leg: int = 0  # how often the runs have been resumed

    @property
    def sweeps(self) -> tuple[Override, ...]:
        """The overrides that each add a leading dimension."""
        return tuple(override for override in self.overrides if override.kind == "swept")

    @property
    def grid(self) -> tuple[int, ...]:
        """The lengths of the leading dimensions."""
        return tuple(len(sweep.values) for sweep in self.sweeps)

    @property
    def points(self) -> int:
        """How many combinations of swept values there are; 1 without a sweep."""
        return math.prod(self.grid)

    @property
    def names(self) -> tuple[str, ...]:
        """All that was recorded."""
        return self.species + self.observables

    def __eq__(self, other: object) -> bool:
        return _same_fields(self, other)


def _same_fields(one: Any, other: object) -> bool:
    def same(a: Any, b: Any) -> bool:
        if isinstance(a, Method):  # a user's own equals its description in a saved copy
            return a == b or a.to_dict() == b.to_dict()
        return np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b

    names = [field.name for field in fields(one)]
    return type(one) is type(other) and all(same(getattr(one, n), getattr(other, n)) for n in names)
