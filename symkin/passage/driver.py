"""From a call of first_passage to a Passage."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from symkin.model import Model
from symkin.model.symbols import suggestion
from symkin.passage.absorbing import by_master_equation
from symkin.passage.result import Passage
from symkin.passage.sampling import by_exact_runs
from symkin.passage.splitting import by_splitting
from symkin.run.options import checks
from symkin.run.options.request import read_condition_in

METHODS: dict[str, Any] = {
    "master": by_master_equation,
    "ssa": by_exact_runs,
    "splitting": by_splitting,
}
_OPTIONS = {
    "master": ("tolerance",),
    "ssa": ("runs", "seed", "max_firings"),
    "splitting": ("relative_error", "score", "seed", "max_firings"),
}


def first_passage(
    model: Model,
    condition: Any,
    times: ArrayLike,
    *,
    method: str = "master",
    parameters: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
    start: float = 0.0,
    tolerance: float | None = None,
    runs: int | None = None,
    relative_error: float | None = None,
    score: Any = None,
    seed: Any = None,
    max_firings: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Passage:
    """The probability that a condition has held by each time, and the mean time until it does.

    Args:
        model: The reaction network.
        condition: Such as `X >= 80`, in species, observables, parameters and `sk.time`.
        times: Increasing times; or an end time, for 101 times from `start`. For "master" the last
            may be `numpy.inf`.
        method: "master" solves the master equation, "ssa" counts exact runs, and "splitting" copies
            the exact runs that come nearest, for probabilities that are too small to count.
        parameters: Values in place of the model's. A sequence sweeps, adding a leading dimension.
        initial: Initial counts in place of the model's, in the same forms.
        start: The time at which the model has its initial counts.
        tolerance: For "master", the error allowed, relative to each probability. By default
            1e-6, or 1e-3 where more than 50,000 states are followed.
        runs: For "ssa", how many; 10,000 by default.
        relative_error: For "splitting", the standard error to reach at the last time, relative to
            the probability; 0.1 by default.
        score: For "splitting", an expression that rises on the way to the condition. By default it
            is the gap between the condition's two sides.
        seed: For "ssa" and "splitting", as in `sk.simulate`. It does nothing under "master".
        max_firings: For those, the firings after which a run is an error.
        threads: How many threads share the work; by default one for each core.
        executor: A Dask client or a `concurrent.futures.Executor` to do the work on.
        progress: Whether to show a bar; by default on long work in a terminal or a notebook.
    """
    checks.check_model(model)
    if not isinstance(method, str) or method.lower() not in METHODS:
        hint = suggestion(method, METHODS) if isinstance(method, str) else ""
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r:.80}{hint}")
    method = method.lower()
    own = {"tolerance": tolerance, "runs": runs, "relative_error": relative_error, "score": score}
    own |= {"max_firings": max_firings, "seed": None if method == "master" else seed}
    own = {name: value for name, value in own.items() if value is not None}
    for name in (name for name in own if name not in _OPTIONS[method]):
        able = " and ".join(f'"{other}"' for other in METHODS if name in _OPTIONS[other])
        raise ValueError(f"{name} is an option of {able}, not of the method {method!r}")
    stop = read_condition_in(model, condition, "the condition")
    if stop is None:
        raise TypeError("the condition must be a comparison, such as X >= 80, not None")
    options = {"parameters": parameters, "initial": initial, "start": start, "stop": stop}
    options |= {"threads": threads, "executor": executor, "progress": progress}
    return METHODS[method](model, times, **options, **own)
