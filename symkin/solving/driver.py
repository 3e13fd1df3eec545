"""From a call of solve to a Solution."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from symkin.model import Model
from symkin.solving.problem import Problem
from symkin.solving.solution import Solution
from symkin.solving.sweeps import solve_sweep


def solve(
    model: Model,
    times: ArrayLike,
    *,
    method: str = "ode",
    parameters: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
    start: float = 0.0,
    record: Any = None,
    tolerance: float = 1e-8,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    on_failure: str = "raise",
) -> Solution:
    """Solve a model's equations, compiling them first if they are not in the cache.

    Args:
        model: The reaction network.
        times: Increasing output times; or an end time, for 101 times from `start`. The last may be
            `numpy.inf`, for the steady state that is reached from the initial one.
        method: "ode" for the rate equations, "lna" to add the linear noise approximation,
            "moments" for means and covariances under the normal closure, or "master" for the
            whole distribution.
        parameters: Values in place of the model's. A sequence sweeps, adding a leading dimension.
        initial: Initial counts in place of the model's, in the same forms. Only "master" needs
            whole ones.
        start: The time at which the model has its initial counts.
        record: The species, observables and parameters to keep; by default all but parameters
            that have no derivative.
        tolerance: The relative error allowed in a step; for "master", the probability that may
            be lost.
        threads: How many threads share the points of a sweep; by default one for each core.
        executor: A Dask client or a `concurrent.futures.Executor` to solve the points on.
        progress: Whether to show a bar; by default on long work in a terminal or a notebook.
        on_failure: "raise", or "mark" to go on past a point that fails, and leave it NaN.
    """
    options: dict[str, Any] = {"parameters": parameters, "initial": initial, "start": start}
    options |= {"record": record, "threads": threads, "executor": executor, "progress": progress}
    options |= {"method": method, "tolerance": tolerance, "on_failure": on_failure}
    problem = Problem(model, times, **options)
    return Solution(problem.settings, solve_sweep(problem))
