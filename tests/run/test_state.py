"""The state of runs as a value."""

import math
import pickle
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import symkin as sk
from tests.experiments import DELAYED_EVENTS, EVERYTHING, FIRINGS, M, P, X
from tests.sampling import SIGMAS, SMALLEST_P, assert_distribution, assert_mean

RUNS = 4000
# Fixed-step methods refuse delayed reactions and `stop`.
EXACT_FIRINGS = pytest.mark.parametrize("start", ["ssa", "adaptive", "tabled"], indirect=True)


@pytest.fixture(params=["ssa", "adaptive", "tabled", "tr-tr"])
def start(request):
    """Starts the runs of a model, with each kind of stepper."""
    if request.param == "tabled":
        request.getfixturevalue("forced")
    method = request.param.replace("tabled", "ssa")
    options = {"tau": 0.005, "check": False} if method == "tr-tr" else {}
    return lambda model, *runs, **more: sk.compile(model, method).start(*runs, **options, **more)


@pytest.mark.slow
def test_ten_advances_have_the_distribution_of_one(start, birth_death):
    state = start(birth_death, RUNS, seed=1)
    for time in np.linspace(0.1, 1, 10):
        state = state.advance(time)
    assert (state.time == 1).all()
    assert_distribution(state[X], stats.poisson(10 * (1 - math.exp(-1))))
    copies = state.take([0] * RUNS).advance(2)[X]
    assert_mean(copies, 10 + (state[X][0] - 10) * math.exp(-1))
    assert abs(np.corrcoef(copies[::2], copies[1::2])[0, 1]) < SIGMAS / math.sqrt(RUNS / 2)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["adaptive", "tr-tr"], indirect=True)
def test_so_they_do_where_runs_leap(start, birth_death):
    state, mean = (
        start(birth_death, RUNS, seed=1, parameters={"birth": 1e5}),
        1e5 * (1 - 1 / math.e),
    )
    for time in np.linspace(0.1, 1, 10):
        state = state.advance(time).take(slice(None, None, -1))
    assert state.steps.max() < mean / 10
    assert_mean(state[X], mean)
    assert_mean((state[X] - mean) ** 2, mean)


@pytest.mark.slow
@EXACT_FIRINGS
def test_so_they_do_with_draws_events_and_delays(start):
    once = start(EVERYTHING, RUNS, seed=1).advance(5)
    state = start(EVERYTHING, RUNS, seed=2)
    for time in np.linspace(0.5, 5, 10):
        state = state.advance(time)
    assert (state["ticks"] == 10).all()
    for name in "M", "P", "doses", "made":
        assert stats.ks_2samp(once[name], state[name]).pvalue > SMALLEST_P, name


@pytest.mark.slow
@EXACT_FIRINGS
def test_copies_share_their_past_and_have_independent_futures(start):
    """What is begun by time 1 arrives from 3 to 4, and what is begun later does so after 4."""
    past = start(FIRINGS, 5, seed=1, parameters={"made": 40}).advance(1)
    begun = np.diff(past._states.delays_from)
    assert len(set(begun)) > 2
    assert not past[M].any()
    copies = past.take(np.repeat([3, 1], RUNS)).advance(4, parameters={"made": 0})
    for original, made in zip((3, 1), copies[M].reshape(2, RUNS), strict=True):
        delays = past.take([original])._states.delays[:, 0]
        assert len(delays) == begun[original]
        assert_mean(made, np.exp(delays - 4).sum())
        assert abs(np.corrcoef(made[::2], made[1::2])[0, 1]) < SIGMAS / math.sqrt(RUNS / 2)


@pytest.mark.slow
def test_copies_keep_their_triggers_and_waiting_events(start):
    """At 2.5 the pulse has begun: it must not trigger again, and its events must still come."""
    whole = start(DELAYED_EVENTS, 1, seed=1).advance(8)
    copies = start(DELAYED_EVENTS, 2, seed=1, parameters={"rate": 1}).advance(2.5).take([1, 1, 0])
    later = copies.advance(8)
    for name in "early", "late", "brief", "doses":
        assert (later[name] == whole[name]).all(), name
    assert (later["rate"] == 2).all()


