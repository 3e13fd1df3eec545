"""What a Result, a Summary and a Solution have in common."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from symkin.methods import Method
from symkin.model import Model
from symkin.model.symbols import first_few
from symkin.results.labels import dataset, labelled
from symkin.results.netcdf import write
from symkin.results.schema import TALLIES
from symkin.results.settings import Settings
from symkin.results.upgrades import upgraded_arrays

if TYPE_CHECKING:
    import xarray


class Recorded:
    """The settings of a call, and the plain arrays that it filled."""

    def __init__(self, settings: Settings, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._settings = settings
        self._arrays = upgraded_arrays(type(self).__name__.lower(), settings, dict(arrays))

    def __setstate__(self, state: dict[str, Any]) -> None:
        Recorded.__init__(self, state["_settings"], state["_arrays"])

    @property
    def model(self) -> Model:
        """The model, with its own values; see `parameters` and `initial`."""
        return self._settings.model

    @property
    def start(self) -> float:
        """The time of the initial counts."""
        return self._settings.start

    @property
    def times(self) -> NDArray[np.float64]:
        """The output times."""
        return self._settings.times.copy()

    @property
    def species(self) -> tuple[str, ...]:
        """The names of the recorded species."""
        return self._settings.species

    @property
    def observables(self) -> tuple[str, ...]:
        """The names of the recorded observables."""
        return self._settings.observables

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameter values given in place of the model's, as `sk.simulate` takes them."""
        return self._given("parameters")

    @property
    def initial(self) -> dict[str, Any]:
        """The initial counts given in place of the model's, as `sk.simulate` takes them."""
        return self._given("initial")

    @property
    def version(self) -> str:
        """The version of symkin that made it."""
        return self._settings.version

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file for `sk.load_result` or xarray. A failed write changes nothing."""
        write(path, type(self).__name__.lower(), self._settings, self._arrays)

    def _given(self, option: str) -> dict[str, Any]:
        given: dict[str, Any] = {}
        for override in self._settings.overrides:
            if override.option != option:
                continue
            values = override.values.copy()
            if override.kind == "per run" or override.along:
                import xarray

                dims = [s.name for s in override.along] + ["run"] * (override.kind == "per run")
                coords = {s.name: s.values for s in override.along if s.is_labelled}
                given[override.name] = xarray.DataArray(values, coords, dims)
            else:
                given[override.name] = values if values.ndim else values.item()
        return given

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, type(self))
            and self._settings == other._settings
            and self._arrays.keys() == other._arrays.keys()
            and all(
                np.array_equal(values, other._arrays[name], equal_nan=values.dtype.kind == "f")
                for name, values in self._arrays.items()
            )
        )

    def _by_name(self, values: NDArray[np.float64]) -> "xarray.Dataset":
        columns = {name: values[..., index] for index, name in enumerate(self._settings.names)}
        return dataset(self._settings, columns, ("time",))

    def _how(self) -> str:
        """The end of the first line of its description."""
        raise NotImplementedError

    def _description(self) -> list[str]:
        settings = self._settings
        subject = f" of {settings.model.name}" if settings.model.name else ""
        times = settings.times
        return [
            f"{type(self).__name__}{subject}{self._how()}",
            *(f"swept: {s.name}, {_counted(len(s.values), 'value')}" for s in settings.sweeps),
            f"times: {len(times):,} from {times[0]:g} to {times[-1]:g}",
            f"recorded: {first_few(settings.names, 8)}",
        ]

    def __repr__(self) -> str:
        return "\n  ".join(self._description())


class ResultBase(Recorded):
    """What only runs have."""

    _tally_dimensions: ClassVar[tuple[str, ...]]

    @property
    def method(self) -> Method:
        """The method, as `sk.simulate` takes it. Its name is `.method.name`."""
        return self._settings.method

    @property
    def tau(self) -> float | None:
        """The longest leap allowed to a fixed-step method, or None."""
        return self._settings.tau

    @property
    def runs(self) -> int:
        """The number of runs, at each point of a sweep."""
        return self._settings.runs

    @property
    def seed(self) -> int:
        """The integer that repeats these runs, also where it was drawn and not given."""
        return self._settings.seed

    @property
    def on_failure(self) -> str:
        """What was to be done about a failed leap or run."""
        return self._settings.on_failure

    @property
    def max_firings(self) -> int | None:
        """The firings and leaps at which a run was to fail, or None."""
        return self._settings.max_firings

    @property
    def failed(self) -> "xarray.DataArray":
        """Which runs could not go on, under `on_failure="mark"`; in a Summary, how many."""
        return labelled(self._settings, self._failed(), self._tally_dimensions, "failed")

    def _failed(self) -> NDArray[Any]:
        raise NotImplementedError

    @property
    def steps(self) -> "xarray.DataArray":
        """Exact firings plus leaps."""
        taken = self._arrays["tallies"][..., : TALLIES.index("rejected")].sum(axis=-1)
        return labelled(self._settings, taken, self._tally_dimensions, "steps")

    @property
    def firings(self) -> "xarray.DataArray":
        """The steps that were exact firings of one reaction."""
        return self._tally("firings")

    @property
    def explicit_leaps(self) -> "xarray.DataArray":
        """The steps that were explicit leaps."""
        return self._tally("explicit_leaps")

    @property
    def implicit_leaps(self) -> "xarray.DataArray":
        """The steps that were implicit leaps."""
        return self._tally("implicit_leaps")

    @property
    def rejected(self) -> "xarray.DataArray":
        """The leaps that failed and were covered again. The adaptive method does so routinely."""
        return self._tally("rejected")

    @property
    def fired(self) -> "xarray.DataArray":
        """How often each reaction has fired since `start`, at each time. Needs `count_firings`."""
        return self._reaction_sum("fired", "count_firings=True")

    @property
    def leapt(self) -> "xarray.DataArray":
        """Each reaction's firings in adaptive leaps since `start`. Needs `count_spared`."""
        return self._reaction_sum("leapt", "count_spared=True")

    @property
    def slowed(self) -> "xarray.DataArray":
        """Firings left out by slowing: zero, but in older files. Needs `count_spared`."""
        return self._reaction_sum("slowed", "count_spared=True")

    @property
    def stop(self) -> Any:
        """The condition at which runs were to stop, or None."""
        return self._settings.stop

    def _tally(self, name: str) -> "xarray.DataArray":
        values = self._arrays["tallies"][..., TALLIES.index(name)]
        return labelled(self._settings, values, self._tally_dimensions, name)

    def _optional(self, name: str, dimensions: tuple[str, ...], option: str) -> "xarray.DataArray":
        if name not in self._arrays:
            raise AttributeError(f"there is no .{name}, since the runs were made without {option}")
        return labelled(self._settings, self._arrays[name], dimensions, name)

    def _reaction_sum(self, name: str, option: str) -> "xarray.DataArray":
        return self._optional(name, (*self._tally_dimensions, "time", "reaction"), option)

    def _how(self) -> str:
        settings = self._settings
        step = "" if settings.tau is None else f", tau = {settings.tau:g}"
        runs = _counted(settings.runs, "run")
        return f": {runs} by {settings.method.name}{step}{', resumed' * bool(settings.leg)}"

    def _description(self) -> list[str]:
        stop = [] if self.stop is None else [f"stop: {self.stop}"]
        if failed := int(self._failed().sum()):
            stop.append(f"failed: {_counted(failed, 'run')}")
        return [*super()._description(), *stop, f"seed: {self.seed}"]


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
