"""One model in every simulator: its set-up, its time a run, and whether the results agree."""

import contextlib
import importlib
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from cases import LARGE, plain_network
from measuring import least_seconds, peak_bytes, seconds
from peers import PEERS
from workers import Failed, Worker

BATCH_SECONDS = 0.25
TURNS = 3
ALONE = 4  # single runs in a turn
LONGEST_TIMING_SECONDS = 1.5
# Means are compared in standard errors, for the species common enough to be roughly normal.
LARGEST_Z = 5
COMMON = 10

_ready = {}  # in a worker, what the last set-up left


@dataclass
class Timing:
    """Seconds, or else a note on why there are none."""

    setup: float | None = None
    run: float | None = None
    runs: int = 0
    z: float | None = None
    note: str = ""

    @property
    def agrees(self):
        return self.z is not None and self.z <= LARGEST_Z


@dataclass
class PeerComparison:
    name: str
    end: float
    species: int
    reactions: int
    peak_bytes: int
    symkin: Timing
    firings: float = 0.0
    alone: float = 0.0  # seconds of a single run, beyond those of the call
    peers: dict[str, Timing] = field(default_factory=dict)

    @property
    def fastest(self):
        """The fastest exact peer that simulated the same process, if there is one."""
        finished = [key for key, it in self.peers.items() if it.agrees and PEERS[key].exact]
        return min(finished, key=lambda key: self.peers[key].run, default=None)

    @property
    def best_peer_run(self):
        return self.fastest and self.peers[self.fastest].run

    @property
    def speedup(self):
        return self.fastest and self.best_peer_run / self.symkin.run

    @property
    def speedup_alone(self):
        return self.fastest and self.best_peer_run / self.alone


def import_module(name):
    importlib.import_module(name)


def set_up_symkin(case):
    """From the file to the first firing."""
    import symkin as sk

    def simulate(runs, end, seed):
        result = _ready["stepper"].simulate(
            [end], runs=runs, seed=seed, threads=1, record=_ready["stepper"].model.species
        )
        _ready["firings"] = float(result.steps.mean())
        return result.counts.values[:, -1]

    def set_up():
        _ready.update(stepper=sk.compile(case.load()), simulate=simulate)
        simulate(1, 1e-4 * case.end, 1)

    return seconds(set_up)[0], peak_bytes(compiler=True)


def time_alone(end):
    """Seconds a run, each in a call of its own; and the seconds of a call with no firings."""

    def alone(end):
        return lambda: [_ready["stepper"].simulate([end], seed=seed) for seed in range(ALONE)]

    times = least_seconds({until: alone(until) for until in (end, 1e-12 * end)}, 3)
    return [time / ALONE for time in times.values()]


def firings_a_run():
    return _ready["firings"]


def set_up_peer(key, network, end, folder):
    def set_up():
        _ready["simulate"] = PEERS[key].prepare(network, folder)
        _ready["simulate"](1, 1e-4 * end, 1)

    return seconds(set_up)[0]


def time_batch(runs, end, seed):
    return seconds(_ready["simulate"], runs, end, seed)


class _Entrant:
    """A simulator that has been set up, and its batches of runs so far."""

    def __init__(self, worker, timing, end, limit, *, runs=1):
        self.timing, self.finals = timing, []
        self._worker, self._end, self._limit, self._runs = worker, end, limit, runs
        self._spent = 0.0

    def take_turn(self):
        """Time one more batch, and keep the best. The first grows until it is long enough."""
        while self._spent < LONGEST_TIMING_SECONDS or self.timing.run is None:
            arguments = self._runs, self._end, 1 + 1_000_000 * len(self.finals)
            elapsed, final = self._worker.call(time_batch, *arguments, limit=self._limit)
            self.finals.append(final)
            self.timing.runs += self._runs
            self._spent += elapsed
            if self.timing.run or elapsed > BATCH_SECONDS / 2:
                self.timing.run = min(elapsed / self._runs, self.timing.run or np.inf)
                return
            self._runs = int(self._runs * min(BATCH_SECONDS / elapsed, 100))

    @property
    def sample(self):
        return np.concatenate(self.finals).astype(float)


