"""The Job of templates/include/job.h, and the call that hands one to a compiled module."""

import ctypes
import enum
from ctypes import c_double, c_int64, c_void_p
from dataclasses import dataclass
from types import ModuleType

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

    def run(
        self,
        part: Ensemble,
        counts: NDArray[np.int64],
        assigned: NDArray[np.float64] | None,
        tallies: NDArray[np.int64],
    ) -> None:
        """Simulate every run of `part` into the arrays given, which must be contiguous."""
        numbers = np.empty((part.points, part.runs), np.int64)
        numbers[:] = np.arange(part.first_run, part.first_run + part.runs)
        parameters, parameter_stride = part.parameters.rows(part.points, part.runs)
        initial, initial_stride = part.initial.rows(part.points, part.runs)
        state = np.zeros(initial.shape[-1])
        job = Job(
            runs=part.size,
            run_numbers=numbers.ctypes.data,
            key=part.key.ctypes.data,
            parameters=parameters.ctypes.data,
            parameter_stride=parameter_stride,
            initial=initial.ctypes.data,
            initial_stride=initial_stride,
            start=part.start,
            outputs=len(part.times),
            times=part.times.ctypes.data,
            leaps=part.leaps.ctypes.data,
            tolerance=part.tolerance,
            retry=part.retry,
            recorded=len(part.recording.numbers),
            record=part.recording.numbers.ctypes.data,
            counts=counts.ctypes.data,
            assigned=None if assigned is None else assigned.ctypes.data,
            tallies=tallies.ctypes.data,
            cancel=ctypes.addressof(self._cancel),
            failed_state=state.ctypes.data,
        )
        self._progress = self.written, job
        self._module.run(ctypes.addressof(job))
        if job.status != Status.OK:
            point, run = divmod(job.failed_run, part.runs)
            place = part.first_point + point, part.first_run + run
            details = job.culprit, job.failed_time, job.failed_value
            raise Stopped(Failure(Status(job.status), *place, *details, state))
