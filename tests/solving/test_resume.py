"""Going on from a solution, against closed forms and against one solution of the whole."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import symkin as sk

pytestmark = pytest.mark.slow

M, P, X, Y = sk.species("M P X Y")
a, b, k, limit = sk.parameters("a b k limit")
METHODS = "ode", "lna", "moments", "master"
BIRTHS = sk.Model(sk.reversible(0, X, b, 1), {X: sk.random.poisson(3)}, {a: 10, b: 2 * a})
GENE = sk.Model(
    [*sk.reversible(0, M, k, 1), sk.Reaction(M, M + P, 2), sk.Reaction(P, 0, 1)],
    {},
    {k: 1},
    events=[sk.Event(sk.time >= 1, {k: k + 2, P: P + 5}), sk.Event(sk.every(2), {M: M + 1})],
)


def reloaded(solution, path):
    solution.save(path / "solution.nc")
    return pickle.loads(pickle.dumps(sk.load_result(path / "solution.nc")))


@pytest.mark.parametrize("method", METHODS)
def test_a_steady_state_relaxes_to_the_next(method, tmp_path):
    steady = sk.solve(BIRTHS, np.inf, method=method, parameters={a: 10})
    times = np.array([0, 0.5, 2, np.inf])
    after = steady.resume(times, parameters={a: 40})
    mean = 80 - 60 * np.exp(-times)
    np.testing.assert_allclose(after[X], mean, rtol=2e-7)
    if method != "ode":
        np.testing.assert_allclose(after.var()["X"], mean, rtol=1e-6)
    if method == "master":
        table = after.distribution(X)
        errors = abs(table - stats.poisson(mean[:, None]).pmf(table["count"])).sum("count")
        assert (errors < after.lost + 1e-8).all()
    assert reloaded(steady, tmp_path).resume(times, parameters={a: 40}) == after
    assert after.parameters == {"a": 40} and after.start == 0
    later = steady.resume(times + 7, parameters={a: 40}, start=7)
    np.testing.assert_allclose(later[X], mean, rtol=2e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pause", [0.5, 1, 2])
def test_a_pause_changes_nothing(method, pause, tmp_path):
    """Events fire once, and what is not recorded goes on too."""
    whole = sk.solve(GENE, [3, 4], method=method, record=P)
    first = reloaded(sk.solve(GENE, [pause], method=method, record=P), tmp_path)
    parts = first.resume([2.5]).resume([3, 4])
    np.testing.assert_allclose(parts[P], whole[P], rtol=1e-6)
    if method != "ode":
        np.testing.assert_allclose(parts.var()["P"], whole.var()["P"], rtol=1e-6)


def test_a_parameter_that_an_event_has_set_stays_unless_it_is_given():
    first = sk.solve(GENE, [1], record=[M, k])
    assert first.resume([1.5])[k] == 3 and first.resume([1.5], parameters={k: 7})[k] == 7


def test_a_delayed_event_goes_on_waiting(tmp_path):
    event = sk.Event(X > 1, {Y: X}, delay=2, values_at_trigger=True)
    model = sk.Model([sk.Reaction(0, X, 1)], {X: 0, Y: 0}, events=[event])
    after = reloaded(sk.solve(model, [2]), tmp_path).resume([2.9, 3.1])
    np.testing.assert_allclose(after[Y], [0, 1], atol=1e-7)


def test_new_parameters_set_off_events_in_the_states_where_they_turn_true():
    events = [sk.Event(limit <= X, {Y: Y + 1})]
    model = sk.Model([sk.Reaction(0, X, 1)], {X: 0, Y: 0}, {limit: 4}, events=events)
    after = sk.solve(model, [3], method="master").resume([3], parameters={limit: 2})
    assert after[Y].item() == pytest.approx(stats.poisson(3).sf(1), abs=1e-7)


@pytest.mark.parametrize("method", ["ode", "master"])
def test_sweeps_go_on_and_gain_dimensions(method):
    first = sk.solve(BIRTHS, [1], method=method, initial={X: [0, 50]})
    with ThreadPoolExecutor(2) as pool:
        after = first.resume([2], parameters={a: [1, 2, 3]}, executor=pool)
    before, b_values = 20 + (np.array([[0], [50]]) - 20) / np.e, np.array([2, 4, 6])
    np.testing.assert_allclose(after[X][..., 0], b_values + (before - b_values) / np.e, rtol=1e-6)


def test_points_that_have_failed_stay_so():
    model = sk.Model([sk.Reaction(2 * X, 3 * X, k)], {X: 2}, {k: 1})
    with pytest.warns(sk.FailureWarning):
        after = sk.solve(model, [2], parameters={k: [0.1, 1]}, on_failure="mark").resume([5])
    assert list(after.failed) == [False, True] and after[X][0] == pytest.approx(4)


def test_what_cannot_go_on():
    solution = sk.solve(BIRTHS, [1])
    with pytest.raises(ValueError, match="has reached time 1.0, so it cannot go on to 0.5"):
        solution.resume([0.5, 2])
    with pytest.raises(ValueError, match="only after a steady state"):
        solution.resume([2], start=0)
    released = {name: v for name, v in solution._arrays.items() if not name.startswith("final")}
    with pytest.raises(ValueError, match="did not keep; solve again"):
        sk.Solution(solution._settings, released).resume([2])


@pytest.mark.parametrize("method", METHODS[:3])
def test_means_may_start_from_fractions(method, tmp_path):
    solution = sk.solve(BIRTHS, [1], method=method, initial={X: [3.333, 0.5]})
    np.testing.assert_allclose(solution[X][:, 0], 20 - np.array([16.667, 19.5]) / np.e, rtol=1e-7)
    assert reloaded(sk.solve(BIRTHS, [0], method=method, initial={X: 0.5}), tmp_path).initial == {
        "X": 0.5
    }
    for amount in -0.5, np.nan, np.inf:
        with pytest.raises(sk.ModelError, match="initial amount of 'X'"):
            sk.solve(BIRTHS, 1, method=method, initial={X: amount})
    with pytest.raises(sk.ModelError, match="whole number"):
        sk.solve(BIRTHS, 1, method="master", initial={X: 3.333})
