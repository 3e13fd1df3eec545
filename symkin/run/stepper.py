"""The Stepper, and the functions that compile and run one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symkin import methods
from symkin.codegen.watch import UNWATCHED, Watch
from symkin.errors import SimulationError
from symkin.methods import Method
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.results.summary import Summary
from symkin.run import driver
from symkin.run.code import Code
from symkin.run.options import checks
from symkin.run.options.grid import check_clock
from symkin.run.options.layout import layout_of
from symkin.run.options.overrides import read_overrides, tables
from symkin.run.options.request import Options, read_request
from symkin.run.result import Result
from symkin.run.series import pack_series
from symkin.run.state import State, initial_state


class Stepper:
    """The native code of one model and one method, from `sk.compile`.

    A pickle holds just the model and the method: the process that loads it builds the code for
    its own processor, when it first needs it.
    """

    def __init__(self, model: Model, method: str | Method = "ssa") -> None:
        checks.check_model(model)
        self._model = model
        self._method = methods.resolve(method)
        self._codes: dict[Watch, Code] = {}

    @property
    def model(self) -> Model:
        """The model that it simulates."""
        return self._model

    @property
    def method(self) -> Method:
        """The method that it steps by."""
        return self._method

    @property
    def source(self) -> str:
        """The generated Cython source."""
        return self._code().source

    @property
    def path(self) -> Path:
        """The extension module's file."""
        return Path(str(self._code().module.__file__))

    def _code(self, watch: Watch = UNWATCHED) -> Code:
        if watch not in self._codes:
            self._codes[watch] = Code(self.model, self.method, watch)
        return self._codes[watch]

    def simulate(self, times: ArrayLike, **options: Unpack[Options]) -> Result:
        """`sk.simulate` for this model and method, with the same options."""
        request = read_request(self.model, self.method, times, options)
        return Result(
            request.settings, driver.keep_trajectories(self._code(request.watch), request)
        )

    def summarize(
        self,
        times: ArrayLike,
        *,
        histograms: Mapping[Any, ArrayLike] | None = None,
        **options: Unpack[Options],
    ) -> Summary:
        """`sk.summarize` for this model and method, with the same options."""
        request = read_request(self.model, self.method, times, options, histograms)
        return Summary(request.settings, driver.keep_statistics(self._code(request.watch), request))

    def start(
        self,
        runs: int = 1,
        *,
        seed: "int | np.random.Generator | None" = None,
        parameters: Mapping[Any, Any] | None = None,
        initial: Mapping[Any, Any] | None = None,
        start: float = 0.0,
        stop: Any = None,
        tau: float | None = None,
        on_failure: str = "retry",
        max_firings: int | None = None,
        threads: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
        check: bool = True,
    ) -> State:
        """Runs at their start, as a `State` to advance, pick and copy.

        The options are those of `sk.simulate`, and hold for every later state. There are no
        sweeps: a sequence in `parameters` or `initial` gives a value to each run.
        """
        options = Options(runs=runs, seed=seed, start=start, stop=stop, tau=tau, check=check)
        options |= Options(on_failure=on_failure, max_firings=max_firings)
        options |= Options(threads=threads, executor=executor, progress=progress)
        request = read_request(
            self.model, self.method, [checks.finite_number(start, "start")], options
        )
        return initial_state(self._code(request.watch), request, parameters, initial)

    def step(
        self,
        state: ArrayLike,
        tau: float,
        dW: ArrayLike,
        V: ArrayLike | None = None,
        *,
        time: float = 0.0,
        parameters: Mapping[Any, float] | None = None,
    ) -> NDArray[np.float64]:
        """One step of a fixed-step method with the noise given, as floats before rounding.

        `state` has an entry for each species that is not constant; the others keep their initial
        counts. `dW[j]` is reaction j's increment, and `V[h][j]` goes with `L_h sigma_j`. By default
        V is `-tau` on its diagonal and zero elsewhere.
        """
        if not self.method.fixed_step:
            raise ValueError(f"step needs a fixed-step method, and {self.method.name!r} is not one")
        if self.model.derivatives:
            raise ValueError("step does not follow continuous variables (derivatives); simulate")
        tau, time = checks.positive_number(tau, "tau"), checks.finite_number(time, "time")
        if self.model.depends_on_time:
            check_clock(0, time, tau)
        overrides = read_overrides(self.model, parameters, None)
        for override in (override for override in overrides if override.kind != "fixed"):
            raise ValueError(f"step takes one value for parameter {override.name!r}, not several")
        values, before = (table.shared for table in tables(self.model, overrides))
        dynamic, reactions = layout_of(self.model).dynamic, len(self.model.reactions)
        before[dynamic] = _shaped(state, "state", dynamic.shape, "species that is not constant")
        noise = _shaped(dW, "dW", (reactions,), "reaction")
        given = -tau * np.eye(reactions) if V is None else V
        areas = _shaped(given, "V", (reactions, reactions), "pair of reactions")
        after = before.copy()
        inputs = before.ctypes.data, values.ctypes.data, time, tau
        series = pack_series(analysis_of(self.model).tables)
        addresses = (array.ctypes.data for array in (noise, areas, after, series))
        if not self._code().module.step(*inputs, *addresses):
            raise SimulationError(
                f"Newton's iteration did not converge in a step of {tau:g} by method "
                f"{self.method.name!r} from the state {before[dynamic]}; try a smaller tau"
            )
        return after[dynamic]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.method)

    def __repr__(self) -> str:
        return f"<Stepper for {self.model.name or 'a model'} by {self.method.name}>"


