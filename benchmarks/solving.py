"""Check and time sk.solve, and the accuracy check of fixed steps.

ode: every file in $SYMKIN_TEST_DATA/models that loads. "gap" is the largest difference from
    RoadRunner (SBML) or bngsim (.net) at a much finer tolerance, as a share of the species' range.
    Times are the best of several calls, for 101 outputs at symkin's default tolerances. The peers'
    leave out their reset.
dsmts: the largest error of "moments" or "master" in the suite's means and standard deviations.
master: time and peak memory.
check: the processor time that the accuracy check adds to a call, and what it finds.
"""

import argparse
import contextlib
import logging
import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from cases import HORIZONS, test_data, unpacked
from measuring import peak_bytes

import symkin as sk
from symkin.solving.paths import SMALLEST_AMOUNT

RELATIVE = 1e-8
ABSOLUTE = RELATIVE * SMALLEST_AMOUNT
FINER = 1e-3, 1e-2, 1e-1, 1  # the first at which the peer succeeds
USUAL_HORIZON = 100
# With more species than this, bngsim's implicit solver takes many minutes.
MOST_FOR_THE_PEERS = 1000
MOST_FOR_LSODA = 100  # it has only dense factors
# A range below this many molecules is lost in the absolute tolerance of any simulator here.
SMALLEST_RANGE = 1e-6


def best_time(run, reset=lambda: None, *, seconds=0.3):
    times = []
    while len(times) < 3 and sum(times) < 10 * seconds or sum(times) < seconds:
        reset()
        began = time.perf_counter()
        run()
        times.append(time.perf_counter() - began)
    return min(times)


class RoadRunner:
    def __init__(self, path, model, scale):
        import roadrunner

        self.peer, self.model, self.scale = roadrunner.RoadRunner(str(path)), model, scale
        self.names = [species.name for species in model.dynamic]
        self.peer.timeCourseSelections = self.names
        self.peer.integrator.maximum_num_steps = 10**6

    def reset(self, finer=1):
        self.peer.resetAll()
        # symkin starts from whole counts.
        for name in (species.name for species in self.model.species):
            self.peer[name] = self.model.initial[name] / self.scale
        self.peer.integrator.relative_tolerance = RELATIVE * finer
        self.peer.integrator.absolute_tolerance = ABSOLUTE * finer / self.scale

    def run(self, until):
        return self.peer.simulate(0, until, 101)


class Bngsim:
    def __init__(self, path, model, scale):
        import bngsim

        self.loaded, self.scale = bngsim.Model.load(path), scale
        self.peer = bngsim.Simulator(self.loaded, method="ode")
        self.columns = [model.species.index(species) for species in model.dynamic]

    def reset(self, finer=1):
        self.loaded.reset()
        self.tolerances = {"rtol": RELATIVE * finer, "atol": ABSOLUTE * finer / self.scale}

    def run(self, until):
        return self.peer.run(t_span=(0, until), n_points=101, max_steps=10**6, **self.tolerances)


def largest_gap(solution, peer, model, until):
    for finer in FINER:
        peer.reset(finer)
        with contextlib.suppress(RuntimeError):
            theirs = peer.run(until)
            break
    else:
        return np.nan
    theirs = np.asarray(theirs.species)[:, peer.columns] if isinstance(peer, Bngsim) else theirs
    return gap_from(np.asarray(theirs) * peer.scale, solution, model)


def krylov_gap(path, model, until):
    """From bngsim's right-hand sides, stepped by CVODE with no Jacobian."""
    import bngsim
    from sksundae.cvode import CVODE

    peer, solution = bngsim.Model.load(path), sk.solve(model, until)

    def slopes(time, amounts, written):
        written[:] = peer.rhs(amounts, time)

    tolerances = {"rtol": RELATIVE / 10, "atol": ABSOLUTE / 10, "max_num_steps": 10**6}
    solver = CVODE(slopes, linsolver="gmres", krylov_dim=30, **tolerances)
    return gap_from(solver.solve(solution.times, peer.get_state()).y, solution, model)


def lsoda_time(path, until):
    """SciPy's quickest stiff integrator, on bngsim's compiled right-hand sides and Jacobian."""
    import bngsim
    from scipy.integrate import odeint

    peer = bngsim.Model.load(path)
    start, times = peer.get_state(), np.linspace(0, until, 101)
    settings = {"rtol": RELATIVE, "atol": ABSOLUTE, "mxstep": 10**6}
    return best_time(lambda: odeint(peer.rhs, start, times, Dfun=peer.jacobian, **settings))


def gap_from(theirs, solution, model):
    ours = np.array([solution[species].values for species in model.dynamic]).T
    # A species that stays put has no range, but its rounding is a share of its size.
    ranges = np.maximum(np.ptp(theirs, axis=0), SMALLEST_RANGE * (1 + abs(theirs).max(axis=0)))
    return (abs(ours - theirs).max(axis=0) / ranges).max()


