"""First passage, against closed forms and against sums that never subtract."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk
from symkin.passage.scores import gap_of
from tests.sampling import SIGMAS

X, Y = sk.species("X Y")
birth, death, split, low, high = sk.parameters("birth death split low high")
MODEL = sk.Model(
    [*sk.reversible(0, X, birth, death), sk.Reaction(X, 2 * X, split)],
    {X: 40},
    {birth: 1, death: 0.025, split: 0, low: -1, high: 80},
)
LEAVES = (low >= X) | (high <= X)
slow = pytest.mark.slow


def master(times, model=MODEL, condition=LEAVES, **options):
    return sk.first_passage(model, condition, times, **options)


def by_uniformization(goal, times):
    """The chance that MODEL has got from 40 to the goal, as a sum of positive terms."""
    x, p, passed = np.arange(goal), np.eye(goal)[40], [0.0]
    fastest = 1 + 0.025 * goal
    for _ in range(2000):
        passed.append(passed[-1] + p[-1] / fastest)
        up, down = np.append(0, p[:-1]), np.append((0.025 * x * p)[1:], 0)
        p = (up + down + 0.025 * (goal - x) * p) / fastest
    return stats.poisson(fastest * np.array(times)[:, None]).pmf(np.arange(2001)) @ passed


def assert_within_errors(passage, exact):
    assert (abs(passage.probability - exact) < SIGMAS * passage.error).all()


@slow
@pytest.mark.parametrize(("goal", "last"), [(80, 2.985961e-7), (104, 1e-16), (200, 1e-71)])
def test_the_bound_holds_and_is_small_beside_every_probability(goal, last):
    passage = master(100, parameters={high: goal})
    exact = by_uniformization(goal, passage.times)
    assert 0.01 < exact[-1] / last < 100 and passage.probability[0] == passage.error[0] == 0
    assert (abs(passage.probability - exact) <= passage.error).all()
    assert (passage.error <= 2e-6 * exact.clip(1e-280)).all()  # the least that is followed


@slow
def test_many_states_relax_the_default_tolerance(monkeypatch):
    monkeypatch.setattr("symkin.passage.absorbing.MOST_FOR_FINE", 50)
    relaxed, held = master([100]), master([100], tolerance=1e-6)
    assert held.error < 1e-6 * held.probability < relaxed.error < 1e-3 * held.probability
    assert abs(relaxed.probability - by_uniformization(80, [100])) <= relaxed.error


@slow
def test_a_futile_cycle_has_its_known_probability():
    S1, S2, S3, S4, S5, S6 = sk.species("S1:7")
    reactions = [*sk.reversible(S1 + S2, S3, 1, 1), sk.Reaction(S3, S1 + S5, 0.1)]
    reactions += [*sk.reversible(S4 + S5, S6, 1, 1), sk.Reaction(S6, S4 + S2, 0.1)]
    model = sk.Model(reactions, {S1: 1, S4: 1, S2: 50, S5: 50})
    assert master([100], model, S5 <= 25).probability == pytest.approx(1.738153e-7, rel=1e-6)


@slow
@pytest.mark.filterwarnings("error")
def test_mean_times_have_their_closed_forms():
    decay = master([1], parameters={birth: 0, low: 0}, start=-3)
    assert decay.mean_time == pytest.approx((1 / np.arange(1, 41)).sum() / 0.025, rel=1e-9)
    law, rising = stats.poisson(40), np.arange(40, 250)
    goals = np.array([41, 80, 250])
    exact = np.cumsum(law.cdf(rising) / law.pmf(rising))[goals - 41]
    np.testing.assert_allclose(master([1], parameters={high: goals}).mean_time, exact, rtol=1e-8)
    falling = np.arange(1, 41)
    exact = (law.sf(falling - 1) / law.pmf(falling) / (0.025 * falling)).sum()
    assert master([1], parameters={low: 0, high: 1e15}).mean_time == pytest.approx(exact, rel=1e-8)
    branching = {birth: 0, death: 1, split: 0.5, low: 0, high: 1e15}
    found = master([1], parameters=branching, initial={X: 1}).mean_time
    assert found == pytest.approx(2 * np.log(2), rel=1e-8)


@slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "ever"),
    [
        ({split: 2, low: 0, high: 1e15}, 2.0**-3),  # the others grow for ever
        ({split: 0.5, high: 50}, 7 / (2.0**50 - 1)),  # the others die out
        ({split: 0}, 0),
    ],
)
def test_a_passage_that_is_not_certain_has_no_finite_mean(values, ever):
    passage = master(np.inf, parameters={birth: 0, death: 1} | values, initial={X: 3})
    assert passage.probability.item() == pytest.approx(ever, rel=1e-6, abs=0)
    assert passage.mean_time == np.inf


@slow
@pytest.mark.parametrize("method", ["master", "ssa", "splitting"])
def test_a_condition_that_holds_at_the_start(method):
    passage = master([0, 1], parameters={high: 40}, method=method)
    assert (passage.probability == 1).all() and passage.mean_time == 0


@slow
def test_one_burst_may_get_there_and_some_runs_start_there():
    burst = sk.Reaction(0, {X: sk.random.geometric(0.5) - 1}, 1)
    model = sk.Model([burst], {X: sk.random.poisson(low)}, {low: 0, high: 200})
    counts = np.arange(1, 300)
    exact = stats.poisson(1).pmf(counts) @ stats.nbinom(counts, 0.5).sf(199)
    assert exact < 1e-45
    assert master([1], model, high <= X).probability == pytest.approx(exact, rel=1e-5, abs=0)
    at_once = master([0], model, high <= X, parameters={low: 3, high: 2})
    assert at_once.probability == pytest.approx(stats.poisson(3).sf(1))


# Births alone, whose counts are Poisson: at a rate that rises, and then one that an event sets.
TIMED = sk.Model(
    [sk.Reaction(0, X, birth * sk.time + split)],
    {X: 0},
    {birth: 1, split: 0, high: 20},
    events=[sk.Event(sk.time >= 2, {birth: 0, split: 1, X: X + 1})],
)


@slow
def test_rates_that_read_the_time_and_events():
    times = np.array([1, 2, 3])
    exact = stats.poisson([0.5, 2, 3]).sf([19, 18, 18])
    passage = master(times, TIMED, high <= X)
    assert (abs(passage.probability - exact) <= passage.error).all()
    assert (passage.error < 2e-6 * exact).all()
    first = master(times, TIMED, high <= X, parameters={high: 1})
    assert first.mean_time == pytest.approx(
        np.sqrt(2 * np.pi) * (stats.norm.cdf(2) - 0.5), rel=1e-6
    )
    split_runs = master(times, TIMED, high <= X, method="splitting", seed=1)
    assert abs(split_runs.probability[-1] - exact[-1]) < SIGMAS * split_runs.error[-1]
    assert (split_runs.error > 0).all()


@slow
def test_the_mean_time_under_a_rate_that_never_comes_to_rest():
    model = sk.Model([sk.Reaction(X, 0, 1 + sympy.cos(sk.time))], {X: 1})
    t = np.linspace(0, 60, 600_001)
    left = np.exp(-t - np.sin(t))
    assert master([1], model, X < 1).mean_time == pytest.approx((left.sum() - 0.5) * t[1], rel=1e-5)


@slow
def test_a_condition_counts_though_an_event_undoes_it_at_once():
    model = sk.Model([sk.Reaction(0, X, 1)], {X: 0}, events=[sk.Event(X >= 3, {X: 0})])
    exact = stats.gamma(3).cdf([1, 4])
    np.testing.assert_allclose(master([1, 4], model, X > 2).probability, exact, rtol=1e-6)
    assert_within_errors(master([1, 4], model, X > 2, method="ssa", seed=1), exact)


@slow
def test_runs_are_counted():
    options = {"method": "ssa", "parameters": {high: [45, 50]}, "seed": 1, "runs": 4000}
    passage = master([5, 50, 1e9], **options)
    exact = np.array([[*by_uniformization(goal, [5, 50]), 1] for goal in (45, 50)])
    assert_within_errors(passage, exact)
    np.testing.assert_allclose(
        passage.error[:, 1], np.sqrt(exact * (1 - exact) / 4000)[:, 1], rtol=0.1
    )
    means = master([1], parameters=options["parameters"]).mean_time
    assert (abs(passage.mean_time - means) < SIGMAS * passage.mean_time_error).all()
    unseen = master([1], method="ssa", runs=100, seed=1)
    assert unseen.probability == 0 and unseen.error == pytest.approx(0.01, rel=0.01)
    with pytest.warns(sk.AccuracyWarning, match="some runs had not passed"):
        assert np.isnan(unseen.mean_time)


@slow
def test_splitting_is_unbiased_and_its_errors_are_right():
    options = {"method": "splitting", "parameters": {high: 60}, "relative_error": 0.2}
    found = [master([20], seed=seed, **options) for seed in range(200)]
    values, errors = np.array([(p.probability.item(), p.error.item()) for p in found]).T
    exact = by_uniformization(60, [20]).item()
    assert exact < 1e-3 and (errors <= 0.2 * values).all()
    assert abs(values.mean() - exact) < SIGMAS * stats.sem(values)
    assert np.mean(abs(values - exact) <= 1.96 * errors) >= 0.88


@slow
def test_splitting_repeats_with_its_seed_wherever_it_runs():
    options = {"method": "splitting", "parameters": {high: [55, 60]}}
    first = master([10, 20], **options, seed=np.random.default_rng(1))
    assert_within_errors(first, [by_uniformization(goal, [10, 20]) for goal in (55, 60)])
    with ThreadPoolExecutor(2) as pool:
        again = master([10, 20], **options, seed=first.seed, executor=pool)
    assert again.probability.equals(first.probability)


@slow
def test_splitting_foresees_what_delays_will_bring():
    model = sk.Model([sk.Reaction(0, X, 1, delay=2)], {X: 0})
    passage = master([5], model, X >= 15, method="splitting", seed=1)
    assert_within_errors(passage, stats.poisson(3).sf(14))


@slow
def test_splitting_climbs_a_score_that_reads_the_time():
    options = {"parameters": {high: 60}, "score": X - sk.time / 4, "seed": 1}
    assert_within_errors(master([20], method="splitting", **options), by_uniformization(60, [20]))


@slow
@pytest.mark.parametrize("values", [{birth: 0}, {high: 1e6}])
def test_a_condition_that_no_run_approaches_is_an_error(values):
    with pytest.raises(sk.SimulationError, match="no run approaches .* may never hold"):
        master([1], method="splitting", parameters={low: -1e9} | values, seed=1)


@slow
def test_a_passage_prints_pickles_and_draws():
    with ProcessPoolExecutor(1) as pool:
        passage = pickle.loads(pickle.dumps(master([50, 100], executor=pool)))
    assert "probability by 100: 2.985961e-07" in repr(passage)
    assert passage.mean_time == master([1]).mean_time
    assert list(passage.to_dataframe()) == ["probability", "error"]
    assert list(passage.plot().lines[0].get_ydata()) == list(passage.probability)
    plt.close("all")


def test_the_default_score_is_the_gap():
    assert gap_of(X >= 80) == X - 80 and gap_of(X < Y) == Y - X
    assert gap_of(sympy.Eq(X, 3)) == -abs(X - 3)
    both = (X > 5) & (Y <= 0)
    assert gap_of(both) == sympy.Min(X - 5, 0) + sympy.Min(-Y, 0)
    assert gap_of(~both) == sympy.Max(5 - X, Y)


DELAYED = sk.Model([sk.Reaction(0, X, 1, delay=1)], {X: 0})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"model": DELAYED}, sk.ModelError, 'has a delay.*"ssa" and "splitting" can'),
        ({"condition": sk.time < X}, sk.ModelError, 'both counts and the time.*"splitting" can'),
        ({"condition": Y > 1}, ValueError, "the condition uses 'Y'"),
        ({"condition": X == 1}, sk.ModelError, "the condition is always False"),
        ({"method": "spliting"}, ValueError, "one of master, ssa, splitting"),
        ({"runs": 10}, ValueError, "runs is an option of \"ssa\", not of the method 'master'"),
        ({"method": "splitting", "score": Y}, ValueError, "score uses 'Y'"),
        ({"method": "splitting", "relative_error": 0}, ValueError, "must be above zero"),
        ({"method": "ssa", "times": np.inf}, ValueError, "times must be finite"),
    ],
)
def test_what_is_refused_before_compiling(options, error, message, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(error, match=message):
        sk.first_passage(**{"model": MODEL, "condition": X > 50, "times": 1} | options)
