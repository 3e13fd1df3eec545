"""The Job of templates/include/job.h, and the call that hands one to a compiled module."""

import ctypes
import enum
from ctypes import c_double, c_int64, c_void_p
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.run.ensemble import Ensemble


class Status(enum.IntEnum):
    """How a job ended."""

    OK = 0
    CANCELLED = enum.auto()
    BAD_PROPENSITY = enum.auto()
    LEAP_FAILED = enum.auto()
    COUNT_OVERFLOW = enum.auto()
    BAD_ASSIGNMENT = enum.auto()
    EVENT_CASCADE = enum.auto()
    EVENT_OVERTAKEN = enum.auto()
    STALLED = enum.auto()
    NO_MEMORY = enum.auto()
    BAD_DRAW = enum.auto()
    BAD_START = enum.auto()
    BAD_COEFFICIENT = enum.auto()
    BAD_DELAY = enum.auto()
    QUEUE_FULL = enum.auto()
    BAD_PERIOD = enum.auto()
    TRACE_FULL = enum.auto()
    BAD_DERIVATIVE = enum.auto()
    SINGULAR = enum.auto()
    CRAWLING = enum.auto()


class Job(ctypes.Structure):
    """One block of runs. The header says what each field means."""

    _fields_ = [
        ("runs", c_int64),
        ("run_numbers", c_void_p),
        ("key", c_void_p),
        ("parameters", c_void_p),
        ("parameter_stride", c_int64),
        ("initial", c_void_p),
        ("initial_stride", c_int64),
        ("series", c_void_p),
        ("start", c_double),
        ("outputs", c_int64),
        ("times", c_void_p),
        ("leaps", c_void_p),
        ("tolerance", c_double),
        ("retry", c_int64),
        ("recorded", c_int64),
        ("record", c_void_p),
        ("counts", c_void_p),
        ("assigned", c_void_p),
        ("tallies", c_void_p),
        ("stop_times", c_void_p),
        ("reaction_sums", c_void_p),
        ("trace", c_void_p),
        ("trace_room", c_int64),
        ("traced", c_int64),
        ("endings", c_void_p),
        ("left_waiting", c_void_p),
        ("resumes", c_int64),
        ("held", c_void_p),
        ("waiting", c_void_p),
        ("waiting_from", c_void_p),
        ("cancel", c_void_p),
        ("written", c_int64),
        ("status", c_int64),
        ("failed_run", c_int64),
        ("culprit", c_int64),
        ("failed_time", c_double),
        ("failed_value", c_double),
        ("failed_state", c_void_p),
    ]


@dataclass
class Failure:
    """Why a run stopped, in numbers alone, since a worker does not have the model."""

    status: Status
    point: int
    run: int
    culprit: int
    time: float
    value: float
    state: NDArray[np.float64]


class Stopped(Exception):
    """A job ended before its last run did."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure)
        self.failure = failure


class JobRunner:
    """One thread's use of a compiled module. Other threads may read its progress."""

    def __init__(self, module: ModuleType, cancel: c_int64) -> None:
        self._module = module
        self._cancel = cancel
        self._progress = 0, Job()

    @property
    def written(self) -> int:
        """The outputs so far, over all its jobs."""
        earlier, job = self._progress
        return earlier + job.written

    @property
    def traced(self) -> int:
        """The rows that its last job traced."""
        return self._progress[1].traced

    def run(self, part: Ensemble, outputs: dict[str, NDArray[Any]], trace_room: int = 0) -> bytes:
        """Simulate every run of `part`, and return the waits that they leave.

        `outputs` are contiguous arrays, under the names of a Job's fields or of reaction sums.
        """
        numbers = np.empty((part.points, part.runs), np.int64)
        numbers[:] = np.arange(part.first_run, part.first_run + part.runs)
        parameters, parameter_stride = part.parameters.rows(part.points, part.runs)
        initial, initial_stride = part.initial.rows(part.points, part.runs)
        for rows, table in (parameters, part.parameters), (initial, part.initial):
            if table.drawn:
                rows[..., table.drawn] = np.nan
        arrays = dict(outputs, failed_state=np.zeros(initial.shape[-1]))
        if names := part.extras.reaction_sums:
            arrays["reaction_sums"] = np.array([arrays.pop(n).ctypes.data for n in names], np.uintp)
        resumed = part.resumed
        if part.extras.stops:
            arrays["stop_times"].flat[:] = resumed.stop_times if resumed else np.nan
        if resumed:
            arrays.update(held=resumed.held, waiting=resumed.waiting)
            arrays.update(waiting_from=resumed.waiting_from)
        job = Job(
            runs=part.size,
            run_numbers=numbers.ctypes.data,
            key=part.key.ctypes.data,
            parameters=parameters.ctypes.data,
            parameter_stride=parameter_stride,
            initial=initial.ctypes.data,
            initial_stride=initial_stride,
            series=part.series.ctypes.data if part.series.size else None,
            start=part.start,
            outputs=len(part.times),
            times=part.times.ctypes.data,
            leaps=part.leaps.ctypes.data,
            tolerance=part.tolerance,
            retry=part.retry,
            recorded=len(part.recording.numbers),
            record=part.recording.numbers.ctypes.data,
            trace_room=trace_room,
            resumes=resumed is not None,
            cancel=ctypes.addressof(self._cancel),
            **{name: array.ctypes.data for name, array in arrays.items()},
        )
        self._progress = self.written, job
        left = self._module.run(ctypes.addressof(job))
        if job.status != Status.OK:
            point, run = divmod(job.failed_run, part.runs)
            place = part.first_point + point, part.first_run + run
            details = job.culprit, job.failed_time, job.failed_value
            raise Stopped(Failure(Status(job.status), *place, *details, arrays["failed_state"]))
        return left or b""
