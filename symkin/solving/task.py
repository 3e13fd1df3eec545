"""The call that hands a Task to a compiled module."""

import ctypes
import math
from collections.abc import Callable
from ctypes import c_int64
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Column, Status, ctypes_fields
from symkin.codegen.task import TASK, Trouble
from symkin.codegen.watch import Watch
from symkin.memory import once_per_model
from symkin.methods.solver import Solver
from symkin.model import Model
from symkin.results.schema import TALLIES
from symkin.results.settings import Settings
from symkin.run.code import Code
from symkin.run.job import Failure, Job, JobRunner, Stopped, address
from symkin.solving.sundials import function_table

Array = NDArray[Any]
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


class Ending(NamedTuple):
    """What a stepper holds at its last output."""

    values: Array  # its parameters, and then its counts
    conditions: Array  # whether each event's holds
    delays: Array  # the numbers in one, and then those of all that wait; or nothing

    def arrays(self) -> dict[str, Array]:
        """As a Solution keeps them."""
        return {"final-values": np.append(self.values, self.conditions), "final-rest": self.delays}


class Origin(NamedTuple):
    """The end of an earlier solution, from which one goes on."""

    ending: Ending
    kept: Array  # which parameters stay as they were there
    is_steady: bool  # then events begin afresh, with the clock
    # Of the master equation:
    states: Array = np.empty((0, 0))
    probabilities: Array = np.empty(0)
    lost: float = 0.0


class Point(NamedTuple):
    """What differs from one solution of a problem to the next. NaN in `initial` is to be drawn."""

    parameters: Array
    initial: Array
    start: float
    times: Array
    origin: Origin | None = None


class Unsolved(Stopped):
    """An integration ended before its last output. A worker may not have the model to say why."""

    def __init__(self, failure: Failure, trouble: Trouble) -> None:
        super().__init__(failure)
        self.args, self.trouble = (failure, trouble), trouble


def integrate(
    runner: JobRunner, task: Task, point: Point, columns: Array, **fields: Any
) -> tuple[Array, Ending]:
    """Fill in the task and carry it out. Returns some `columns` of the parameters, by output."""
    parameters, initial, start, times, origin = point
    values, state = np.empty((len(times), len(columns))), np.zeros(len(initial))
    unused, places = _UNUSED(), np.zeros(2, np.int64)
    first, events, delay_width = runner.module.SAVED
    saved = np.full(first + events, np.nan)
    saved[: len(Column)], saved[Column.TIME] = 0, start
    if origin and not origin.is_steady:
        saved[first:], delays = origin.ending.conditions, origin.ending.delays
        if delays.size and delays[0] != delay_width:
            raise ValueError("the solution's waiting events are damaged")
        waiting = np.array([0, len(delays[1:]) // max(delay_width, 1)], np.int64)
        fields |= {"restores": True, "delays": delays[1:], "delays_from": waiting}
    final = fields.setdefault("final", np.empty(len(parameters) + len(initial)))
    fields |= {"parameters": parameters, "initial": initial, "times": times, "columns": columns}
    fields |= {"values": values, "failed_state": state, "kept": len(columns), "runs": 1}
    fields |= {"start": start, "reached": start, "span": times[-1] - start, "outputs": len(times)}
    fields |= {"states": saved, "state_width": len(saved), "delay_places": places}
    fields |= dict.fromkeys(("run_numbers", "key", "tallies"), ctypes.addressof(unused))
    task.sundials = ctypes.addressof(function_table())
    for name, value in fields.items():
        setattr(task, name, address(value) if isinstance(value, np.ndarray) else value)
    left = np.frombuffer(runner.call(task) or b"")
    if task.status != Status.OK:
        details = task.culprit, task.failed_time, task.failed_value, state
        raise Unsolved(Failure(Status(task.status), 0, 0, *details), Trouble(task.trouble))
    return values, Ending(final, saved[first:], np.append(delay_width, left) if left.size else left)


def solver_of(settings: Settings) -> Solver:
    """The method of a call of `solve`."""
    assert isinstance(settings.method, Solver)
    return settings.method


def watch_of(settings: Settings) -> Watch:
    return Watch(settings.stop)


_modules: Callable[[Model], dict[Any, ModuleType]] = once_per_model(lambda model: {})


def module_of(settings: Settings) -> ModuleType:
    """Kept with the model, since a look in the cache takes longer than solving a small one."""
    model, key = settings.model, (settings.method.name, settings.stop)
    if key not in _modules(model):
        function_table()  # a missing library is reported before the wait for the compiler
        _modules(model)[key] = Code(model, settings.method, watch_of(settings)).module
    return _modules(model)[key]
