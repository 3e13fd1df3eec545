"""Distributions from the master equation, and their moments."""

from typing import Any

import numpy as np

from symkin.model import time
from symkin.model.evaluate import evaluate
from symkin.results.settings import Settings
from symkin.run import machine
from symkin.run.job import JobRunner
from symkin.run.recording import Recording
from symkin.solving.master import MasterEquation
from symkin.solving.task import Array, Point


class Distributions:
    """Solves the master equation at one point after another."""

    def __init__(self, settings: Settings, recording: Recording) -> None:
        self._recording, model = recording, settings.model
        self._equation = MasterEquation(settings, recording.numbers.tolist())
        followed = self._equation.followed
        self._written = [followed.index(number) for number in recording.numbers]
        # The columns of the followed species: first those that are recorded.
        self.order = list(dict.fromkeys([*self._written, *range(len(followed))]))
        self.final_width = len(model.parameters) + len(model.species)

    def __call__(self, runner: JobRunner, point: Point) -> dict[str, Any]:
        """The arrays of a Solution, for one point, and any "doubt" about its steady state.

        The outputs' probabilities lie end to end, as do the sets of states, which outputs share.
        """
        outputs, species = _Outputs(self._written, len(point.times)), len(self._recording.species)
        columns = self._recording.parameter_columns.values()
        values, ending, doubt, _ = self._equation(runner, point, outputs.add, columns)
        arrays = outputs.arrays()
        moments = [
            self._moments(arrays, piece, now, row)
            for piece, now, row in zip(arrays["pieces"], point.times, values, strict=True)
        ]
        mean, products = map(np.array, zip(*moments, strict=True))
        return (
            arrays
            | ending.arrays()
            | {
                "states": np.ascontiguousarray(arrays["states"][:, :species]),
                "mean": mean,
                "variance": products.diagonal(axis1=1, axis2=2),
                "covariance": products[:, :species, :species],
                "lost": arrays["lost"] + (point.origin.lost if point.origin else 0),
                "final-rest": outputs.last_set[:, self.order[species:]].ravel(),
                "doubt": doubt,
            }
        )

    def _moments(
        self, arrays: dict[str, Array], piece: Array, now: float, parameters: Array
    ) -> tuple[Array, Array]:
        """The means and covariances of what has not been lost."""
        (row, entry, size), recording = piece, self._recording
        weights = arrays["probabilities"][entry : entry + size]
        possible = np.flatnonzero(weights)
        weights = weights[possible] / weights.sum()
        counts, species = arrays["states"][row + possible], len(recording.species)
        values = np.empty((len(weights), recording.width))
        values[:, :species] = counts[:, :species]
        known = {time: now, **dict(zip(recording.parameter_columns, parameters, strict=True))}
        for place, (formula, columns, _) in enumerate(recording.observables.values()):
            read = {s: counts[:, column] for s, column in columns.items()}
            values[:, species + place] = evaluate(formula, known | read)
        with np.errstate(invalid="ignore"):
            # Measured from the likeliest state, so that huge counts keep a small variance exact.
            centre = values[weights.argmax()].copy()
            values -= centre
            shift = weights @ values
            values -= shift
            return centre + shift, (values.T * weights) @ values


class _Outputs:
    """The distributions that a task delivers, with the `written` columns of their states."""

    def __init__(self, written: list[int], outputs: int) -> None:
        self._written, self._outputs = written, outputs
        # These grow in place, where joining arrays would need the memory twice.
        self._states, self._probabilities = bytearray(), bytearray()
        self._pieces: list[tuple[int, int, int]] = []
        self._lost: list[float] = []
        self._first_row = self._rows = 0
        self.last_set = np.empty((0, 0))

    def add(self, states: Array | None, probabilities: Array, lost: float) -> None:
        size, remaining = len(probabilities), self._outputs - len(self._pieces)
        if states is not None:
            machine.check_fits(
                8 * size * (remaining + 4 * states.shape[1]),
                f"the distribution ({size:,} states x {remaining:,} more times)",
                "ask for fewer times",
            )
            self.last_set = states.copy()
            self._states += states[:, self._written].astype(np.int64, order="C").tobytes()
            self._first_row, self._rows = self._rows, self._rows + size
        self._pieces.append((self._first_row, len(self._probabilities) // 8, size))
        self._lost.append(lost)
        self._probabilities += probabilities.data

    def arrays(self) -> dict[str, Array]:
        states = np.frombuffer(self._states, np.int64).reshape(self._rows, len(self._written))
        return {
            "lost": np.array(self._lost),
            "pieces": np.array(self._pieces, np.int64),
            "states": states,
            "probabilities": np.frombuffer(self._probabilities),
        }
