"""Time and memory, as all the benchmarks measure them."""

import contextlib
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor


def seconds(function, *arguments, **options):
    """How long a call takes, and what it returns."""
    began = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - began, value


def least_seconds(calls, repeats):
    """The best time of each named call. They take turns, so that a slow spell hits all alike."""
    rounds = [{key: seconds(call)[0] for key, call in calls.items()} for _ in range(repeats)]
    return {key: min(times[key] for times in rounds) for key in calls}


def peak_bytes(*, compiler=False):
    """The most memory that this process has held; or that added to the most that a child has."""
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    # Linux carries that figure over from the parent process, but not this one.
    with contextlib.suppress(FileNotFoundError), open("/proc/self/status") as status:
        peak = next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))
    return peak + compiler * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
