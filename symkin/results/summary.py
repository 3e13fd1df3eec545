"""The statistics of an ensemble whose trajectories were not kept."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from symkin.results.base import ResultBase
from symkin.results.labels import coordinates, labelled, position
from symkin.results.plots import plot_moments
from symkin.results.schema import OUTSIDE

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


class Summary(ResultBase):
    """What `sk.summarize` returns: means, variances and histograms at each output time.

    A sweep adds leading dimensions to every array. `steps`, `firings`, `explicit_leaps`,
    `implicit_leaps`, `rejected` and `fired` are totals over the runs. Failed runs are left out of
    all but the steps.
    """

    _tally_dimensions = ()

    @property
    def histograms(self) -> dict[str, NDArray[np.float64]]:
        """The bin edges of each histogram, as `sk.summarize` takes them."""
        return {
            name: self._arrays[f"edges_{index}"].copy()
            for index, name in enumerate(self._settings.names)
            if f"edges_{index}" in self._arrays
        }

    @property
    def retried(self) -> "xarray.DataArray":
        """How many runs had a rejected leap."""
        return labelled(self._settings, self._arrays["retried"], (), "retried")

    @property
    def stopped(self) -> "xarray.DataArray":
        """How many runs have met the `stop` condition by each output time."""
        return self._optional("stopped", ("time",), "stop=")

    def mean(self) -> "xarray.Dataset":
        """The mean over runs, with a variable for each species and observable."""
        return self._by_name(self._arrays["mean"].copy())

    def var(self, *, ddof: int = 0) -> "xarray.Dataset":
        """The variance over runs, with the divisor `runs - ddof` as in NumPy."""
        kept = self.runs - self._failed()[..., None, None]
        scale = kept / np.where(kept > ddof, kept - ddof, np.nan)
        return self._by_name(self._arrays["variance"] * scale)

    def std(self, *, ddof: int = 0) -> "xarray.Dataset":
        """The standard deviation over runs."""
        return self.var(ddof=ddof) ** 0.5

    def histogram(self, species: Any) -> "xarray.DataArray":
        """The number of runs in each bin, over (time, bin), as `numpy.histogram` counts them.

        `bin` holds the centres, and the coordinates `left` and `right` the edges. The coordinates
        `below`, `above` and `undefined` (NaN) count, at each time, the runs that are in no bin.
        """
        import xarray

        histograms = self.histograms
        names = list(histograms)
        name = names[position(species, names, "the histograms that summarize was asked for")]
        left, right = histograms[name][:-1], histograms[name][1:]
        index = self._settings.names.index(name)
        reserved = ("bin", "left", "right", *OUTSIDE)
        dims, coords = coordinates(self._settings, ("time", "bin"), reserved)
        coords |= {"bin": (left + right) / 2, "left": ("bin", left), "right": ("bin", right)}
        for place, side in enumerate(OUTSIDE):
            coords[side] = (dims[:-1], self._arrays[f"outside_{index}"][..., place])
        return xarray.DataArray(self._arrays[f"histogram_{index}"].copy(), coords, dims, name)

    def plot(self, species: Any = None, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the mean against time, with a band for the spread of the runs."""
        return plot_moments(self._settings, self.mean(), self.std(), species, ax=ax, **options)

    def _failed(self) -> NDArray[np.int64]:
        return self._arrays["failed"]

    def _description(self) -> list[str]:
        lines = super()._description()
        for name, edges in self.histograms.items():
            outside = self._arrays[f"outside_{self._settings.names.index(name)}"].sum()
            lines.append(
                f"histogram of {name}: bins from {edges[0]:g} to {edges[-1]:g}, "
                f"with {outside:,} values outside them"
            )
        return lines
