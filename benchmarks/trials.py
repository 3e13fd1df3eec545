"""Measurements of symkin alone. Each is called in a process of its own."""

import statistics
import warnings
from dataclasses import replace

from cases import CASES, CHANGES
from measuring import least_seconds, peak_bytes, seconds

TAU = 8e-4
DIMERIZATION = CASES["dimerization"]


def _stepper(case, method="ssa"):
    import symkin as sk

    return sk.compile(case.load(), method)


def _ensemble(stepper, end, runs, threads=1, **options):
    return lambda: stepper.simulate([end], runs=runs, threads=threads, seed=1, **options)


def vector_lanes():
    """What the headers make of the compiler and flags that symkin uses here."""
    from symkin import compiling

    source = 'cdef extern from "lanes.h":\n    enum: LANES\n\nWIDTH = LANES\n'
    return compiling.load(source).WIDTH


def empty_build():
    """Seconds to build and load a module with nothing in it, as symkin builds a stepper."""
    from symkin import compiling

    return seconds(compiling.load, "\n")[0]


def leaps(methods, tau=TAU):
    """Seconds a run on dimerization for each method."""
    import symkin as sk

    warnings.simplefilter("ignore", sk.StepSizeWarning)
    runs = round(8192 * tau / TAU)
    calls = {m: _ensemble(_stepper(DIMERIZATION, m), 0.2, runs, tau=tau) for m in methods}
    return {method: time / runs for method, time in least_seconds(calls, 6).items()}


def two_threads():
    stepper = _stepper(DIMERIZATION)
    times = least_seconds({n: _ensemble(stepper, 0.2, 2048, threads=n) for n in (1, 2)}, 4)
    return times[1] / times[2]


def ten_times_the_runs():
    stepper = _stepper(CASES["schlogl"])
    times = least_seconds({runs: _ensemble(stepper, 4, runs) for runs in (3_000, 30_000)}, 4)
    return times[30_000] / times[3_000]


def with_time_and_events(name, runs):
    """Seconds a firing: plain, under the key None, and with each change."""
    case = CASES[name]
    calls = {
        change: _ensemble(_stepper(replace(case, change=change)), case.end, runs)
        for change in (None, *CHANGES)
    }
    times = least_seconds(calls, 6)
    return {key: time / calls[key]().firings.sum().item() for key, time in times.items()}


def many_outputs():
    stepper = _stepper(CASES["schlogl"])
    calls = {
        outputs: lambda times=times: stepper.simulate(times, runs=4000, threads=1, seed=1)
        for outputs, times in ((1, [4]), (101, 4))
    }
    times = least_seconds(calls, 11)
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