def largest_z(sample, reference):
    """The largest gap between the two samples' mean counts, in standard errors."""
    means = reference.mean(axis=0)
    common = means >= min(COMMON, means.max())
    variance = np.maximum(reference.var(axis=0, ddof=1), 0.25)
    error = np.sqrt(variance * (1 / len(sample) + 1 / len(reference)))
    return float((abs(sample.mean(axis=0) - means) / error)[common].max())


class Arena:
    """Holds comparisons, smallest model first. One process works at a time."""

    def __init__(self, peers, folder, *, setup_limit, run_limit):
        self.comparisons = {}
        self._folder = folder
        self._setup_limit, self._run_limit = setup_limit, run_limit
        caches = {"BNGSIM_CODEGEN_CACHE_DIR": str(folder / "bngsim"), "TMPDIR": str(folder)}
        self._workers = {key: Worker(**caches) for key in peers}

    def close(self):
        for worker in self._workers.values():
            worker.close()

    def hold(self, case):
        with Worker(SYMKIN_CACHE_DIR=tempfile.mkdtemp(dir=self._folder)) as worker:
            for module in "symkin", "xarray":
                worker.call(import_module, module)
            setup, peak = worker.call(set_up_symkin, case)
            network = worker.call(plain_network, case)
            sizes = len(network.initial), len(network.steps)
            comparison = PeerComparison(case.title, case.end, *sizes, peak, Timing(setup))
            # Enough runs to fill the lanes, and to serve as the reference.
            runs = 32 if case in LARGE else 128
            ours = _Entrant(worker, comparison.symkin, case.end, 120, runs=runs)
            peers = self._set_up_peers(comparison, network, case.change)
            singles = []
            # Turns, so that a slow spell of the machine does not fall on one simulator alone.
            for _ in range(TURNS):
                ours.take_turn()
                singles.append(worker.call(time_alone, case.end))
                for peer in (peer for peer in peers if not peer.timing.note):
                    with _noting(peer.timing, f"run over {self._run_limit:g} s"):
                        peer.take_turn()
            comparison.alone = float(np.subtract(*np.min(singles, axis=0)))
            comparison.firings = worker.call(firings_a_run)
        for peer in (peer for peer in peers if peer.timing.run):
            peer.timing.z = largest_z(peer.sample, ours.sample)
        self.comparisons[case.title] = comparison
        return comparison

    def _set_up_peers(self, comparison, network, change):
        entrants = []
        for key, worker in self._workers.items():
            # Leaping is another process, and is there to set beside symkin's leaps.
            if not PEERS[key].exact and comparison.name != "dimerization":
                continue
            if change in PEERS[key].lacks:
                comparison.peers[key] = Timing(note="cannot")
                continue
            limit = self._time_for_setup(key, comparison)
            timing = comparison.peers[key] = Timing(note="" if limit else "not tried")
            if limit:
                with _noting(timing, f"set-up over {limit:g} s"):
                    worker.call(import_module, PEERS[key].module)
                    folder = Path(tempfile.mkdtemp(dir=self._folder))
                    arguments = key, network, comparison.end, folder
                    timing.setup = worker.call(set_up_peer, *arguments, limit=limit)
                    entrants.append(_Entrant(worker, timing, comparison.end, self._run_limit))
        return entrants

    def _time_for_setup(self, key, comparison):
        """Nothing for a peer that is bound to run out of time, and extra for the one to beat."""
        last = next(reversed(self.comparisons.values()), None)
        if last and key == last.fastest:
            return 4 * self._setup_limit
        for other, timing in comparison.peers.items():
            if PEERS[other].package == PEERS[key].package and timing.note.startswith("set-up"):
                return 0
        if last and last.reactions > 1000:
            timing = last.peers[key]
            growth = comparison.reactions / last.reactions
            if timing.run is None or timing.setup * growth > 4 * self._setup_limit:
                return 0
        return self._setup_limit


@contextlib.contextmanager
def _noting(timing, too_slow):
    try:
        yield
    except TimeoutError:
        timing.note = too_slow
    except Failed as error:
        timing.note = f"failed: {error}"
