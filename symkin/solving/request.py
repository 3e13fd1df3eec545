"""The options of solve, all checked before anything is compiled."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from symkin.calculus.solvable import check_solvable
from symkin.methods import SSA
from symkin.methods.solver import Solver
from symkin.model import Model
from symkin.run.options import checks
from symkin.run.options.request import Options, Request, read_request

# Rounding keeps the integrator from a finer tolerance, and past the other end it may be unstable.
TOLERANCES = 1e-13, 1e-2


def read_solve_request(
    model: Model, times: Any, method: Any, tolerance: Any, options: Options
) -> Request:
    """As for one run of `simulate`, but that the last time may be infinite."""
    checks.check_model(model)
    solver = Solver(method, checks.positive_number(tolerance, "tolerance"))
    if not TOLERANCES[0] <= solver.tolerance <= TOLERANCES[1]:
        raise ValueError(
            f"tolerance must be from {TOLERANCES[0]:g} to {TOLERANCES[1]:g}, not {tolerance}"
        )
    given = checks.real_array(times, "times")
    is_steady = given.ndim < 2 and given.size and given.flat[-1] == math.inf
    finite = given.ravel()[:-1] if is_steady else given
    outputs = [options["start"]] if is_steady and not finite.size else finite
    request = read_request(model, SSA(), outputs, options | {"seed": 0})
    settings = request.settings
    for override in (override for override in settings.overrides if override.kind == "per run"):
        raise ValueError(
            f"{override.name!r} has values along 'run', but solve makes no runs; "
            "give one value, or a flat sequence to sweep"
        )
    check_solvable(model, solver.equations)
    outputs = np.append(settings.times[: finite.size], math.inf) if is_steady else settings.times
    return replace(request, settings=replace(settings, method=solver, times=outputs))
