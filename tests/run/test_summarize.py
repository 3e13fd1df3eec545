import statistics
import tracemalloc

import numpy as np
import pytest
import sympy
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import symkin as sk


@pytest.mark.parametrize("runs", [1, 3, 1000])
def test_a_summary_equals_numpy_on_the_trajectories(birth_death, runs):
    scales = xr.DataArray(np.linspace(0.1, 3, runs), dims="run")
    options = {"runs": runs, "seed": 1, "parameters": {"birth": [5, 20, 9], "scale": scales}}
    edges = {"X": [2, 3, 5.5, 10], "scaled": np.linspace(0, 30, 7)}
    summary = sk.summarize(birth_death, [0, 1, 3], histograms=edges, threads=3, **options)
    result = sk.simulate(birth_death, [0, 1, 3], **options)
    assert summary.runs == runs
    assert_array_equal(summary.steps, result.steps.sum("run"))
    for name, cuts in edges.items():
        values = result[name].values
        assert_allclose(summary.mean()[name], values.mean(axis=1), rtol=1e-13)
        assert_allclose(summary.var()[name], values.var(axis=1), rtol=1e-12)
        histogram = summary.histogram(name)
        assert histogram.dims == ("birth", "time", "bin")
        expected = np.apply_along_axis(lambda v, cuts=cuts: np.histogram(v, cuts)[0], 1, values)
        assert_array_equal(histogram, expected.swapaxes(1, 2))
        assert_array_equal(histogram.below, (values < cuts[0]).sum(axis=1))
        assert_array_equal(histogram.above, (values > cuts[-1]).sum(axis=1))
        assert_array_equal([*histogram.left, histogram.right[-1]], cuts)


@pytest.mark.parametrize("count", [10**12, 2**53 - 1000])
def test_huge_counts_keep_a_small_variance(birth_death, count):
    options = {"runs": 20_001, "seed": 1, "initial": {"X": count}, "parameters": {"death": 0}}
    summary = sk.summarize(birth_death, [0.1], **options)
    result = sk.simulate(birth_death, [0.1], **options)
    exact = result["X"].values.ravel().tolist()
    assert_allclose(summary.mean()["X"], statistics.mean(exact), rtol=2e-16)
    for made in summary, result:
        assert_allclose(made.var()["X"], statistics.pvariance(exact), rtol=1e-13)
        assert_allclose(made.std(ddof=1)["X"], statistics.stdev(exact), rtol=1e-13)


def test_a_summary_does_not_depend_on_threads_or_blocks(birth_death, monkeypatch):
    def summary(threads):
        options = {"runs": 3001, "seed": 1, "parameters": {"scale": 0.1}, "threads": threads}
        return sk.summarize(birth_death, 3, histograms={"X": range(20)}, **options)

    expected = summary(1)
    assert summary(2) == summary(5) == expected
    monkeypatch.setattr("symkin.run.workers.threads.SCRATCH_BYTES_EACH", 1)
    assert summary(3) == expected


@pytest.mark.filterwarnings("error")
def test_undefined_values_are_counted(birth_death):
    observables = {"root": sympy.sqrt(sk.species("X") - 3)}
    model = sk.Model(birth_death.reactions, {}, birth_death.parameters, observables=observables)
    options = {"runs": 500, "seed": 1, "record": "X"}
    summary = sk.summarize(model, [0.4], histograms={"root": [0, 1]}, **options)
    counts = sk.simulate(model, [0.4], **options)["X"]
    histogram = summary.histogram("root").sel(time=0.4)
    assert histogram.undefined == (counts < 3).sum() > 0
    assert histogram.above == (counts > 4).sum() > 0
    assert histogram.sum() + histogram.undefined + histogram.above == 500
    assert f"{500 - int(histogram.sum())} values outside" in repr(summary)
    assert summary.mean()["root"].isnull().all()
    with pytest.raises(KeyError, match="'X' is not among the histograms"):
        summary.histogram("X")


def test_memory_does_not_grow_with_the_runs(birth_death):
    def peak(runs):
        tracemalloc.start()
        sk.summarize(birth_death, 0.1, runs=runs, threads=1, histograms={"X": range(9)})
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    sk.compile(birth_death, "ssa")
    assert peak(50_000) < 1.1 * peak(5000)


def test_huge_runs_are_made_singly_where_memory_is_short(birth_death, monkeypatch):
    times, options = np.arange(20_000), {"runs": 32, "seed": 1, "parameters": {"birth": 0.1}}
    expected = sk.summarize(birth_death, times, **options)
    monkeypatch.setattr("symkin.run.workers.threads.SCRATCH_BYTES_IN_ALL", 10**6)
    monkeypatch.setattr("symkin.run.machine.free_memory", lambda: 10**7)
    tracemalloc.start()
    summary = sk.summarize(birth_death, times, threads=4, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert summary == expected
    assert peak < 10**7
