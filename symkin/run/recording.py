"""What is kept of a run, and what a stepper must write so that observables can be evaluated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin.model import Model, time
from symkin.model.evaluate import evaluate


@dataclass(frozen=True)
class Recording:
    """The stepper writes the species `numbers`: those kept, then those only observables read.

    The three mappings give the column of each symbol that an observable reads.
    """

    species: tuple[str, ...]
    observables: dict[str, sympy.Expr]
    numbers: NDArray[np.int64]
    count_columns: dict[sympy.Symbol, int]
    parameter_columns: dict[sympy.Symbol, int]
    assigned_columns: dict[sympy.Symbol, int]

    @classmethod
    def of(cls, model: Model, names: Sequence[str]) -> "Recording":
        """The recording of some of a model's species and observables."""
        numbers = {species.name: number for number, species in enumerate(model.species)}
        species = tuple(name for name in names if name in numbers)
        observables = {name: model.observables[name] for name in names if name not in numbers}
        read = set().union(*(formula.free_symbols for formula in observables.values()))
        written = dict.fromkeys((*species, *(s.name for s in model.species if s in read)))

        def columns(symbols: Iterable[sympy.Symbol]) -> dict[sympy.Symbol, int]:
            return {symbol: column for column, symbol in enumerate(symbols) if symbol in read}

        assigned = model.assigned_parameters
        return cls(
            species,
            observables,
            np.array([numbers[name] for name in written], np.int64),
            columns(model.species[numbers[name]] for name in written),
            columns(model.parameters),
            # The stepper writes all of these or none.
            {p: column for column, p in enumerate(assigned)} if read & {*assigned} else {},
        )

    @property
    def direct(self) -> bool:
        """Whether the stepper writes just the species that are kept."""
        return len(self.numbers) == len(self.species)

    @property
    def width(self) -> int:
        """The values kept at each output time."""
        return len(self.species) + len(self.observables)

    @property
    def scratch_width(self) -> int:
        """About how many more values are held at each output time while a block is made."""
        if not self.observables:
            return 0
        return 4 + len(self.assigned_columns) + (0 if self.direct else len(self.numbers))

    def observe(
        self,
        times: NDArray[np.float64],
        parameters: NDArray[np.float64],
        counts: NDArray[np.int64],
        assigned: NDArray[np.float64] | None,
        out: NDArray[np.float64],
    ) -> None:
        """Evaluate the observables of one block, over (point, run, time, observable)."""
        values: dict[sympy.Symbol, Any] = {time: times}
        values |= {s: counts[..., column] for s, column in self.count_columns.items()}
        values |= {p: parameters[..., column, None] for p, column in self.parameter_columns.items()}
        if assigned is not None:
            values |= {p: assigned[..., column] for p, column in self.assigned_columns.items()}
        for column, formula in enumerate(self.observables.values()):
            out[..., column] = evaluate(formula, values)
        # A recursive closure in `evaluate` would hold the block until the next garbage collection.
        values.clear()
