"""What is kept of a run, and what a stepper must write so that observables can be evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin import limits
from symkin.model import Model, time
from symkin.model.analysis import analysis_of
from symkin.model.evaluate import evaluate
from symkin.model.symbols import symbol

LONG_SUM = 16


class Observable(NamedTuple):
    """A formula, the columns of the species that it reads, and their weights in a long sum."""

    formula: sympy.Expr
    columns: dict[sympy.Symbol, int]
    weights: NDArray[np.int64] | None

    @classmethod
    def of(cls, formula: sympy.Expr, written: dict[sympy.Symbol, int]) -> "Observable":
        """An observable over the species that the stepper writes."""
        columns = {s: written[s] for s in formula.free_symbols if s in written}
        terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(formula)]
        if len(terms) < max(LONG_SUM, len(written) / 100) or not all(
            s in written and weight.is_Integer and abs(weight) <= limits.COEFFICIENT
            for weight, s in terms
        ):
            return cls(formula, columns, None)
        weights = np.zeros(len(written), np.int64)
        np.add.at(weights, [written[s] for _, s in terms], [int(weight) for weight, _ in terms])
        return cls(formula, columns, weights)


@dataclass(frozen=True)
class Recording:
    """The stepper writes the species `numbers`: those kept, then those only observables read.

    The last two fields give the column of each parameter that an observable reads.
    """

    species: tuple[str, ...]
    observables: dict[str, Observable]
    numbers: NDArray[np.int64]
    parameter_columns: dict[sympy.Symbol, int]
    assigned_columns: dict[sympy.Symbol, int]

    @classmethod
    def of(cls, model: Model, names: Sequence[str]) -> "Recording":
        """The recording of some of a model's species, observables and parameters."""
        numbers = {species.name: number for number, species in enumerate(model.species)}
        species = tuple(name for name in names if name in numbers)
        others = (name for name in names if name not in numbers)
        observables = {name: model.observables.get(name, symbol(name)) for name in others}
        read = set().union(*(formula.free_symbols for formula in observables.values()))
        written = dict.fromkeys((*species, *(s.name for s in model.species if s in read)))
        columns = {model.species[numbers[name]]: column for column, name in enumerate(written)}
        assigned = analysis_of(model).varying_parameters
        return cls(
            species,
            {name: Observable.of(formula, columns) for name, formula in observables.items()},
            np.array([numbers[name] for name in written], np.int64),
            {p: column for column, p in enumerate(model.parameters) if p in read},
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
        values |= {p: parameters[..., column, None] for p, column in self.parameter_columns.items()}
        if assigned is not None:
            values |= {p: assigned[..., column] for p, column in self.assigned_columns.items()}
        largest = int(counts.max(initial=0))
        for place, (formula, columns, weights) in enumerate(self.observables.values()):
            # Where no sum passes 2**53 both ways are exact, so blocks cannot change a value.
            if weights is not None and largest * int(np.abs(weights).sum()) <= limits.COUNT:
                out[..., place] = np.einsum("...s,s", counts, weights)
            else:
                values |= {s: counts[..., column] for s, column in columns.items()}
                out[..., place] = evaluate(formula, values)
