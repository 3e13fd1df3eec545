"""Runs that fail, under on_failure="mark" and max_firings."""

import numpy as np
import pytest
import sympy
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import symkin as sk
from tests.experiments import EVERYTHING, FIRINGS, lotka_volterra_study
from tests.sampling import assert_mean

X, Y = sk.species("X Y")
cap, value = sk.parameters("cap value")
# A run fails once X has passed `cap`.
CAPPED = sk.Model(
    [sk.Reaction(0, X, 5), sk.Reaction(0, Y, propensity=sympy.sqrt(cap - X))],
    {X: 0, Y: 0},
    {cap: 10},
    observables={"clock": sk.time},
)
MARK = {"seed": 1, "runs": 301, "on_failure": "mark"}


def marked(function, *arguments, **options):
    with pytest.warns(sk.FailureWarning) as caught:
        outcome = function(*arguments, **MARK | options)
    (warning,) = (w for w in caught if w.category is sk.FailureWarning)
    assert str(warning.message).startswith(f"{int(outcome.failed.sum()):,} of ")
    return outcome


@pytest.fixture(params=["ssa", "adaptive", "tabled", "tr-tr", "explicit"])
def method(request):
    if request.param == "tabled":
        request.getfixturevalue("forced")
    if request.param in ("tr-tr", "explicit"):
        return {"method": request.param, "tau": 0.01, "check": False}
    return {"method": request.param.replace("tabled", "ssa")}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::symkin.StepSizeWarning")
def test_a_failed_run_ends_alone_and_repeats_its_last_state(method):
    times = np.linspace(0, 2, 21)
    result = marked(sk.simulate, CAPPED, times, **method)
    failed, failures = result.failed.values, result.failures
    if method["method"] != "tr-tr":  # whose leaps past the cap mostly fail, and are retried
        assert_mean(failed, stats.poisson(10).sf(10))
    assert failures.index.tolist() == np.flatnonzero(failed).tolist()
    assert failures.cause.str.contains("has the propensity sqrt").all()
    assert (result[X][failed, -1] > 10).all()
    assert (result[X][~failed, -2] <= 10).all()
    assert_array_equal(result["clock"][failed], np.minimum(times, failures.time.values[:, None]))
    for run, time in failures.time.items():
        later = result.counts.values[run, times > time]
        assert (later == result.counts.values[run, -1]).all()
    few = marked(sk.simulate, CAPPED, times, runs=150, threads=1, **method)
    assert_array_equal(few.counts, result.counts[:150])


@pytest.mark.slow
def test_runs_fail_at_max_firings_and_the_others_are_untouched(method, birth_death):
    options = {"parameters": {"birth": xr.DataArray(np.geomspace(1e-3, 1e4, 301), dims="run")}}
    options |= method | {"times": [1, 2, 3]}
    free = sk.simulate(birth_death, **options | MARK)
    limit = int(free.steps.median())
    result = marked(sk.simulate, birth_death, max_firings=limit, **options)
    failed = result.failed.values
    assert_array_equal(failed, free.steps >= limit)
    assert_array_equal(result.counts[~failed], free.counts[~failed])
    assert (result.steps[failed] >= limit).all()
    assert result.steps.max() < limit + 300
    with pytest.raises(sk.SimulationError, match=f"reached max_firings = {limit}"):
        sk.simulate(birth_death, max_firings=limit, **options)


def test_statistics_leave_failed_runs_out(tmp_path):
    options = {"parameters": {cap: [-1, 10, 1000]}, "count_firings": True}
    result = marked(sk.simulate, CAPPED, [1, 2], **options)
    summary = marked(sk.summarize, CAPPED, [1, 2], histograms={X: range(40)}, **options)
    assert_array_equal(summary.failed, result.failed.sum("run"))
    assert summary.failed.values[[0, 2]].tolist() == [301, 0]
    kept = result.to_xarray().where(~result.failed)
    for outcome in result, summary:
        assert_allclose(outcome.mean()[Y.name], kept.mean("run")[Y.name])
        assert_allclose(outcome.var(ddof=1)[Y.name][1:], kept[Y.name][1:].var("run", ddof=1))
        assert f"failed: {int(summary.failed.sum())} runs" in repr(outcome)
        outcome.save(tmp_path / "marked.nc")
        assert sk.load_result(tmp_path / "marked.nc") == outcome
    assert_array_equal(summary.histogram(X).sum("bin")[:, -1], 301 - summary.failed)
    assert_array_equal(summary.fired, result.fired.where(~result.failed, 0).sum("run"))
    assert result.failures.index.names == ["cap", "run"]
    assert len(result.failures.loc[10]) == summary.failed.sel(cap=10)
    steps = result.hist(X, bin_width=1).patches
    assert [round(step.get_data().values.sum(), 9) for step in steps] == [0, 1, 1]
    assert steps[1].get_data().values[steps[1].get_data().edges[:-1] > 10].sum() == 0
    assert_allclose(result.plot(X).lines[0].get_ydata(), result.mean()[X.name][1])


