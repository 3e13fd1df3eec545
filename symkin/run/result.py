"""The trajectories of an ensemble."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symkin.model.symbols import symbol
from symkin.results.base import ResultBase
from symkin.results.labels import dataset, labelled, position
from symkin.results.plots import plot_histogram, plot_runs
from symkin.run import driver, failures, resuming
from symkin.run.code import Code
from symkin.run.run_states import have_failed
from symkin.run.state import State, final_state

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes


class Result(ResultBase):
    """What `sk.simulate` returns: `result["S1"]` is an `xarray.DataArray` over (run, time).

    A sweep adds leading dimensions to every array. `steps`, `firings`, `explicit_leaps`,
    `implicit_leaps`, `rejected` and `fired` have an entry for each run. Statistics and figures
    leave out the runs that have `failed`.
    """

    _tally_dimensions = ("run",)

    def __getitem__(self, key: Any) -> "xarray.DataArray":
        names = self._settings.names
        index = position(key, names, "the recorded species and observables")
        return labelled(self._settings, self._column(index), ("run", "time"), names[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings.names)

    def __contains__(self, key: Any) -> bool:
        return symbol(key).name in self._settings.names

    @property
    def counts(self) -> "xarray.DataArray":
        """The recorded species, as one int64 array over (run, time, species)."""
        dimensions = ("run", "time", "species")
        return labelled(self._settings, self._arrays["counts"], dimensions, "counts")

    @property
    def stop_times(self) -> "xarray.DataArray":
        """When the `stop` condition first held in each run, or NaN where it never did."""
        return self._optional("stop_times", ("run",), "stop=")

    @property
    def failures(self) -> "pandas.DataFrame":
        """The `time` and `cause` of each failed run, indexed by swept values and run."""
        rows = self._arrays["run_states"]
        return failures.table_of(rows.reshape(-1, *rows.shape[-2:]), self._settings)

    @property
    def state(self) -> State:
        """Where the runs ended. Those of a sweep's points come one after another."""
        return final_state(self._settings, self._arrays)

    def resume(self, times: ArrayLike, *, parameters: Any = None, **options: Any) -> "Result":
        """Go on from the last output of every run, with fresh random numbers.

        Runs keep their parameters, their events' states and their waiting delays, and those that
        have stopped or failed stay so. The options are those of `sk.simulate`. The method, `tau`,
        `seed`, `record`, `stop`, `count_firings`, `on_failure` and `max_firings` stay as they were
        unless they are given.
        """
        options["parameters"] = parameters
        request, runs = resuming.resumed(self._settings, self._arrays, times, options)
        code = Code(self.model, request.settings.method, request.watch)
        return Result(request.settings, driver.keep_trajectories(code, request, runs))

    def mean(self) -> "xarray.Dataset":
        """The mean over runs, with a variable for each species and observable."""
        return self._over_runs(lambda values: values.mean(axis=-2))

    def var(self, *, ddof: int = 0) -> "xarray.Dataset":
        """The variance over runs, with the divisor `runs - ddof` as in NumPy."""
        # Measured from the first run, so that huge counts keep a small variance exact.
        return self._over_runs(lambda v: (v - v[..., :1, :]).var(axis=-2, ddof=ddof), ddof + 1)

    def std(self, *, ddof: int = 0) -> "xarray.Dataset":
        """The standard deviation over runs."""
        return self.var(ddof=ddof) ** 0.5

    def to_xarray(self) -> "xarray.Dataset":
        """A variable over (run, time) for each species and observable, sharing this memory."""
        return dataset(self._settings, dict(self._columns()), ("run", "time"))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A column for each species and observable, indexed by swept values, run and time."""
        data = self.to_xarray()
        return data.to_dataframe(dim_order=next(iter(data.values())).dims)

    def plot(self, species: Any = None, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the trajectories, or for many runs their mean and a band of quantiles."""
        return plot_runs(
            self._settings, self.__getitem__, self._failed(), species, ax=ax, **options
        )

    def hist(
        self, species: Any, time: float | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw the distribution of one species at an output time, by default the last."""
        return plot_histogram(self._settings, self[species], self._failed(), time, ax=ax, **options)

    def _failed(self) -> NDArray[np.bool_]:
        return have_failed(self._arrays["run_states"])

    def _over_runs(self, statistic: Callable[[Any], Any], fewest: int = 1) -> "xarray.Dataset":
        """A statistic of the runs that did not fail; NaN at a point that has too few of those."""
        failed, found = self._failed(), {}
        places = [tuple(place) for place in np.argwhere(failed.any(axis=-1))]
        with np.errstate(invalid="ignore", over="ignore"):
            for name, values in self._columns():
                found[name] = statistic(values)
                for place in places:
                    kept = values[place][~failed[place]]
                    found[name][place] = statistic(kept) if len(kept) >= fewest else np.nan
        return dataset(self._settings, found, ("time",))

    def _column(self, index: int) -> NDArray[Any]:
        species = len(self.species)
        if index < species:
            return self._arrays["counts"][..., index]
        return self._arrays["observables"][..., index - species]

    def _columns(self) -> Iterator[tuple[str, NDArray[Any]]]:
        return ((name, self._column(index)) for index, name in enumerate(self))
