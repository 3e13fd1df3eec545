"""Seeing early that the master equation is hopeless, from equations that cost far less."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from symkin import limits
from symkin.calculus.continuous import values_of
from symkin.calculus.solvable import check_solvable
from symkin.errors import ModelError, SimulationError
from symkin.methods.solver import Solver
from symkin.results.settings import Settings
from symkin.run.job import JobRunner
from symkin.run.options.grid import INTERVALS
from symkin.run.recording import Recording
from symkin.solving.failures import TOO_MANY_STATES
from symkin.solving.paths import Paths
from symkin.solving.task import Array, Point, Unsolved, module_of

# States times steps: a few seconds of work, beside which another build is no great cost.
WORTH_A_FORECAST = 50_000_000
ROUGHLY = 1e-5  # the tolerance of a forecast, which needs only the order of a size


def refuse_if_hopeless(
    settings: Settings, followed: Array, runner: JobRunner, point: Point
) -> None:
    """Raise if the followed species grow for ever, or would spread over far too many states."""
    model, end = settings.model, point.times[-1]
    names = [model.species[number].name for number in followed]

    def solved(method: str, times: Any) -> dict[str, Array]:
        check_solvable(model, method)
        rough = replace(settings, method=Solver(method, ROUGHLY))
        own = JobRunner(module_of(rough), runner.cancel)
        return Paths(rough, Recording.of(model, names))(own, point._replace(times=times))

    if end == math.inf:
        try:
            with suppress(ModelError):
                solved("ode", point.times[-1:])
        except Unsolved as unsolved:
            failure = unsolved.failure
            if unsolved.trouble and failure.culprit >= 0 and failure.value > limits.COUNT:
                name = values_of(model, "ode")[failure.culprit].name
                if name in names:
                    raise SimulationError(
                        f"there is no steady state: by the rate equations, {name!r} grows "
                        "without bound; give a finite last time"
                    ) from None
    with suppress(ModelError, Unsolved):
        times = point.times[-1:] if end == math.inf else np.linspace(point.start, end, INTERVALS)
        noise = solved("lna", times)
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
