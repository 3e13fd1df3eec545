"""All that is needed to repeat a simulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin.methods import Method
from symkin.model import Model
from symkin.resources import VERSION


@dataclass(frozen=True, eq=False)
class Sweep:
    """A leading dimension of a result, with its labels."""

    name: str
    values: NDArray[Any]
    is_labelled: bool = True  # if not, the values just number its places

    def __eq__(self, other: object) -> bool:
        return _same_fields(self, other)


@dataclass(frozen=True, eq=False)
class Override:
    """What a caller gave in place of one of the model's parameters or initial counts.

    The values lie over the dimensions `along`, and then over the runs if they are "per run".
    Without `along`, "swept" values are a dimension of their own.
    """

    name: str
    option: Literal["parameters", "initial"]
    kind: Literal["fixed", "swept", "per run"]
    values: NDArray[Any]
    along: tuple[Sweep, ...] = ()

    @property
    def is_dimension(self) -> bool:
        return self.kind == "swept" and not self.along

    @property
    def sweeps(self) -> tuple[Sweep, ...]:
        return (Sweep(self.name, self.values),) if self.is_dimension else self.along

    def spread(self, sweeps: Sequence[Sweep]) -> NDArray[Any]:
        """The values, in a shape that broadcasts over those dimensions and then the runs."""
        names = [sweep.name for sweep in sweeps]
        axes = [names.index(sweep.name) for sweep in self.sweeps]
        axes += [len(names)] * (self.kind == "per run")
        shape = [1] * (len(names) + 1)
        for axis, length in zip(axes, self.values.shape, strict=True):
            shape[axis] = length
        return self.values.transpose(sorted(range(len(axes)), key=axes.__getitem__)).reshape(shape)

    def __eq__(self, other: object) -> bool:
        return _same_fields(self, other)


def sweeps_of(overrides: Sequence[Override]) -> tuple[Sweep, ...]:
    """The leading dimensions, in the order in which they are met."""
    sweeps: dict[str, Sweep] = {}
    for override in overrides:
        for sweep in override.sweeps:
            if override.is_dimension or not sweeps.setdefault(sweep.name, sweep).is_labelled:
                sweeps[sweep.name] = sweep
    return tuple(sweeps.values())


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
    max_firings: int | None = None

    @property
    def sweeps(self) -> tuple[Sweep, ...]:
        """The leading dimensions."""
        return sweeps_of(self.overrides)

    @property
    def grid(self) -> tuple[int, ...]:
        """The lengths of the leading dimensions."""
        return tuple(len(sweep.values) for sweep in self.sweeps)

    @property
    def points(self) -> int:
        """How many combinations of swept values there are; 1 without a sweep."""
        return math.prod(self.grid)

    def values_at(self, point: int) -> dict[str, NDArray[Any]]:
        """The value of each override at one point: a number, or one for each run."""
        sweeps, grid = self.sweeps, self.grid
        found = {}
        for override in self.overrides:
            values = override.spread(sweeps)
            values = np.broadcast_to(values, grid + values.shape[-1:])
            values = values[np.unravel_index(point, grid)]
            found[override.name] = values if override.kind == "per run" else values[0]
        return found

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
