"""The memory and the overheads of large studies: python benchmarks/studies.py [PART ...]

Every part runs by default. --scale shrinks the jobs, for a quick look.
"""

import argparse
import timeit
from functools import partial
from importlib import import_module

import numpy as np
from measuring import in_new_process, least_seconds, peak_bytes, seconds

import symkin as sk

SCHLOGL = {"model": sk.models.schlogl(), "times": 4, "seed": 1, "progress": False}
LEAPS = SCHLOGL | {"method": "tr-tr", "tau": 0.04}
DIMERS = LEAPS | {"model": sk.models.dimerization(), "times": 0.2, "tau": 8e-4}


def best(*calls):
    return least_seconds(dict(enumerate(calls)), 3).values()


def peak_of_summary(runs):
    sk.summarize(runs=runs, histograms={"X": range(0, 1001, 10)}, **LEAPS).mean()
    return peak_bytes() / 1e6


def peak_of_result(runs):
    return sk.simulate(runs=runs, **DIMERS).counts.nbytes / 1e6, peak_bytes() / 1e6


def memory(scale):
    """The peak resident memory of a whole process."""
    runs = int(1e6 * scale)
    few, many = (in_new_process(peak_of_summary, n) for n in (runs, 10 * runs))
    print(f"summarize, Schlögl, tr-tr: {few:.0f} MB for {runs:,} runs")
    print(f"  {many:.0f} MB for {10 * runs:,} runs: {many / few:.2f} times")
    counts, peak = in_new_process(peak_of_result, runs)
    print(
        f"simulate, dimerization, tr-tr: {counts:.0f} MB of counts and {peak - counts:.0f} MB more"
    )


def sweep(scale):
    """One value for each run, in a range narrow enough that the runs do the same work."""
    import xarray

    runs = int(100_000 * scale)
    values = np.linspace(3.499, 3.501, runs)
    for name, study in ("tr-tr", LEAPS), ("ssa", SCHLOGL):
        run = partial(sk.simulate, **study, threads=1)
        plain, along = best(
            partial(run, runs=runs),
            partial(run, parameters={"c4": xarray.DataArray(values, dims="run")}),
        )
        print(f"Schlögl, {name}: {runs:,} plain runs in {plain:.2f} s; a value for each run takes")
        print(f"  {along / plain:.2f} times that")


def threads(scale):
    """Two threads against one, and ten times the runs."""
    for name, study, runs in ("ssa", SCHLOGL, 50_000), ("tr-tr", LEAPS, 300_000):
        run, runs = partial(sk.simulate, **study), int(runs * scale)
        one, two, tenth = best(
            partial(run, runs=runs, threads=1),
            partial(run, runs=runs, threads=2),
            partial(run, runs=runs // 10, threads=1),
        )
        print(
            f"Schlögl, {name}, {runs:,} runs: two threads are {one / two:.2f} times as fast as one;"
        )
        print(f"  {one / tenth:.1f} times the time of {runs // 10:,} runs")


def workers(scale):
    """Two one-thread Dask workers against one, on a job that takes one of them a minute."""
    from distributed import Client, LocalCluster

    (trial,) = best(partial(sk.summarize, runs=5000, threads=1, **SCHLOGL))
    runs = int(60 * scale / trial * 5000)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    cluster = LocalCluster(n_workers=1, scheduler_kwargs={"dashboard": False}, **local)
    taken = []
    with cluster, Client(cluster) as client:
        run = partial(sk.summarize, executor=client, **SCHLOGL)
        for count in 1, 2:
            cluster.scale(count)
            client.wait_for_workers(count)
            client.run(import_module, "symkin")
            taken.append(seconds(run, runs=runs)[0])
    one, two = taken
    print(f"summarize, Schlögl, ssa, {runs:,} runs: {one:.1f} s on one Dask worker,")
    print(f"  {two:.1f} s on two: {one / two:.2f} times as fast")


def first_call(study):
    return seconds(sk.simulate, **study)[0]


def calls(_):
    """What a call costs beyond its firings: one very short run with a new parameter value."""
    for name, study in ("ssa", SCHLOGL), ("tr-tr", LEAPS):
        stepper = sk.compile(study["model"], name)
        options = {"times": 1e-9, "tau": study.get("tau"), "parameters": {"c4": 3.4}, "seed": 1}
        direct = partial(stepper.simulate, **options)
        runs = {
            "Stepper.simulate": direct,
            "with result['X']": lambda direct=direct: direct()["X"],
            "sk.simulate": partial(sk.simulate, stepper.model, method=name, **options),
        }
        costs = {k: np.median(timeit.repeat(run, number=1, repeat=200)) for k, run in runs.items()}
        print(f"{name}:", ", ".join(f"{k} {1e3 * cost:.2f} ms" for k, cost in costs.items()))
        first = in_new_process(first_call, study)
        print(f"  first call from a warm cache, after import: {first:.3f} s")


PARTS = {part.__name__: part for part in (memory, sweep, threads, workers, calls)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--scale", type=float, default=1.0)
    arguments = parser.parse_args()
    for unknown in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown!r}")
    for warmed in SCHLOGL, LEAPS, DIMERS:
        sk.simulate(**warmed)
    for chosen in arguments.parts or PARTS:
        PARTS[chosen](arguments.scale)