def test_a_state_never_changes_and_repeats_its_future(birth_death):
    state = sk.compile(birth_death).start(50, seed=1).advance(1)
    counts = state.counts.copy()
    later = state.advance(2)
    assert_array_equal(state.counts, counts)
    assert_array_equal(state.advance(2).counts, later.counts)
    assert_array_equal(pickle.loads(pickle.dumps(state)).advance(2).counts, later.counts)
    assert (state.take(range(50)).advance(2).counts != later.counts).any()
    for values in state.counts, state["X"], state.time:
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 1


def test_it_has_the_runs_of_simulate_and_of_resume(birth_death):
    stepper, options = sk.compile(birth_death), {"seed": 3, "start": 1, "initial": {X: 7}}
    result = stepper.simulate([2], runs=40, **options)
    state = stepper.start(40, **options).advance(2)
    assert_array_equal(state.counts, result.counts[:, -1])
    assert_array_equal(state["scaled"], result["scaled"][:, -1])
    assert_array_equal(state.steps, result.steps)
    assert_array_equal(result.state.counts, state.counts)
    assert_array_equal(result.state.advance(3)[X], result.resume([3])[X][:, -1])


def test_the_state_of_a_sweep_has_each_point_with_its_values(birth_death):
    result = sk.simulate(birth_death, [1], runs=3, seed=1, parameters={"birth": [0, 1000]})
    state = result.state
    assert state["birth"].tolist() == [0, 0, 0, 1000, 1000, 1000]
    assert_array_equal(state[X], result[X].values.ravel())
    assert (state.take([5, 0]).advance(2)[X] > 0).tolist() == [True, False]


def test_values_for_each_run_go_with_it(birth_death):
    state = sk.compile(birth_death).start(parameters={"birth": [0, 1e3, 0]}, initial={X: [1, 2, 3]})
    state = state.take([False, True, True]).take(slice(None, None, -1))
    assert (len(state), state[X].tolist(), state["birth"].tolist()) == (2, [3, 2], [0, 1e3])
    state = state.advance(1, parameters={"death": [0, 1]}).take([0, 0, -1]).advance(2)
    assert state[X][:2].tolist() == [3, 3]
    assert state[X][2] > 500
    assert state["death"].tolist() == [0, 0, 1]


LEVEL, RATE = sk.parameters("level rate")
CLIMB = sk.Model([sk.Reaction(0, X, RATE)], {X: 0}, {RATE: 1, LEVEL: 2})


@pytest.mark.slow
@EXACT_FIRINGS
def test_a_stopped_run_keeps_its_time_and_goes_on_from_it(start):
    state = start(CLIMB, RUNS, seed=1, stop=X >= LEVEL).advance(100)
    assert state.stopped.all()
    assert_mean(state.time, 2)
    assert_array_equal(state.advance(200).time, state.time)
    assert_array_equal(state.advance(200, parameters={RATE: 2}).time, state.time)
    higher = state.advance(100, parameters={LEVEL: 5})
    assert stats.kstest(higher.time - state.time, stats.gamma(3).cdf).pvalue > SMALLEST_P
    free = higher.advance(40, parameters={LEVEL: 1e9})
    assert not free.stopped.any()
    assert_mean(free[X], 40)


@pytest.mark.slow
def test_continuous_variables_go_on_from_a_stop():
    model = CLIMB.replace(derivatives={RATE: RATE})
    state = sk.compile(model).start(RUNS, seed=1, stop=RATE >= LEVEL).advance(0.5).advance(2)
    assert state.time == pytest.approx(math.log(2))
    state = state.take(slice(None, None, -1)).advance(2, parameters={LEVEL: 100})
    assert state[RATE] == pytest.approx(math.exp(2))
    assert_mean(state[X], math.exp(2) - 1)


def test_a_run_that_stops_among_the_events_of_an_instant_has_the_rest_later():
    A, B, C = sk.species("A B C")
    events = [
        sk.Event(sk.every(1), {A: A + 1}),
        sk.Event(sk.every(1), {B: B + A}, values_at_trigger=True),
        sk.Event(sk.every(1), {C: C + 1}, delay=1),
    ]
    model = sk.Model([], {A: 0, B: 0, C: 0}, {LEVEL: 0}, events=events)
    expected = sk.compile(model).start(stop=A + sk.time < LEVEL).advance(5.5)
    assert expected.counts.tolist() == [[5, 10, 4]]
    state = sk.compile(model).start(stop=A + sk.time >= LEVEL)
    for level in 1, 2, 3.5, 4, 5, 6, 8, 100:
        assert state.stopped.all()
        state = state.take([0]).advance(5.5, parameters={LEVEL: level})
    assert_array_equal(state.counts, expected.counts)


