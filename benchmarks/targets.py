"""The project's speed targets, each with what was measured."""

import operator
import statistics
import tempfile
from dataclasses import dataclass

import trials
from cases import CASES, LARGE, SMALL, test_data
from peer_comparison import import_module
from workers import Failed, Worker

NEW_METHODS = ("be-be", "tr-tr", "be-tr", "taylor2-1-1", "taylor2-1-0", "taylor2-0.5")
UNSTABLE = ("taylor2-1-1", "taylor2-1-0")  # on dimerization, at the step of the other figures
_RELATIONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


@dataclass(frozen=True)
class Figure:
    """`value` and `goal` are None where something that they need was not measured."""

    what: str
    value: float | None
    relation: str
    goal: float | None
    unit: str = "×"

    @property
    def verdict(self):
        if self.value is None or self.goal is None:
            return "not measured"
        return "met" if _RELATIONS[self.relation](self.value, self.goal) else "missed"


def _ratio(above, below):
    return above / below if above and below else None


class Targets:
    """Each target is a method that yields its figures."""

    def __init__(self, comparisons, folder):
        self._comparisons = comparisons
        self._folder = folder

    def _alone(self, trial, *arguments, cache="shared"):
        """A trial's result from a new process; with `cache=None`, from an empty cache."""
        folder = self._folder / cache if cache else tempfile.mkdtemp(dir=self._folder)
        with Worker(SYMKIN_CACHE_DIR=str(folder)) as worker:
            worker.call(import_module, "symkin")
            try:
                return worker.call(trial, *arguments)
            except (Failed, TimeoutError) as error:
                print(f"{trial.__name__}{arguments} failed: {error}")
                return None

    def _read(self, name, attribute):
        return getattr(self._comparisons.get(name), attribute, None)

    def _peer(self, name, key):
        timing = (self._read(name, "peers") or {}).get(key)
        return timing if timing and timing.agrees else None

    def lanes(self):
        return self._alone(trials.vector_lanes)

    def ensembles(self):
        speedups = {case.name: self._read(case.name, "speedup") for case in SMALL}
        mean = statistics.geometric_mean(speedups.values()) if all(speedups.values()) else None
        yield Figure(
            "Five small models over the fastest peer, geometric mean", mean, "at least", 12
        )
        for name, speedup in speedups.items():
            yield Figure(f"{name} over the fastest peer", speedup, "at least", 8)

    def single_run(self):
        peer = self._read("vilar", "best_peer_run")
        ours = peer and self._alone(trials.single_run, CASES["vilar"])
        yield Figure("One run of vilar over the fastest peer", _ratio(peer, ours), "at least", 1)

    def leaps(self):
        prototype = test_data() and test_data() / "prototype"
        times = self._alone(trials.leaps, ("trapezoidal", *NEW_METHODS), prototype) or {}
        ours, peer = times.get("tr-tr"), self._read("dimerization", "best_peer_run")
        what = "tr-tr on dimerization over the fastest peer's SSA"
        yield Figure(what, _ratio(peer, ours), "at least", 600)
        what = "Time of tr-tr, relative to a bare loop"
        yield Figure(what, _ratio(ours, times.get("bare")), "at most", 1.5)
        for method in NEW_METHODS:
            cost = _ratio(times.get(method), times.get("trapezoidal"))
            note = " (unstable at this step, so leaps are retried)" * (method in UNSTABLE)
            yield Figure(f"Time of {method}, relative to trapezoidal{note}", cost, "at most", 1.7)
        times = self._alone(trials.leaps, ("trapezoidal", *UNSTABLE), None, 2e-4) or {}
        for method in UNSTABLE:
            cost = _ratio(times.get(method), times.get("trapezoidal"))
            yield Figure(f"The same for {method} at the stable tau = 2e-4", cost, "at most", 1.7)

    def large_networks(self):
        costs = {}
        for name in (case.name for case in LARGE):
            ours, peak = self._read(name, "symkin"), self._read(name, "peak_bytes")
            costs[name] = ours and ours.run / self._read(name, "firings")
            yield Figure(
                f"{name} over the fastest peer", self._read(name, "speedup"), "at least", 5
            )
            yield Figure(f"{name}, file to first firing", ours and ours.setup, "under", 15, " s")
            yield Figure(
                f"{name}, memory with the compiler's", _ratio(peak, 1e6), "under", 1000, " MB"
            )
        growth = _ratio(costs["fceri_gamma2"], costs["egfr_net"])
        yield Figure("Cost a firing, fceri_gamma2 relative to egfr_net", growth, "at most", 2)

    def threads(self):
        yield Figure("Two threads over one", self._alone(trials.two_threads), "at least", 1.8)

    def latency(self):
        elf, methods = CASES["elf"], self._alone(trials.method_names)
        cold = {m: self._alone(trials.ready, elf, m, cache=f"elf {m}") for m in methods}
        slowest = max(cold, key=lambda method: cold[method] or float("inf"))
        build = getattr(self._peer("elf", "gillespy2"), "setup", None)
        what = f"Cold start on elf by the slowest method ({slowest}), against GillesPy2's build"
        yield Figure(what, cold[slowest], "under", build, " s")
        heat = test_data() and self._alone(trials.ready, CASES["heat_shock"], "tr-tr", cache=None)
        yield Figure("Cold start of tr-tr on heat_shock", heat, "under", 15, " s")
        for method in ("ssa", "tr-tr"):
            warm = self._alone(trials.ready, elf, method, cache=f"elf {method}")
            yield Figure(f"Warm start of {method} on elf, after import", warm, "under", 0.2, " s")
        call = _ratio(self._alone(trials.repeated_call, cache="elf ssa"), 1e-3)
        yield Figure("A repeated call, beyond its firings", call, "under", 2, " ms")

    def scaling(self):
        ratio = self._alone(trials.ten_times_the_runs)
        for relation, goal in (("at least", 8), ("at most", 12)):
            yield Figure("Time of ten times the runs", ratio, relation, goal)

    def beside_rebop(self):
        rebop = getattr(self._peer("dimerization", "rebop-sparse"), "run", None)
        ssa = getattr(self._read("dimerization", "symkin"), "run", None)
        leap = (self._alone(trials.leaps, ("tr-tr",)) or {}).get("tr-tr")
        yield Figure("SSA on dimerization over sparse rebop", _ratio(rebop, ssa), "at least", 5)
        yield Figure(
            "tr-tr on dimerization over sparse rebop", _ratio(rebop, leap), "at least", 200
        )
        spare = _ratio(self._alone(trials.bytes_beyond_result), 1e6)
        yield Figure("Memory beyond the result of 100,000 runs", spare, "at most", 300, " MB")


# For each target, its figures and the models on which it needs the peers.
TARGETS = {
    "1": (Targets.ensembles, [case.name for case in SMALL]),
    "2": (Targets.single_run, ["vilar"]),
    "3": (Targets.leaps, ["dimerization"]),
    "4": (Targets.large_networks, [case.name for case in LARGE]),
    "5": (Targets.threads, []),
    "6": (Targets.latency, ["elf"]),
    "7": (Targets.scaling, []),
    "8": (Targets.beside_rebop, ["dimerization"]),
}
