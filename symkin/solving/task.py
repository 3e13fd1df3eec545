"""The call that hands a Task to a compiled module."""

import ctypes
import math
from collections.abc import Callable
from ctypes import c_double, c_int64
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Status, ctypes_fields
from symkin.codegen.task import TASK, Trouble
from symkin.codegen.watch import UNWATCHED
from symkin.memory import once_per_model
from symkin.methods import Method
from symkin.model import Model
from symkin.results.schema import TALLIES
from symkin.run.code import Code
from symkin.run.job import Failure, Job, JobRunner, Stopped, address
from symkin.solving.sundials import function_table

Array = NDArray[Any]
Deliver = ctypes.CFUNCTYPE(None, ctypes.POINTER(c_double), ctypes.POINTER(c_double))
Forecast = ctypes.CFUNCTYPE(None)
# The run loop seeds a generator and hands back tallies, for which an integrator has no use.
_UNUSED = c_int64 * max(len(TALLIES), 4)


class Task(Job):
    """One integration."""

    _fields_ = ctypes_fields(TASK)
    span = math.inf

    @property
    def written(self) -> float:
        """For progress: the outputs done, or as great a share of them as of the time."""
        by_time = (self.reached - self.start) / self.span * self.outputs if self.span else 0
        return min(max(by_time, super().written), self.outputs)  # type: ignore[misc]


class Point(NamedTuple):
    """What differs from one solution of a problem to the next. NaN in `initial` is to be drawn."""

    parameters: Array
    initial: Array
    start: float
    times: Array


class Unsolved(Stopped):
    """An integration ended before its last output. A worker may not have the model to say why."""

    def __init__(self, failure: Failure, trouble: Trouble) -> None:
        super().__init__(failure)
        self.args, self.trouble = (failure, trouble), trouble


def integrate(runner: JobRunner, task: Task, point: Point, columns: Array, **fields: Any) -> Array:
    """Fill in the task and carry it out. Returns some `columns` of the parameters, by output."""
    parameters, initial, start, times = point
    values, state = np.empty((len(times), len(columns))), np.zeros(len(initial))
    unused = _UNUSED()
    fields |= {"parameters": parameters, "initial": initial, "times": times, "columns": columns}
    fields |= {"values": values, "failed_state": state, "kept": len(columns), "runs": 1}
    fields |= {"start": start, "reached": start, "span": times[-1] - start, "outputs": len(times)}
    fields |= dict.fromkeys(("run_numbers", "key", "tallies"), ctypes.addressof(unused))
    task.sundials = ctypes.addressof(function_table())
    for name, value in fields.items():
        setattr(task, name, address(value) if isinstance(value, np.ndarray) else value)
    runner.call(task)
    if task.status != Status.OK:
        details = task.culprit, task.failed_time, task.failed_value, state
        raise Unsolved(Failure(Status(task.status), 0, 0, *details), Trouble(task.trouble))
    return values


_modules: Callable[[Model], dict[str, ModuleType]] = once_per_model(lambda model: {})


def module_of(model: Model, method: Method) -> ModuleType:
    """Kept with the model, since a look in the cache takes longer than solving a small one."""
    if method.name not in _modules(model):
        function_table()  # a missing library is reported before the wait for the compiler
        _modules(model)[method.name] = Code(model, method, UNWATCHED).module
    return _modules(model)[method.name]
