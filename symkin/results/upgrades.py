"""The arrays of results that earlier versions saved or pickled, as today's would hold them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Column, StateLayout, Status, Tally
from symkin.model.analysis import analysis_of
from symkin.results.settings import Settings

Arrays = dict[str, NDArray[Any]]

# In place of an initial draw that was not saved. A stepper draws anew, and leaves this as it is.
UNKNOWN_DRAW = np.inf
_RUN = 1  # the column of format 2's waiting delays that held each one's run


def upgraded_arrays(kind: str, settings: Settings, arrays: Arrays) -> Arrays:
    """Format 3 added failures, and each run's clock and initial draws."""
    if kind == "summary" and "failed" not in arrays:
        arrays["failed"] = np.zeros(settings.grid, np.int64)
    if kind == "result" and "run_states" not in arrays:
        arrays["run_states"] = _run_states(settings, arrays, arrays.pop("endings", None))
        if (waiting := arrays.pop("waiting", None)) is not None:
            runs = np.arange(settings.points * settings.runs + 1)
            counts = np.diff(np.searchsorted(waiting[:, _RUN], runs))
            arrays["delay_counts"] = counts.reshape(*settings.grid, -1).astype(np.int64)
            arrays["delays"] = np.delete(waiting, _RUN, axis=1)
    return arrays


def _run_states(settings: Settings, arrays: Arrays, endings: Any) -> NDArray[np.float64]:
    model, shape = settings.model, (*settings.grid, settings.runs)
    layout, varying = StateLayout(model), analysis_of(model).varying_parameters
    is_whole = endings is not None and endings.shape[-1] == len(varying) + len(model.events)
    rows = np.zeros((*shape, layout.width if is_whole else len(Column)))
    stop_times = arrays.get("stop_times", np.full(shape, np.nan))
    rows[..., Column.TIME] = np.fmin(stop_times, max(settings.times[-1], settings.start))
    rows[..., Column.STATUS] = np.where(np.isnan(stop_times), Status.OK, Status.STOPPED)
    rows[..., Column.VALUE] = np.nan_to_num(stop_times)
    rows[..., Column.STEPS] = arrays["tallies"][..., : Tally.REJECTED].sum(axis=-1)
    if is_whole:
        rows[..., layout.parameters] = endings[..., : len(varying)]
        rows[..., layout.conditions] = endings[..., len(varying) :]
        rows[..., layout.draws] = UNKNOWN_DRAW
        replaced = {*model.assigned_parameters, *model.derivatives}
        given = {override.name for override in settings.overrides}
        for column, parameter in enumerate(varying):
            formula = model.formulas.get(parameter)
            is_as_drawn = parameter not in replaced and parameter.name not in given
            if is_as_drawn and formula in layout.initial_draws:
                place = layout.draws.start + layout.initial_draws.index(formula)
                rows[..., place] = endings[..., column]
    return rows