def test_short_work_starts_no_thread_and_builds_no_xarray(birth_death, monkeypatch):
    stepper = sk.compile(birth_death)
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    monkeypatch.setattr("xarray.DataArray.__init__", lambda *_: pytest.fail("an xarray was built"))
    monkeypatch.setattr("symkin.run.workers.threads.SHORT_SECONDS", 60)  # for a busy machine
    assert stepper.start(100, seed=1).advance(1).take([1, 1]).advance(2).counts.shape == (2, 1)


def test_work_that_proves_long_is_made_again_on_threads(birth_death, monkeypatch):
    state, started = sk.compile(birth_death).start(2000, seed=1), []
    monkeypatch.setattr("symkin.run.workers.threads.SHORT_SECONDS", 60)
    inline = state.advance(50)
    monkeypatch.setattr("symkin.run.workers.threads.SHORT_SECONDS", 1e-9)
    monkeypatch.setattr("symkin.run.workers.threads._seconds_per_run", {})
    real = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(1) or real(self))
    assert_array_equal(state.advance(50).counts, inline.counts)
    assert started


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda s: s.advance(0.5), ValueError, "reached time 1.0"),
        (lambda s: s.advance(math.inf), ValueError, "finite"),
        (lambda s: s.advance([2, 3]), TypeError, "one number"),
        (lambda s: s.advance(2, parameters={"birth": [1, 2]}), ValueError, "there are 3 runs"),
        (lambda s: s.advance(2, parameters={"brith": 1}), ValueError, "'birth'"),
        (lambda s: s.advance(2, parameters={"birth": -1}), sk.ModelError, "not negative"),
        (lambda s: s.take([3]), IndexError, "no run 3 among 3"),
        (lambda s: s.take([]), ValueError, "at least one run"),
        (lambda s: s.take([0.5]), TypeError, "whole numbers"),
        (lambda s: s.take([True, False]), TypeError, "mask over the 3 runs"),
        (lambda s: s["Y"], KeyError, "not a species"),
        (lambda s: sk.State(), TypeError, "start"),
    ],
)
def test_wrong_calls(birth_death, call, error, words):
    with pytest.raises(error, match=words):
        call(sk.compile(birth_death).start(3, seed=1).advance(1))


def test_a_formula_follows_new_parameters_with_the_runs_own_draws(tmp_path):
    k, c, K, mu, m, kept = sk.parameters("k c K mu m kept")
    values = {k: sk.random.uniform(9, 11), c: 1, K: k * c, mu: 0, m: c + sk.random.normal(mu, 1)}
    event = sk.Event(sk.time > 0.5, {kept: 7})
    model = sk.Model([sk.Reaction(0, X, K)], {X: 0}, values | {kept: 3}, events=[event])
    first = sk.simulate(model, [1], runs=RUNS, seed=1, record=[X, k, K, m, kept])
    first.save(tmp_path / "first.nc")
    off = sk.load_result(tmp_path / "first.nc").resume([2], parameters={c: 0})
    assert_array_equal(off[X], first[X])
    assert_array_equal(off[k], first[k])
    assert np.allclose(off[m].values, first[m].values - 1)
    state = off.state.advance(3, parameters={c: 2, mu: np.repeat([0, 50], RUNS // 2)})
    assert_array_equal(state[K], 2 * first[k][:, 0])
    assert (state[kept] == 7).all()
    same, drawn_again = state[m].reshape(2, -1)
    assert np.allclose(same, first[m].values[: RUNS // 2, 0] + 1)
    assert_mean(drawn_again, 52)
    assert_array_equal(state.advance(4, parameters={mu: state[mu]})[m], state[m])


@pytest.mark.slow
def test_waiting_delays_are_compact_and_too_many_are_refused(monkeypatch):
    options = {"runs": 1000, "seed": 1, "parameters": {"made": 3000}}
    # They take 209 MB, and as much again while their blocks are joined.
    monkeypatch.setattr("symkin.run.machine.free_memory", lambda: 300e6)
    with pytest.raises(ValueError, match=r"waiting delays of .* runs.*MB.*summarize"):
        sk.simulate(FIRINGS, [2.9], **options)
    assert sk.simulate(FIRINGS, [2.9], record=P, **options).steps.min() > 8000
    result = sk.simulate(FIRINGS, [2.9], **options | {"runs": 100})
    assert result._arrays["delays"].shape == (result.steps.sum(), 3)
