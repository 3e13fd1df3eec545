"""What is measured beside the tables of ensembles: events, leaps, starts, memory."""

import tempfile

import trials
from cases import CASES, LARGE
from peer_comparison import TURNS, import_module
from workers import Failed, Worker

NEW_METHODS = ("be-be", "tr-tr", "be-tr", "taylor2-1-1", "taylor2-1-0", "taylor2-0.5")
UNSTABLE = ("taylor2-1-1", "taylor2-1-0")  # on dimerization, at the step of the other figures


def _ratio(above, below):
    return above / below if above and below else None


class Figures:
    """Each group is a method that yields (what, value, unit). What was not measured is None."""

    def __init__(self, comparisons, folder):
        self._comparisons = comparisons
        self._folder = folder

    def _alone(self, trial, *arguments, cache="shared"):
        """A trial's result from a new process; with `cache=None`, from an empty cache."""
        folder = self._folder / cache if cache else tempfile.mkdtemp(dir=self._folder)
        with Worker(SYMKIN_CACHE_DIR=str(folder)) as worker:
            worker.call(import_module, "symkin")
            try:
                return worker.call(trial, *arguments, limit=600)
            except (Failed, TimeoutError) as error:
                print(f"{trial.__name__}{arguments} failed: {error}")
                return None

    def _read(self, name, attribute):
        return getattr(self._comparisons.get(name), attribute, None)

    def lanes(self):
        return self._alone(trials.vector_lanes)

    def leaps(self):
        times = self._alone(trials.leaps, ("trapezoidal", *NEW_METHODS)) or {}
        ours, best = times.get("tr-tr"), self._read("dimerization", "best_peer_run")
        rebop = (self._read("dimerization", "peers") or {}).get("rebop-sparse")
        yield "Speed of tr-tr, over the fastest peer's SSA", _ratio(best, ours), "×"
        sparse = rebop and rebop.agrees and rebop.run
        yield "Speed of tr-tr, over sparse rebop's SSA", _ratio(sparse, ours), "×"
        for method in NEW_METHODS:
            cost = _ratio(times.get(method), times.get("trapezoidal"))
            note = " (unstable at this step, so leaps are retried)" * (method in UNSTABLE)
            yield f"Time of {method}, relative to trapezoidal{note}", cost, "×"
        times = self._alone(trials.leaps, ("trapezoidal", *UNSTABLE), 2e-4) or {}
        for method in UNSTABLE:
            cost = _ratio(times.get(method), times.get("trapezoidal"))
            yield f"The same for {method} at the stable tau = 2e-4", cost, "×"

    def extras(self):
        for name, runs in ("dimerization", 128), ("elf", 256), ("heat_shock", 16):
            times = CASES[name].at_hand and self._alone(trials.with_time_and_events, name, runs)
            for what in list(times or ())[1:]:
                cost = times[what] / times[None]
                yield f"A firing of {name} with {what}, relative to a plain one", cost, "×"
        ratio = self._alone(trials.many_outputs)
        yield "Time of schlogl with 101 outputs, relative to one", ratio, "×"

    def starts(self):
        def ready(method, turn=0):
            return self._alone(trials.ready, CASES["elf"], method, cache=f"elf {method} {turn}")

        turns = [
            {None: self._alone(trials.empty_build, cache=None)}
            | {method: ready(method, turn) for method in ("ssa", "tr-tr", "adaptive")}
            for turn in range(TURNS)
        ]
        cold = {key: min(filter(None, (t[key] for t in turns)), default=None) for key in turns[0]}
        empty, exact = cold.pop(None), cold.pop("ssa")
        yield "Cold start of ssa on elf, relative to an empty module's", _ratio(exact, empty), "×"
        for method, time in cold.items():
            yield f"Cold start of {method} on elf, relative to ssa's", _ratio(time, exact), "×"
        case = CASES["heat_shock"]
        heat = self._alone(trials.ready, case, "tr-tr", cache=None) if case.at_hand else None
        yield "Cold start of tr-tr on heat_shock", heat, " s"
        for method in ("ssa", "tr-tr"):
            yield f"Warm start of {method} on elf", ready(method), " s"
        call = self._alone(trials.repeated_call, cache="elf ssa 0")
        yield "A repeated call, beyond its firings", _ratio(call, 1e-3), " ms"

    def memory(self):
        for case in LARGE:
            peak = _ratio(self._read(case.name, "peak_bytes"), 1e6)
            yield f"Memory to set up {case.name}, with the compiler's", peak, " MB"
        spare = _ratio(self._alone(trials.bytes_beyond_result), 1e6)
        yield "Memory beyond the result, for 100,000 tr-tr runs of dimerization", spare, " MB"

    def scaling(self):
        yield "Speed of two threads over one, on dimerization", self._alone(trials.two_threads), "×"
        ratio = self._alone(trials.ten_times_the_runs)
        yield "Time of 30,000 runs of schlogl, relative to 3,000", ratio, "×"


# For each group, its figures and the models whose comparison they read.
GROUPS = {
    "leaps": (Figures.leaps, ["dimerization"]),
    "extras": (Figures.extras, []),
    "starts": (Figures.starts, []),
    "memory": (Figures.memory, [case.name for case in LARGE]),
    "scaling": (Figures.scaling, []),
}
