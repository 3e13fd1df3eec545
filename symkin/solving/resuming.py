"""What a solution keeps of its last output, and going on from there."""

import math
from typing import Any

import numpy as np

from symkin.results.settings import Settings
from symkin.run.options import checks
from symkin.run.resuming import check_not_before
from symkin.solving.task import Array, Ending, Origin

# Of the tolerance. States that hold no more together are dropped: a steady state has very many.
DROPPED_SHARE = 1e-3


def start_after(old: Settings, times: Any, start: Any) -> float:
    """After a steady state the clock starts again."""
    last = max(float(old.times[-1]), old.start)
    if last == math.inf:
        return 0.0 if start is None else start
    if start is not None and checks.finite_number(start, "start") != last:
        raise ValueError(
            f"resume starts at the last output, {last}; only after a steady state does it take "
            "another start"
        )
    check_not_before(times, last, f"the solution has reached time {last}, so it")
    return last


def origins_of(
    old: Settings, arrays: dict[str, Array], given: set[str], solver: Any, tolerance: float
) -> list[Origin | None]:
    """Where each point ended, or None if it failed. The parameters `given` have new values."""
    model = old.model
    origins: list[Origin | None] = []
    if "final-values" not in arrays:
        raise ValueError(
            "going on needs all unknowns at the last output, which the symkin that made this "
            "solution did not keep; solve again"
        )
    moving = {*model.assigned_parameters, *model.derivatives}
    kept = np.array([p in moving and p.name not in given for p in model.parameters], bool)
    rows = arrays["final-values"].reshape(old.points, -1)
    rests = np.split(arrays["final-rest"], np.cumsum(arrays["final-lengths"])[:-1])
    is_steady, events = bool(old.times[-1] == math.inf), len(model.events)
    if rows.shape[1] != solver.final_width + events:
        raise ValueError("the solution's last output is damaged")
    for point, (row, rest) in enumerate(zip(rows, rests, strict=True)):
        values, conditions = np.split(row.copy(), [solver.final_width])
        origin = Origin(Ending(values, conditions, rest.copy()), kept, is_steady)
        if np.isnan(row).all():
            origins.append(None)
        elif "pieces" in arrays:
            origins.append(_with_distribution(origin, arrays, point, solver.order, tolerance))
        else:
            _check_delays(old, rest)
            origins.append(origin)
    return origins


def _with_distribution(
    origin: Origin, arrays: dict[str, Array], point: int, order: list[int], tolerance: float
) -> Any:
    """The followed species that were not recorded come in place of delays."""
    outputs = arrays["lost"].shape[-1]
    row, entry, size = arrays["pieces"].reshape(-1, outputs, 3)[point, -1]
    probabilities, rest = arrays["probabilities"][entry : entry + size], origin.ending.delays
    states = np.empty((size, len(order)))
    states[:, order] = np.hstack([arrays["states"][row : row + size], rest.reshape(size, -1)])
    is_kept = probabilities > DROPPED_SHARE * tolerance / size
    return origin._replace(
        ending=origin.ending._replace(delays=rest[:0]),
        states=states[is_kept],
        probabilities=probabilities[is_kept],
        lost=arrays["lost"].reshape(-1, outputs)[point, -1] + probabilities[~is_kept].sum(),
    )


def _check_delays(old: Settings, delays: Array) -> None:
    """They may come from a file, and the stepper uses their causes as indices."""
    if delays.size:
        causes = [number for number, e in enumerate(old.model.events) if e.delay is not None]
        width = int(delays[0])
        if width < 2 or (len(delays) - 1) % width or not np.isin(delays[2::width], causes).all():
            raise ValueError("the solution's waiting events are damaged")
