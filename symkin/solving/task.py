"""The Task of templates/include/task.h, and the call that hands one to a compiled module."""

import ctypes
import enum
from ctypes import c_double, c_int64, c_void_p
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Status
from symkin.results.schema import TALLIES
from symkin.run.job import Failure, Job
from symkin.solving.sundials import function_table

Array = NDArray[Any]
Deliver = ctypes.CFUNCTYPE(None, ctypes.POINTER(c_double), ctypes.POINTER(c_double))
# The run loop seeds a generator and hands back tallies, for which an integrator has no use.
_UNUSED = c_int64 * max(len(TALLIES), 4)


class Trouble(enum.IntEnum):
    """Why an integration stalled."""

    NONE = 0
    NOT_FINITE = enum.auto()
    STEP_FAILED = enum.auto()
    CRAWLING = enum.auto()
    NEGATIVE_VARIANCE = enum.auto()
    UNSETTLED = enum.auto()
    DRIVEN = enum.auto()
    TOO_MANY_STATES = enum.auto()
    TOO_MANY_OUTCOMES = enum.auto()


class Task(Job):
    """One integration. The header says what each field means."""

    _fields_ = [
        ("sundials", c_void_p),
        ("absolute", c_double),
        ("reached", c_double),
        ("trouble", c_int64),
        ("steps", c_int64),
        ("kept", c_int64),
        ("columns", c_void_p),
        ("values", c_void_p),
        ("allowed_loss", c_double),
        ("most_states", c_int64),
        ("most_links", c_int64),
        ("followed", c_int64),
        ("species", c_void_p),
        ("relevant", c_void_p),
        ("states", c_int64),
        ("sets", c_int64),
        ("deliver", Deliver),
    ]


class Unsolved(Exception):
    """An integration ended before its last output."""

    def __init__(self, failure: Failure, trouble: Trouble) -> None:
        super().__init__(failure, trouble)
        self.failure, self.trouble = failure, trouble


class TaskRunner:
    """One thread's use of a compiled module. Others may read its task, and cancel it."""

    def __init__(self, module: ModuleType, start: float, times: Array, series: Array) -> None:
        self._module, self._start, self._times, self._series = module, start, times, series
        self.cancel = c_int64(0)
        self.point = 0
        self.task = Task(reached=start)

    def run(self, parameters: Array, initial: Array, columns: Array, **fields: Any) -> Array:
        """Integrate from these values. Returns some `columns` of the parameters, by output."""
        values, state = np.empty((len(self._times), len(columns))), np.zeros(len(initial))
        arrays = {"parameters": parameters, "initial": initial, "columns": columns}
        arrays |= {"times": self._times, "values": values, "failed_state": state}
        arrays["series"] = self._series
        unused = _UNUSED()
        self.task = task = Task(
            runs=1,
            start=self._start,
            reached=self._start,
            outputs=len(self._times),
            kept=len(columns),
            cancel=ctypes.addressof(self.cancel),
            sundials=ctypes.addressof(function_table()),
            **dict.fromkeys(("run_numbers", "key", "tallies"), ctypes.addressof(unused)),
            **{
                name: value.ctypes.data if isinstance(value, np.ndarray) else value
                for name, value in (arrays | fields).items()
            },
        )
        self._module.run(ctypes.addressof(task))
        if task.status != Status.OK:
            details = task.culprit, task.failed_time, task.failed_value, state
            failure = Failure(Status(task.status), self.point, 0, *details)
            raise Unsolved(failure, Trouble(task.trouble))
        return values
