"""Collecting whole trajectories."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.codegen.job import Column, Status, Tally
from symkin.run import machine
from symkin.run.ensemble import Block, Ensemble
from symkin.run.job import Failure, JobRunner
from symkin.run.run_states import RunStates, gathered, have_failed, starts_of, stop_times

Arrays = dict[str, NDArray[Any]]

# Until some runs have shown how many delays they leave, so that the first blocks are small.
UNKNOWN_DELAY_BYTES = 2**20


def trajectory_bytes(outputs: int, width: int) -> int:
    """The memory that one run takes in a Result."""
    return 8 * (outputs * width + len(Tally))


class Trajectories:
    """A Collector whose arrays become those of the Result, and that steppers write into."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        recording, extras = ensemble.recording, ensemble.extras
        points, runs, outputs = ensemble.points, ensemble.runs, len(ensemble.times)
        self.counts = np.empty((points, runs, outputs, len(recording.species)), np.int64)
        self.observables = np.empty((points, runs, outputs, len(recording.observables)))
        self.tallies = np.empty((points, runs, len(Tally)), np.int64)
        self.states = np.empty((points, runs, extras.state_width))
        self.others: Arrays = {
            name: np.empty((points, runs, outputs, extras.reactions), np.int64)
            for name in extras.reaction_sums
        }
        self.delay_bytes = 0
        if extras.delay_width:
            self.delay_bytes = UNKNOWN_DELAY_BYTES
            self._delay_counts = np.zeros((points, runs), np.int64)
            self._delays: dict[int, NDArray[np.float64]] = {}
            self._runs_in = self._bytes_in = 0

    @property
    def scratch_bytes(self) -> int:
        ensemble = self.ensemble
        return ensemble.input_bytes + 8 * len(ensemble.times) * ensemble.recording.scratch_width

    @property
    def sent_bytes(self) -> int:
        outputs, width = len(self.ensemble.times), self.ensemble.recording.width
        return trajectory_bytes(outputs, width) + self.ensemble.extras.bytes(outputs)

    def fill(self, runner: JobRunner, block: Block) -> None:
        part = self.ensemble.part(block)
        recording = part.recording
        kept, states = self.counts[block], self.states[block]
        shape = kept.shape[:3]
        counts = kept if recording.direct else np.empty((*shape, len(recording.numbers)), np.int64)
        outputs = {name: array[block] for name, array in self.others.items()}
        outputs.update(counts=counts, tallies=self.tallies[block], states=states)
        if recording.assigned_columns:
            outputs["assigned"] = np.empty((*shape, len(recording.assigned_columns)))
        if width := part.extras.delay_width:
            outputs["delay_places"] = places = np.zeros((part.size, 2), np.int64)
            rows = np.frombuffer(self._run(runner, part, outputs)).reshape(-1, width)
            self._add_delays(block, gathered(rows, places[:, 0], places[:, 1]), places[:, 1])
        else:
            self._run(runner, part, outputs)
        if not recording.direct:
            kept[:] = counts[..., : len(recording.species)]
        if recording.observables:
            parameters, _ = part.parameters.rows(part.points, part.runs)
            # The clock of a run that has ended early stands still, like the rest of its state.
            times, has_ended = part.times, states[..., Column.STATUS] != Status.OK.value
            if has_ended.any():
                times = np.minimum(times, states[..., Column.TIME, None])
            assigned = outputs.get("assigned")
            recording.observe(times, parameters, counts, assigned, self.observables[block])

    def _run(self, runner: JobRunner, part: Ensemble, outputs: Arrays) -> bytes:
        return runner.run(part, outputs)

    def _add_delays(self, block: Block, rows: NDArray[np.float64], counts: NDArray[Any]) -> None:
        self._delays[self.ensemble.place_of(block)] = rows
        self._delay_counts[block] = counts.reshape(self._delay_counts[block].shape)
        self._runs_in += block.size
        self._bytes_in += rows.nbytes
        self.delay_bytes = self._bytes_in // self._runs_in
        runs = self.ensemble.size
        # Joining the blocks takes as much again, since the allocator keeps what they free.
        to_come = runs - self._runs_in + runs * (block.size < runs)
        machine.check_fits(
            self.delay_bytes * to_come,
            f"keeping the waiting delays of {runs:,} runs, for resume,",
            "make fewer runs, end when fewer are waiting, or keep none: use sk.summarize, or "
            "record= with only some of the species",
        )

    def _all_delays(self) -> NDArray[np.float64]:
        if len(self._delays) > 1:
            self._delays = {0: np.concatenate([rows for _, rows in sorted(self._delays.items())])}
        return self._delays[0]

    def contents(self) -> Arrays:
        return self.arrays()

    def absorb(self, block: Block, contents: Arrays) -> None:
        for name, whole in self._by_run().items():
            whole[block] = contents[name]
        if "delays" in contents:
            self._add_delays(block, contents["delays"], contents["delay_counts"])

    def retried(self) -> NDArray[np.int64]:
        return np.count_nonzero(self.tallies[..., Tally.REJECTED], axis=1)

    def failures(self) -> tuple[int, Failure | None]:
        points, runs = np.nonzero(have_failed(self.states))
        if not len(runs):
            return 0, None
        place = self.ensemble.first_point + int(points[0]), self.ensemble.first_run + int(runs[0])
        return len(runs), Failure.of(self.states[points[0], runs[0]], *place)

    def run_states(self) -> RunStates:
        """Where the runs of one point ended, if every species was recorded at one time."""
        counts, rows = self.counts[0, :, 0], self.states[0]
        if not self.ensemble.extras.delay_width:
            return RunStates(counts, rows)
        return RunStates(counts, rows, self._all_delays(), starts_of(self._delay_counts[0]))

    def _by_run(self) -> Arrays:
        recorded = {"counts": self.counts, "observables": self.observables}
        return {**recorded, "tallies": self.tallies, "run_states": self.states, **self.others}

    def arrays(self) -> Arrays:
        arrays = self._by_run()
        if self.ensemble.extras.stops:
            arrays["stop_times"] = stop_times(self.states)
        if self.ensemble.extras.delay_width:
            arrays |= {"delays": self._all_delays(), "delay_counts": self._delay_counts}
        return arrays
