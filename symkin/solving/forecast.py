"""Seeing early that the master equation is hopeless, from equations that cost far less."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from symkin import limits
from symkin.calculus.continuous import fixed_values
from symkin.errors import ModelError, SimulationError
from symkin.results.settings import Settings
from symkin.results.solution import Solution
from symkin.run.options.request import Request
from symkin.solving.failures import TOO_MANY_STATES
from symkin.solving.request import read_solve_request
from symkin.solving.task import Unsolved

# States times steps: a few seconds of work, beside which another build is no great cost.
WORTH_A_FORECAST = 50_000_000
ROUGHLY = 1e-5  # the tolerance of a forecast, which needs only the order of a size


def refuse_if_hopeless(
    settings: Settings, point: int, followed: list[str], solve: Callable[[Request], Solution]
) -> None:
    """Raise if the followed species grow for ever, or would spread over far too many states."""
    model = settings.model
    options: Any = {"parameters": {}, "initial": {}, "start": settings.start, "record": followed}
    values = settings.values_at(point)
    for given in settings.overrides:
        options[given.option][given.name] = values[given.name]

    def solved(method: str, times: Any) -> Solution:
        return solve(
            read_solve_request(model, times, method, ROUGHLY, options | {"progress": False})
        )

    if settings.times[-1] == math.inf:
        try:
            with suppress(ModelError):
                solved("ode", math.inf)
        except Unsolved as unsolved:
            failure = unsolved.failure
            if unsolved.trouble and failure.culprit >= 0 and failure.value > limits.COUNT:
                name = (*fixed_values(model), *model.dynamic)[failure.culprit].name
                if name in followed:
                    raise SimulationError(
                        f"there is no steady state: by the rate equations, {name!r} grows "
                        "without bound; give a finite last time"
                    ) from None
    with suppress(ModelError, Unsolved):
        noise = solved("lna", settings.times[-1])._arrays
        states = max(map(_typical_states, noise["mean"], noise["covariance"]))
        if states > limits.MASTER_STATES:
            raise SimulationError(
                f"by its linear noise, the distribution will spread over more than {states:.0e} "
                f"states, and the master equation has a limit of {limits.MASTER_STATES:,}; "
                + TOO_MANY_STATES
            )


def _typical_states(mean: Any, covariance: Any) -> float:
    """The exponential of a normal law's entropy. Its tails take some tens of times as many."""
    # Linear noise grows without bound around a cycle or a saddle, where true noise does not.
    scales = np.minimum(1, (abs(mean) + 1) / np.sqrt(covariance.diagonal()).clip(1))
    variances = np.linalg.eigvalsh(covariance * np.outer(scales, scales))
    variances = variances[variances > ROUGHLY * variances.max()]  # not those of conserved sums
    return math.prod(np.sqrt(2 * math.pi * math.e * variances).clip(1).tolist())