def compare(path, until, options):
    """The file's line, and the ratio of symkin's time to the faster peer's."""
    from agreement import load_as_advised

    try:
        model, advised = load_as_advised(path)
    except sk.ModelError as error:
        return f"refused: {str(error)[:70]}", None
    if model.derivatives:
        return "has rate rules: see rate_rules.py", None
    began = time.perf_counter()
    solution = sk.solve(model, until)
    line = f"first call {time.perf_counter() - began:5.1f} s"
    if len(model.species) > MOST_FOR_THE_PEERS:
        gap, ours = krylov_gap(path, model, until), best_time(lambda: sk.solve(model, until))
        return f"{line}  gap {gap:7.1e}  symkin {ours:.1f} s", None
    kinds = [Bngsim] if path.suffix == ".net" else [RoadRunner, Bngsim]
    scale = advised.get("counts_per_unit", 1)
    if not options.only_times:
        line += f"  gap {largest_gap(solution, kinds[0](path, model, scale), model, until):7.1e}"
    if options.only_gaps:
        return line, None
    ours, theirs = best_time(lambda: sk.solve(model, until)), {}
    for kind in kinds:
        try:
            peer = kind(path, model, scale)
            theirs[kind.__name__] = best_time(lambda p=peer: p.run(until), peer.reset)
        except Exception as error:  # each has its own kinds
            line += f"  ({kind.__name__} fails: {type(error).__name__})"
    times = "".join(f"  {name} {1e3 * t:8.2f}" for name, t in ({"symkin": ours} | theirs).items())
    if path.suffix == ".net" and len(model.species) <= MOST_FOR_LSODA:
        times += f"  (LSODA {1e3 * lsoda_time(path, until):.2f})"
    ratio = ours / min(theirs.values())
    return f"{line}  ratio {ratio:5.2f}  ms:{times}", ratio


def rate_equations(options):
    folder, ratios = test_data() / "models", []
    for path in sorted([*folder.glob("*/BIOMD*"), *folder.glob("networks/*")]):
        if options.names and not any(name in path.name for name in options.names):
            continue
        if any(name in path.name for name in options.skip):
            continue
        stem = path.name.partition(".")[0].removeprefix("BIOMD0000000")
        # Stretched, so that no output falls on an event, where simulators take either side.
        until = 1.001 * HORIZONS.get(stem, USUAL_HORIZON)
        with unpacked(path) as plain:
            try:
                line, ratio = compare(plain, until, options)
            except (sk.SimulationError, RuntimeError) as error:  # The second is the peers'.
                line, ratio = f"FAILS: {type(error).__name__}: {str(error)[:200]}", None
        ratios += [ratio] if ratio else []
        print(f"{path.name:29} {line}", flush=True)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"geometric mean of {len(ratios)} ratios: {mean:.2f}; worst {max(ratios):.2f}")


def master_equation(options):
    studies = {
        "schlogl": (sk.models.schlogl(), [4], {}),
        "dimerization, S1": (sk.models.dimerization(), [0.2], {"record": "S1"}),
        "dimerization, S1 and S2 at 4": (sk.models.dimerization(), [4], {"record": ["S1", "S2"]}),
        "dimerization, all": (sk.models.dimerization(), 0.2, {}),
        "a million states": (sk.models.dimerization(), 0.24, {}),
    }
    for name, (model, times, settings) in studies.items():
        if options.names and not any(part in name for part in options.names):
            continue
        sk.solve(model, [0], method="master")
        began = time.process_time()
        solution = sk.solve(model, times, method="master", **settings)
        seconds, states = time.process_time() - began, solution._arrays["pieces"][:, 2].max()
        peak = peak_bytes() / 1e9
        last = {n: (solution[n].values[-1], solution.var()[n].values[-1]) for n in solution}
        moments = ", ".join(f"{n} {mean:.7g} (variance {v:.7g})" for n, (mean, v) in last.items())
        print(
            f"{name}: {states:,} states, {seconds:.2f} s, peak so far {peak:.2f} GB, "
            f"lost {solution.lost.values[-1]:.1e}; {moments}",
            flush=True,
        )


def dsmts(options):
    """Cases 28 to 33 have events, and 30 to 36 dimerize; for those, the master equation."""
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.dsmts import NUMBERS, read_case

    for number in map(int, options.names or NUMBERS):
        case, method = read_case(test_data(), number), "master" if 28 <= number <= 36 else "moments"
        solution = sk.solve(case.model, case.times, method=method)
        errors = [
            (abs(found[name].values - exact[name]) / np.maximum(exact[name], 1)).max()
            for found, exact in ((solution.mean(), case.mean), (solution.std(), case.sd))
            for name in exact
        ]
        print(f"{number:2} {method:8} {max(errors):.1e}", flush=True)


def accuracy_check(options):
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.run.test_accuracy import FAR_OFF

    calls = {name: call for name, (call, _) in FAR_OFF.items()}
    for name, end, taus in (
        ("dimerization", 0.2, [8e-4, 4e-4, 2e-4, 1e-4]),
        ("schlogl", 4, [0.8, 0.4, 0.2, 0.1, 0.05]),
        ("elf", 3, [0.04, 0.02, 0.01, 0.005]),
    ):
        calls |= {f"{name} {tau}": (getattr(sk.models, name)(), "tr-tr", tau, end) for tau in taus}
    for name, (model, method, tau, end) in calls.items():
        stepper, seconds = sk.compile(model, method), []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sk.AccuracyWarning)
            for check in False, False, True, True:
                began = time.process_time()
                stepper.simulate(end, tau=tau, seed=1, check=check)
                seconds.append(time.process_time() - began)
        first, again = (1e3 * (taken - seconds[1]) for taken in seconds[2:])
        found = str(caught[0].message).partition(" moves ")[2] if caught else "no warning"
        print(f"{name:20} adds {first:4.1f} ms, and {again:4.1f} repeated: {found[:170]}")


def main():
    studies = {"ode": rate_equations, "dsmts": dsmts, "master": master_equation}
    studies["check"] = accuracy_check
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("names", nargs="*", help="only the cases whose names hold one of these")
    parser.add_argument("--skip", nargs="*", default=[], help="and not those that hold these")
    parser.add_argument("--only-gaps", action="store_true")
    parser.add_argument("--only-times", action="store_true")
    options = parser.parse_args()
    if options.study in ("ode", "dsmts") and not test_data():
        parser.error("set SYMKIN_TEST_DATA")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    studies[options.study](options)


if __name__ == "__main__":
    main()