def compile(model: Model, method: str | Method = "ssa") -> Stepper:
    """Build the stepper of a model and a method, or load it from the cache."""
    stepper = Stepper(model, method)
    _ = stepper.path
    return stepper


def simulate(
    model: Model,
    times: ArrayLike,
    *,
    method: str | Method = "ssa",
    tau: float | None = None,
    runs: int = 1,
    seed: "int | np.random.Generator | None" = None,
    parameters: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
    start: float = 0.0,
    record: Any = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    on_failure: str = "retry",
    max_firings: int | None = None,
    stop: Any = None,
    count_firings: bool = False,
    count_spared: bool = False,
    check: bool = True,
) -> Result:
    """Simulate an ensemble of runs, compiling the stepper first if it is not in the cache.

    Args:
        model: The reaction network.
        times: Increasing output times; or an end time, for up to 101 times from `start`.
        method: A name such as "ssa", "adaptive" or "tr-tr", or an object from `sk.methods`.
        tau: The longest leap. The fixed-step methods need it, and the others refuse it.
        runs: The number of runs, at each point of a sweep.
        seed: An integer or a NumPy Generator. Run i depends on the seed, `start` and i alone.
        parameters: Values in place of the model's. A sequence sweeps, adding a leading dimension.
            `xarray.DataArray`s that share a dimension vary together along it, and one along "run"
            gives each run its own value.
        initial: Initial counts in place of the model's, in the same forms.
        start: The time at which the runs begin.
        record: The species, observables and parameters to keep; by default all but parameters
            that have no derivative.
        threads: By default the cores that the process may use, or one for each executor's task.
        executor: A `distributed.Client` or a `concurrent.futures.Executor` to make the runs.
        progress: Whether to show a bar; by default on long work in a terminal or a notebook.
        on_failure: "retry" covers a failed leap again in shorter steps; "raise" stops,
            and is refused by "adaptive". "mark" retries too, and a run that cannot go on then ends
            alone, and is marked in the result's `.failed`.
        max_firings: The firings and leaps at which a run fails; a few more may pass unnoticed.
        stop: A condition. A run ends when it first holds, and later outputs repeat that state.
        count_firings: Whether to keep each reaction's firings, as the result's `.fired`.
        count_spared: Whether to keep each reaction's firings in leaps of "adaptive", as `.leapt`.
        check: Whether a fixed-step method first estimates its error, for an AccuracyWarning.
    """
    return Stepper(model, method).simulate(
        times,
        tau=tau,
        runs=runs,
        seed=seed,
        parameters=parameters,
        initial=initial,
        start=start,
        record=record,
        threads=threads,
        executor=executor,
        progress=progress,
        on_failure=on_failure,
        max_firings=max_firings,
        stop=stop,
        count_firings=count_firings,
        count_spared=count_spared,
        check=check,
    )


def summarize(
    model: Model,
    times: ArrayLike,
    *,
    histograms: Mapping[Any, ArrayLike] | None = None,
    method: str | Method = "ssa",
    **options: Unpack[Options],
) -> Summary:
    """Make the runs of `sk.simulate`, with its options, but keep only their statistics.

    Memory does not grow with `runs`. `histograms` maps species or observables to bin edges.
    """
    return Stepper(model, method).summarize(times, histograms=histograms, **options)


def _shaped(given: Any, what: str, shape: tuple[int, ...], each: str) -> NDArray[np.float64]:
    values = np.ascontiguousarray(checks.real_array(given, what), dtype=float)
    if values.shape != shape:
        raise ValueError(
            f"{what} needs an entry for each {each}: the shape {shape}, not {values.shape}"
        )
    if not np.isfinite(values).all():
        raise ValueError(f"{what} must be finite")
    return values
