"""Methods and steps set against the SSA, on a user's own model."""

import math
import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from symkin.analysis.metrics import distance, kl_divergence
from symkin.errors import StepSizeWarning
from symkin.inspection.step_check import instability
from symkin.methods import SSA, Method, resolve
from symkin.model import Model
from symkin.model import values as model_values
from symkin.model.symbols import symbol
from symkin.run import Result, Stepper
from symkin.run.options import checks
from symkin.run.options.grid import count_leaps
from symkin.run.options.request import Options, read_request

if TYPE_CHECKING:
    import pandas


def compare(
    model: Model,
    time: float,
    species: Any,
    *,
    methods: Iterable[str | Method],
    taus: Iterable[float],
    runs: int,
    bin_width: float = 1,
    seed: "int | np.random.Generator | None" = None,
    parameters: Mapping[Any, float] | None = None,
    initial: Mapping[Any, int] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    on_result: Callable[[Result], object] | None = None,
) -> "pandas.DataFrame":
    """A table of how well, and how fast, each method and step gives a distribution at `time`.

    The first row is the SSA, the reference for `kl` and `distance`. A method that takes no step
    has one row, whose `tau` is NaN. `seconds` is wall time, without compiling. In place of a
    StepSizeWarning, `unstable` says that the step is unstable at the initial state, and `retried`
    is the share of the runs that had a failed leap.

    `species` is a species or an observable; a list of them adds the column `species`. `on_result`
    is handed each Result as it is made. The other options are those of `sk.simulate`.
    """
    import pandas

    reference = Stepper(model, SSA())
    times = [checks.positive_number(time, "time")]
    checks.positive_number(bin_width, "bin_width")
    names = list(dict.fromkeys(checks.name_of(key, "species") for key in _listed(species)))
    options: Options = {
        "runs": runs,
        "record": names,
        "parameters": parameters,
        "initial": initial,
        "threads": threads,
        "progress": progress,
        "check": False,  # the table shows the errors themselves
    }
    settings = read_request(model, SSA(), times, {**options, "seed": seed}).settings
    for override in (override for override in settings.overrides if override.kind != "fixed"):
        raise ValueError(f"compare takes one value for {override.name!r}, not several")
    given = {symbol(override.name): override.values for override in settings.overrides}
    rates, counts = model_values.resolve(model.formulas, model.parameters, model.initial, given)
    values = {name: float(value) for name, value in (rates | counts).items()}

    rows = []
    exact: dict[str, Any] = {}
    for stepper, tau in [(reference, None), *_trials(model, methods, taus)]:
        method = stepper.method
        # A row's random numbers are its own, whichever other rows are asked for.
        stream = zlib.crc32(f"{method.name} {tau}".encode())
        own: Options = {"tau": tau, "seed": np.random.default_rng([stream, settings.seed])}
        result, seconds = _timed(stepper, times, {**options, **own})
        leap = times[0] / count_leaps(result.times, 0, tau)[0] if tau else 0
        unstable = bool(instability(model, method, leap, values, 0))
        for name in names:
            sample = result[name].values[:, 0]
            target = exact.setdefault(name, sample)
            rows.append(
                {
                    "species": name,
                    "method": method.name,
                    "tau": tau or math.nan,
                    "mean": sample.mean(),
                    "variance": sample.var(),
                    "kl": kl_divergence(sample, target, bin_width=bin_width),
                    "distance": distance(sample, target, bin_width=bin_width),
                    "seconds": seconds,
                    "unstable": unstable,
                    "retried": (result.rejected.values > 0).mean(),
                }
            )
        if on_result:
            on_result(result)
    table = pandas.DataFrame(rows)
    table.attrs["seed"] = settings.seed
    return table if _is_several(species) else table.drop(columns="species")


def _is_several(given: Any) -> bool:
    return (
        isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
    )


def _listed(given: Any) -> list[Any]:
    return list(given) if _is_several(given) else [given]


def _trials(model: Model, methods: Any, taus: Any) -> list[tuple[Stepper, float | None]]:
    steps = dict.fromkeys(checks.positive_number(tau, "each of taus") for tau in _listed(taus))
    trials: list[tuple[Stepper, float | None]] = []
    for method in dict.fromkeys(map(resolve, _listed(methods))):
        if method.fixed_step and not steps:
            raise ValueError(f"method {method.name!r} needs a step, but taus is empty")
        if method != SSA():
            stepper = Stepper(model, method)
            trials += [(stepper, tau) for tau in (steps if method.fixed_step else [None])]
    return trials


def _timed(stepper: Stepper, times: list[float], options: Options) -> tuple[Result, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StepSizeWarning)
        # A run of no length does the compiling and loading, which are not to be timed.
        warm_up: Options = {**options, "runs": 1, "seed": 0, "progress": False}
        stepper.simulate([0.0], **warm_up)
        began = perf_counter()
        result = stepper.simulate(times, **options)
        return result, perf_counter() - began
