"""Measurements of symkin alone. Each is called in a process of its own."""

import statistics
import warnings

from cases import CASES
from peer_comparison import seconds
from workers import peak_bytes

TAU = 8e-4
DIMERIZATION = CASES["dimerization"]


def _stepper(case, method="ssa"):
    import symkin as sk

    return sk.compile(case.load(), method)


def _best(calls, repeats):
    """The least seconds of each call. They take turns, so that a slow spell hits all alike."""
    rounds = [{key: seconds(call)[0] for key, call in calls.items()} for _ in range(repeats + 1)]
    return {key: min(times[key] for times in rounds) for key in calls}


def _ensemble(stepper, end, runs, threads=1, **options):
    return lambda: stepper.simulate([end], runs=runs, threads=threads, seed=1, **options)


def vector_lanes():
    """What the headers make of the compiler and flags that symkin uses here."""
    from symkin import build

    source = 'cdef extern from "lanes.h":\n    enum: LANES\n\nWIDTH = LANES\n'
    return build.load(source).WIDTH


def single_run(case):
    stepper = _stepper(case)
    calls = {
        seed: lambda seed=seed: stepper.simulate([case.end], seed=seed, threads=1)
        for seed in range(5)
    }
    return statistics.median(_best(calls, 1).values())


def leaps(methods, tau=TAU):
    """Seconds a run on dimerization for each method."""
    import symkin as sk

    warnings.simplefilter("ignore", sk.StepSizeWarning)
    runs = round(8192 * tau / TAU)
    calls = {m: _ensemble(_stepper(DIMERIZATION, m), 0.2, runs, tau=tau) for m in methods}
    return {method: time / runs for method, time in _best(calls, 5).items()}


def two_threads():
    stepper = _stepper(DIMERIZATION)
    times = _best({n: _ensemble(stepper, 0.2, 2048, threads=n) for n in (1, 2)}, 3)
    return times[1] / times[2]


def ten_times_the_runs():
    stepper = _stepper(CASES["schlogl"])
    times = _best({runs: _ensemble(stepper, 4, runs) for runs in (3_000, 30_000)}, 3)
    return times[30_000] / times[3_000]


def with_time_and_events(name, runs):
    """Seconds a firing, plain and with one change each. The events restore a species' count."""
    import sympy

    import symkin as sk

    case = CASES[name]
    plain, swing = case.load(), 1 + sympy.sin(2 * sympy.pi * sk.time / case.end)
    *others, last = plain.reactions
    varied = sk.Reaction(last.reactants, last.products, propensity=swing * last.propensity)
    first, count = plain.dynamic[0], plain.initial[plain.dynamic[0]]
    models = {
        "plain": plain,
        "a rate that varies slowly": plain.replace(reactions=[*others, varied]),
        "a timed event": plain.replace(events=[sk.Event(sk.time >= case.end / 2, {first: count})]),
        "a state event": plain.replace(events=[sk.Event(first > 2 * count + 9, {first: count})]),
    }
    calls = {key: _ensemble(sk.compile(model), case.end, runs) for key, model in models.items()}
    return {key: time / calls[key]().firings.sum().item() for key, time in _best(calls, 5).items()}


def many_outputs():
    stepper = _stepper(CASES["schlogl"])
    calls = {
        outputs: lambda times=times: stepper.simulate(times, runs=4000, threads=1, seed=1)
        for outputs, times in ((1, [4]), (101, 4))
    }
    times = _best(calls, 10)
    return times[101] / times[1]


def ready(case, method):
    """Seconds from nothing but the import to the end of a very short run."""
    import symkin as sk

    end = 1e-6 * case.end
    tau = end if sk.methods.resolve(method).fixed_step else None
    return seconds(lambda: _stepper(case, method).simulate([end], tau=tau))[0]


def repeated_call():
    """Seconds for a call with a new parameter value, 101 output times and next to no firings."""
    stepper = _stepper(CASES["elf"])
    times = [
        seconds(stepper.simulate, 1e-6, parameters={"c1": 15 + i / 100}, seed=i)[0]
        for i in range(200)
    ]
    return statistics.median(times)


def bytes_beyond_result():
    result = _stepper(DIMERIZATION, "tr-tr").simulate(0.2, tau=TAU, runs=100_000, threads=1)
    return peak_bytes() - result.counts.nbytes
