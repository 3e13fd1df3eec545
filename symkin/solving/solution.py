"""The solution of a model's equations."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symkin import limits
from symkin.model.evaluate import evaluate
from symkin.model.symbols import symbol
from symkin.results.base import Recorded
from symkin.results.labels import DIMENSIONS, coordinates, labelled, position, unclashed
from symkin.results.plots import output_index, plot_density, plot_moments
from symkin.solving import resuming
from symkin.solving.problem import Problem
from symkin.solving.sweeps import solve_sweep
from symkin.solving.task import solver_of

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

# A distribution's counts begin at 0 if it comes this near.
USUAL_COUNTS = 1000
# The normal distribution, in so many points that no bin of a figure shows them.
_SCORES = np.linspace(-6, 6, 200_001)
_NORMAL = np.exp(-(_SCORES**2) / 2)


class Solution(Recorded):
    """What `sk.solve` returns: `solution["X"]` is the mean, an `xarray.DataArray` over time.

    A sweep adds leading dimensions to every array.
    """

    @property
    def method(self) -> str:
        """The method, as `sk.solve` takes it."""
        return self._settings.method.name

    @property
    def tolerance(self) -> float:
        """The tolerance that it was solved to."""
        return solver_of(self._settings).tolerance

    @property
    def lost(self) -> "xarray.DataArray":
        """For "master", the probability that has left the states followed, by each time."""
        return labelled(self._settings, self._array("lost", "distribution"), ("time",), "lost")

    @property
    def failed(self) -> "xarray.DataArray":
        """Whether each point of a sweep failed, under `on_failure="mark"`. Its values are NaN."""
        times = self._arrays.get("failure-times", np.full(self._settings.grid, np.nan))
        return labelled(self._settings, np.asarray(~np.isnan(times)), (), "failed")

    @property
    def failures(self) -> "pandas.DataFrame":
        """A row for each point that failed, with its swept values, the `time` and the `cause`."""
        import pandas

        failed = self.failed
        columns = {
            n: c.broadcast_like(failed).values[failed.values] for n, c in failed.coords.items()
        }
        times = self._arrays.get("failure-times", np.zeros(failed.shape))[failed.values]
        causes = json.loads(bytes(self._arrays.get("failure-causes", b"[]")))
        labels = unclashed([*map(str, columns)], ["time", "cause"])
        swept = dict(zip(labels, columns.values(), strict=True))
        return pandas.DataFrame(swept | {"time": times, "cause": causes})

    def __getitem__(self, key: Any) -> "xarray.DataArray":
        names = self._settings.names
        index = position(key, names, "the recorded species and observables")
        return labelled(self._settings, self._arrays["mean"][..., index], ("time",), names[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings.names)

    def __contains__(self, key: Any) -> bool:
        return symbol(key).name in self._settings.names

    def resume(
        self,
        times: ArrayLike,
        *,
        parameters: Mapping[Any, Any] | None = None,
        start: float | None = None,
        tolerance: float | None = None,
        threads: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> "Solution":
        """Go on from the last output, with its covariances or its distribution.

        `parameters` hold from there on, and may sweep. Times count from the same origin as before,
        but after a steady state the clock starts again, at 0 or at `start`. The method and what is
        recorded stay as they were, and points that have failed stay so.
        """
        old = self._settings
        problem = Problem(
            old.model,
            times,
            earlier=old,
            method=self.method,
            tolerance=self.tolerance if tolerance is None else tolerance,
            on_failure="mark" if old.on_failure == "mark" else "raise",
            parameters=parameters,
            start=resuming.start_after(old, times, start),
            record=old.names,
            threads=threads,
            executor=executor,
            progress=progress,
        )
        origins = resuming.origins_of(
            old, self._arrays, problem.given, problem.solver, solver_of(problem.settings).tolerance
        )
        return Solution(problem.settings, solve_sweep(problem, origins))

    def mean(self) -> "xarray.Dataset":
        """The mean, with a variable for each species and observable."""
        return self._by_name(self._arrays["mean"].copy())

    def var(self) -> "xarray.Dataset":
        """The variance, with a variable for each species and observable."""
        return self._by_name(self._array("variance", "variance").copy())

    def std(self) -> "xarray.Dataset":
        """The standard deviation."""
        return self.var() ** 0.5

    def covariance(self) -> "xarray.DataArray":
        """The covariances of the recorded species, over (time, species, other)."""
        import xarray

        values = self._array("covariance", "covariance").copy()
        dims, coords = coordinates(self._settings, ("time", "species", "other"), ["other"])
        return xarray.DataArray(values, coords | {"other": coords["species"]}, dims, "covariance")

    def distribution(self, *species: Any) -> "xarray.DataArray":
        """For "master", the probability of each count, over (time, count).

        Several names give their joint distribution, with a dimension of each one's name. An
        observable serves too, if it reads nothing but recorded species.
        """
        import xarray

        settings, pieces = self._settings, self._array("pieces", "distribution")
        if len(species) == 1 and isinstance(species[0], list | tuple):
            species = tuple(species[0])
        what = "the recorded species and observables"
        names = [settings.names[position(key, settings.names, what)] for key in species]
        if not names or len(set(names)) < len(names):
            raise ValueError("distribution takes one or more names, each of them once")
        axes, places = zip(*map(self._axis, names), strict=True)
        shape = tuple(map(len, axes))
        if (cells := math.prod(shape) * math.prod(pieces.shape[:-1])) > limits.DISTRIBUTION_CELLS:
            raise MemoryError(
                f"the distribution of {', '.join(names)} would have {cells:,} cells, and the limit "
                f"is {limits.DISTRIBUTION_CELLS:,}; name fewer species, or solve for fewer times"
            )
        cell_of = np.asarray(np.ravel_multi_index(places, shape))
        table = np.empty((*pieces.shape[:-1], *shape))
        for place in np.ndindex(pieces.shape[:-1]):
            row, entry, size = pieces[place]
            weights = self._arrays["probabilities"][entry : entry + size]
            sums = np.bincount(cell_of[row : row + size], weights, math.prod(shape))
            table[place] = sums.reshape(shape) if size else np.nan
        labels = ["count"] if len(names) == 1 else unclashed(names, DIMENSIONS)
        dims, coords = coordinates(settings, ("time", *labels), labels)
        coords |= dict(zip(labels, axes, strict=True))
        return xarray.DataArray(table, coords, dims, ", ".join(names))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A column of means for each species and observable, indexed by swept values and time."""
        data = self.mean()
        return data.to_dataframe(dim_order=next(iter(data.values())).dims)

    def plot(self, species: Any = None, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the mean against time, in a band of one standard deviation if the method has one."""
        spread = None if self.method == "ode" else self.std()
        return plot_moments(self._settings, self.mean(), spread, species, ax=ax, **options)

    def hist(
        self, species: Any, time: float | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw the distribution at an output time, by default the last.

        For "lna" and "moments", that is the normal one with their mean and variance.
        """
        mean, moment = self[species], output_index(self._settings.times, time)
        if self.method == "master":
            table = self.distribution(species)
            weights = table.values[..., moment, :]
            values = np.broadcast_to(table["count"].values, weights.shape)
        else:
            index = self._settings.names.index(str(mean.name))
            spread = np.sqrt(self._array("variance", "spread")[..., moment, index, None])
            values = mean.values[..., moment, None] + spread * _SCORES
            values = np.rint(values) if index < len(self.species) else values
            weights = np.broadcast_to(_NORMAL / _NORMAL.sum(), values.shape)
        return plot_density(self._settings, mean, moment, values, weights, ax=ax, **options)

    def _axis(self, name: str) -> tuple[NDArray[Any], NDArray[Any]]:
        """The values that a quantity takes, and the place of each state among them."""
        states, species = self._arrays["states"], self._settings.species
        if name in species:
            values = states[:, species.index(name)]
        else:
            formula = self._settings.model.observables.get(name, symbol(name))
            counts = {symbol(s): states[:, column] for column, s in enumerate(species)}
            for other in sorted(s.name for s in formula.free_symbols - counts.keys()):
                raise ValueError(
                    f"{name!r} has no distribution here: it reads {other!r}, "
                    "which is not a recorded species"
                )
            values = np.broadcast_to(evaluate(formula, counts), len(states))
        is_whole = values.size and (values == np.rint(values)).all() and np.isfinite(values).all()
        if not is_whole or np.ptp(values) > limits.DISTRIBUTION_CELLS:
            return np.unique(values, return_inverse=True)
        low, high = int(values.min()), int(values.max())
        # From zero, unless that would be mostly room for counts that are never reached.
        low = 0 if 0 <= low <= max(high - low, USUAL_COUNTS) else low
        return np.arange(low, high + 1), values.astype(np.int64) - low

    def _array(self, name: str, what: str) -> NDArray[Any]:
        if name not in self._arrays:
            able = '"master"' if what == "distribution" else '"lna", "moments" or "master"'
            raise ValueError(f"the method {self.method!r} gives no {what}; solve by {able}")
        return self._arrays[name]

    def _how(self) -> str:
        return f" by {self.method}, to the tolerance {self.tolerance:g}"