def test_a_summary_with_failures_is_the_same_however_the_runs_are_shared_out(monkeypatch):
    whole = marked(sk.summarize, CAPPED, [1, 2])
    monkeypatch.setattr("symkin.run.workers.threads.SCRATCH_BYTES_EACH", 1)
    assert marked(sk.summarize, CAPPED, [1, 2], threads=2) == whole


def test_failed_runs_stay_so_and_the_limit_counts_every_leg():
    result = marked(sk.simulate, CAPPED, [2], max_firings=60)
    with pytest.warns(sk.FailureWarning):
        later = result.resume([2.05], parameters={cap: 1000})
    failed = result.failed.values
    assert_array_equal(later.failed, failed)
    assert_array_equal(later.counts[failed], result.counts[failed])
    assert later.failures.equals(result.failures)
    state = later.state
    assert state.failures.equals(result.failures)
    for time in np.linspace(2.1, 5, 30):
        state = state.advance(time)
    assert state.failed.all()
    assert (state.steps[~failed] >= 60).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name", "values", "words"),
    [
        (FIRINGS, "less", [1, 3], "drew the coefficient"),
        (FIRINGS, "p", [0.5, 2], "is impossible"),
        (FIRINGS, "wait", [1, -1], "has the delay"),
        (EVERYTHING, "wait", [1, -1], "has the delay"),
    ],
)
def test_other_causes_are_marked(any_stepper, model, name, values, words):
    given = {"bursts": 20, "made": 20} if model is FIRINGS else {}
    given[name] = xr.DataArray(np.tile(values, 50), dims="run")
    result = marked(sk.simulate, model, [5], runs=100, parameters=given, **any_stepper)
    assert result.failed.values.tolist() == [False, True] * 50
    assert result.failures.cause.str.contains(words).all()
    given[name] = values[0]
    plain = sk.simulate(model, [5], runs=100, seed=1, parameters=given, **any_stepper)
    assert_array_equal(result.counts[::2], plain.counts[::2])


@pytest.mark.slow
def test_failures_at_the_start_in_events_and_in_continuous_variables_are_marked(method):
    V, growth, size = sk.parameters("V growth size")
    model = sk.Model(
        [sk.Reaction(0, X, V)],
        {X: sk.random.poisson(size), Y: 0},
        {V: 1, growth: 0, size: 3, value: 1},
        events=[sk.Event(sk.time > 1, {Y: value})],
        derivatives={V: growth * V**2},
    )
    columns = {size: [3, -1, 3, 3], value: [1, 1, 0.5, 1], growth: [0, 0, 0, 2]}
    given = {name: xr.DataArray(values, dims="run") for name, values in columns.items()}
    result = marked(sk.simulate, model, [0, 2], runs=4, parameters=given, **method)
    assert result.failed.values.tolist() == [False, True, True, True]
    assert_allclose(result.failures.time, [0, 1, 0.5], atol=0.011)
    assert np.isfinite(result[V]).all()
    assert (result.counts >= 0).all()


@pytest.mark.slow
def test_predators_and_prey_from_a_wide_prior():
    model, options = lotka_volterra_study()
    with pytest.warns(sk.FailureWarning):
        result = sk.simulate(model, threads=2, **options)
    # Without predators the prey grow without bound.
    assert (result["B"][result.failed, -1] == 0).mean() > 0.5
    assert_array_equal(result.failed, result.steps >= options["max_firings"])
    assert np.isfinite(result.mean().to_array()).all()
