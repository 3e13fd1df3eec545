"""Going on from where runs ended."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import symkin as sk
from tests.experiments import DELAYED_EVENTS, EVERYTHING, FIRINGS, M, P, X
from tests.sampling import SMALLEST_P, assert_distribution, assert_mean

pytestmark = pytest.mark.slow

NAMES = [*EVERYTHING.species, "made", "total"]
WATCHED = {"stop": P > 40, "count_firings": True}


def test_ten_legs_through_files_have_the_distribution_of_one_call(any_stepper, tmp_path):
    options = {"runs": 3000, "record": NAMES, **any_stepper}
    whole = sk.simulate(EVERYTHING, [5], seed=1, **options)
    legs = sk.simulate(EVERYTHING, [0.5], seed=2, **options)
    for leg in range(2, 11):
        legs.save(tmp_path / "leg.nc")
        legs = sk.load_result(tmp_path / "leg.nc").resume([leg / 2])
    assert (legs["ticks"] == 10).all()
    for name in M, P, "doses", "made":
        ours, theirs = legs[name].values.ravel(), whole[name].values.ravel()
        assert stats.ks_2samp(ours, theirs).pvalue > SMALLEST_P
        assert_mean(ours, theirs.mean(), reference_error=stats.sem(theirs))


def test_products_that_were_waiting_appear_on_time(any_stepper):
    result = sk.simulate(FIRINGS, [0.4], runs=5000, seed=3, parameters={"made": 20}, **any_stepper)
    for leg in range(2, 11):
        result = result.resume([0.4 * leg])
        assert result[M].any() == (leg > 7)
    assert_distribution(result[M], stats.poisson(20 * (1 - math.exp(-1))))


def check_events_in_legs(options):
    record = [*DELAYED_EVENTS.species, "early", "late", "brief"]
    options |= {"parameters": {"lag": [0, 1.5, 2.5]}, "record": record}
    times = np.arange(33) / 4
    whole, leg = sk.simulate(DELAYED_EVENTS, times, **options), None
    for t in times:
        leg = leg.resume([t]) if leg else sk.simulate(DELAYED_EVENTS, [t], **options)
        assert leg.to_xarray().equals(whole.to_xarray().sel(time=[t]))


def test_events_neither_repeat_nor_go_missing_between_legs(any_stepper):
    check_events_in_legs(any_stepper)


def test_fixed_steps_resume_too():
    check_events_in_legs({"method": "trapezoidal", "tau": 0.07})


def test_the_random_numbers_are_fresh_and_follow_the_seed(birth_death):
    first = sk.simulate(birth_death, [1], runs=20_000, seed=4, parameters={"death": 0})
    second = first.resume([1, 2])
    assert_array_equal(second[X][:, 0], first[X][:, 0])
    gained = second[X].diff("time").values.ravel()
    assert_distribution(gained, stats.poisson(10))
    assert_mean((gained - 10) * (first[X].values.ravel() - 10), 0)
    assert (second.start, second.seed, second.parameters) == (1, 4, {"death": 0})
    assert first.resume([1, 2]) == second
    for seed in 5, None:
        assert (first.resume([1, 2], seed=seed)[X] != second[X]).any()


def test_new_values_and_sweeps_join_the_old(tmp_path):
    given = {"made": [10, 30], "wait": 1}
    first = sk.simulate(FIRINGS, [1], runs=3000, seed=5, parameters=given)
    second = first.resume([1, 2, 3], parameters={"made": 0, "bursts": [0, 1, 2]}, initial={"B": 7})
    assert second[M].dims == ("made", "bursts", "run", "time")
    assert (second["B"] == 7).all()
    assert not second[P].sel(bursts=0).any()
    for made in 10, 30:
        left = made * (1 - math.exp(-1)) * math.exp(-1)
        assert_distribution(second[M].sel(made=made, bursts=2, time=3), stats.poisson(left))
    second.save(tmp_path / "second.nc")
    third = sk.load_result(tmp_path / "second.nc").resume([40])
    assert third == second.resume([40])
    assert not third[M].any()


def test_a_new_value_replaces_one_that_an_event_set():
    first = sk.simulate(DELAYED_EVENTS, [5], parameters={"rate": 3})
    assert first.resume([6], record="rate")["rate"] == 6
    assert first.resume([6], record="rate", parameters={"rate": 1})["rate"] == 1


def test_runs_that_have_stopped_stay_so():
    first = sk.simulate(EVERYTHING, [5], runs=200, seed=6, **WATCHED)
    second, stopped = first.resume([5, 6]), first.stop_times.notnull().values
    assert 0 < stopped.sum() < second.stop_times.count()
    assert_array_equal(second.stop_times[stopped], first.stop_times[stopped])
    assert_array_equal(second.counts[stopped, 1], first.counts[stopped, 0])
    assert_array_equal(second.fired[:, 1].sum("reaction") == 0, stopped)
    assert (first.resume([6], initial={P: 41}).stop_times[~stopped] == 5).all()
    with pytest.raises(ValueError, match="runs that have stopped stay so"):
        first.resume([6], stop=None)


@pytest.fixture(params=["threads", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
        return
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    options["scheduler_kwargs"] = {"dashboard": False}
    with distributed.Client(host="127.0.0.1", set_as_default=False, **options) as client:
        yield client


def test_executors_give_the_same_results_summaries_and_legs(executor):
    options = {"runs": 150, "seed": 7, "parameters": {"wait": [1, 2]}, "record": NAMES, **WATCHED}
    for function in sk.summarize, sk.simulate:
        here = function(EVERYTHING, [2, 4], threads=1, **options)
        assert function(EVERYTHING, [2, 4], executor=executor, **options) == here
    assert pickle.loads(pickle.dumps(here)).resume([6], executor=executor) == here.resume([6])


def test_what_cannot_be_resumed_is_refused():
    result = sk.simulate(FIRINGS, [1], runs=2, seed=8, parameters={"made": [10, 20]})
    for options, message in [
        ({"times": [0.5, 2]}, "have reached time 1.0, so they cannot go on to 0.5"),
        ({"times": 1}, "the end time 1.0 must be after the start"),
        ({"start": 0}, "takes no other start"),
        ({"runs": 3}, "the result's 2 runs, not 3"),
        ({"parameters": {"made": [1, 2]}}, "'made' is swept already"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.resume(**{"times": [2], **options})
    with pytest.raises(ValueError, match="did not record 'A', 'B', 'G'"):
        sk.simulate(FIRINGS, [1], record=[M, P]).resume([2])
    result._arrays["delays"][0, 1] = 10**6
    with pytest.raises(ValueError, match="waiting delays are damaged"):
        result.resume([2])
    del result._arrays["delays"]
    with pytest.raises(ValueError, match="needs the state of the model's events"):
        result.resume([2])
