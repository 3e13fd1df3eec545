"""What first_passage returns."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin.errors import AccuracyWarning, caller_level
from symkin.model import Model
from symkin.results.labels import labelled
from symkin.results.plots import plot_passage
from symkin.results.settings import Settings

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

Array = NDArray[np.float64]
# Over the points of a sweep: mean times and their errors; and why any is NaN.
MeanTimes = tuple[Array, Array, str]


class Passage:
    """What `sk.first_passage` returns. A sweep adds leading dimensions to every array."""

    def __init__(
        self,
        settings: Settings,
        method: str,
        probability: Array,
        error: Array,
        mean_times: MeanTimes | Callable[[], MeanTimes],
    ) -> None:
        shape = *settings.grid, len(settings.times)
        self._settings, self._method, self._mean_times = settings, method, mean_times
        self._probability, self._error = probability.reshape(shape), error.reshape(shape)

    @property
    def probability(self) -> "xarray.DataArray":
        """That the condition has held by each time."""
        return labelled(self._settings, self._probability.copy(), ("time",), "probability")

    @property
    def error(self) -> "xarray.DataArray":
        """For "master" a bound on its error, and otherwise its standard error."""
        return labelled(self._settings, self._error.copy(), ("time",), "error")

    @property
    def mean_time(self) -> "float | xarray.DataArray":
        """The mean time from the start until the condition first holds; for a sweep, an array.

        "master" solves for it when it is first read, and it is infinite if passage is not certain.
        Runs give it only if all have passed by the last time. Otherwise it is NaN, with a warning.
        """
        return self._over_points(0, "mean_time")

    @property
    def mean_time_error(self) -> "float | xarray.DataArray":
        """Its error, of the same kind as `error`."""
        return self._over_points(1, "mean_time_error")

    @property
    def model(self) -> Model:
        """The model, with its own values."""
        return self._settings.model

    @property
    def condition(self) -> sympy.Basic:
        """The condition, with observables written out."""
        return self._settings.stop

    @property
    def method(self) -> str:
        """The method, as `sk.first_passage` takes it."""
        return self._method

    @property
    def times(self) -> Array:
        """The times of `probability`."""
        return self._settings.times.copy()

    @property
    def seed(self) -> int | None:
        """The integer that repeats the runs; None for "master"."""
        return None if self._method == "master" else self._settings.seed

    def to_dataframe(self) -> "pandas.DataFrame":
        """The columns `probability` and `error`, indexed by swept values and time."""
        probability = self.probability
        return probability.to_dataset().assign(error=self.error).to_dataframe(probability.dims)

    def plot(self, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the probability against time; that from runs in a band of two standard errors."""
        spread = None if self._method == "master" else 2 * self.error
        return plot_passage(
            self._settings, self._method, self.probability, spread, ax=ax, **options
        )

    def __repr__(self) -> str:
        settings = self._settings
        subject, times = f" of {settings.model.name}" if settings.model.name else "", settings.times
        last, error = self._probability[..., -1], self._error[..., -1]
        if settings.grid:
            found = f"{last.min():.4g} to {last.max():.4g}"
        elif self._method == "master":
            found = f"{last:.7g}, to within {error:.1g}"
        else:
            found = f"{last:.4g}, with the standard error {error:.2g}"
        lines = [
            f"First passage{subject} to {settings.stop}, by {self._method}",
            *(f"swept: {sweep.name}, {len(sweep.values):,} values" for sweep in settings.sweeps),
            f"times: {len(times):,} from {times[0]:g} to {times[-1]:g}",
            f"probability by {times[-1]:g}: {found}",
        ]
        return "\n  ".join(lines)

    def _over_points(self, place: int, name: str) -> Any:
        if callable(self._mean_times):
            self._mean_times = self._mean_times()
        found: Any = self._mean_times
        if np.isnan(found[0]).any():
            warnings.warn(f"the mean time is NaN: {found[2]}", AccuracyWarning, caller_level())
        values = found[place].reshape(self._settings.grid).copy()
        return labelled(self._settings, values, (), name) if values.ndim else values.item()
