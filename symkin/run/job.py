"""The call that hands a Job to a compiled module."""

import ctypes
from ctypes import addressof, c_char, c_int64
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import JOB, Column, Status, ctypes_fields
from symkin.run.ensemble import Ensemble


class Job(ctypes.Structure):
    """One block of runs."""

    _fields_ = ctypes_fields(JOB)


@dataclass
class Failure:
    """Why a run could not go on, in numbers alone, since a worker does not have the model."""

    status: Status
    point: int
    run: int
    culprit: int
    time: float
    value: float
    state: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, row: NDArray[np.float64], point: int, run: int) -> "Failure":
        """From the saved state of a run that was marked."""
        status, culprit = Status(int(row[Column.STATUS])), int(row[Column.CULPRIT])
        return cls(status, point, run, culprit, float(row[Column.TIME]), float(row[Column.VALUE]))


class Stopped(Exception):
    """A job ended before its last run did."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure)
        self.failure = failure


def address(array: Any) -> int:
    """Of a contiguous array. NumPy's own way takes several times as long."""
    try:
        return addressof(c_char.from_buffer(array))
    except (TypeError, ValueError):  # It is read-only, or empty.
        assert array.flags.c_contiguous
        return array.ctypes.data


class JobRunner:
    """One thread's use of a compiled module. Other threads may read its progress."""

    def __init__(self, module: ModuleType, cancel: c_int64, time_limit: float = 0.0) -> None:
        self.module = module
        self.cancel = cancel
        self.time_limit = time_limit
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

    def call(self, job: Job) -> bytes | None:
        """Hand over a job, which this runner's owner may then watch and cancel."""
        job.cancel, job.time_limit = addressof(self.cancel), self.time_limit
        self._progress = self.written, job
        return self.module.run(addressof(job))

    def run(self, part: Ensemble, outputs: dict[str, NDArray[Any]], trace_room: int = 0) -> bytes:
        """Simulate every run of `part`, and return the delays that they leave.

        `outputs` are contiguous arrays, under the names of a Job's fields or of reaction sums.
        """
        points, runs, restored = part.points, part.runs, part.restored
        numbers = np.arange(part.first_run, part.first_run + runs, dtype=np.int64)
        parameters, parameter_stride = part.parameters.rows(points, runs, to_draw=True)
        arrays = dict(outputs, key=part.key, times=part.times, leaps=part.leaps)
        states = arrays["states"]
        if restored is None:
            initial, initial_stride = part.initial.rows(points, runs, to_draw=True)
            states[..., : len(Column)], states[..., len(Column) :] = 0, np.nan
        else:
            initial, initial_stride = restored.counts.astype(float), restored.counts.shape[1]
            states[:] = restored.rows.reshape(states.shape)
            if restored.delays is not None and restored.delays_from is not None:
                arrays.update(delays=restored.delays, delays_from=restored.delays_from)
        arrays.update(parameters=parameters, initial=initial, record=part.recording.numbers)
        arrays["run_numbers"] = numbers if points == 1 else np.tile(numbers, points)
        arrays["failed_state"] = np.empty(initial.shape[-1])
        if part.series.size:
            arrays["series"] = part.series
        if names := part.extras.reaction_sums:
            arrays["reaction_sums"] = np.array([address(arrays.pop(n)) for n in names], np.uintp)
        job = Job(
            runs=points * runs,
            parameter_stride=parameter_stride,
            initial_stride=initial_stride,
            start=part.start,
            outputs=len(part.times),
            tolerance=part.tolerance,
            retry=part.on_failure != "raise",
            marks=part.on_failure == "mark",
            max_firings=part.max_firings or 0,
            recorded=len(part.recording.numbers),
            trace_room=trace_room,
            state_width=states.shape[-1],
            restores=restored is not None,
            restarts=part.restarts,
            **{name: address(array) for name, array in arrays.items()},
        )
        left = self.call(job)
        if job.status:
            point, run = divmod(job.failed_run, runs)
            place = part.first_point + point, part.first_run + run
            details = job.culprit, job.failed_time, job.failed_value
            raise Stopped(Failure(Status(job.status), *place, *details, arrays["failed_state"]))
        return left or b""
