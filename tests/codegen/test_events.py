import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk
from tests.sampling import assert_distribution, assert_mean

pytestmark = pytest.mark.slow

X, Y, Z = sk.species("X Y Z")
k, level, when, fired_at = sk.parameters("k level when fired_at")
t = sk.time
METHODS = [("ssa", None), ("tr-tr", 0.3)]

SWITCHED = sk.Model(
    [sk.Reaction(0, X, k)],
    {X: 0, Y: 0, Z: 0},
    {k: 10, level: 1e9, when: 1e9, fired_at: -1},
    observables={"rate": k, "moment": fired_at},
    events=[
        sk.Event(t >= when, {k: 3 * k, Y: X, fired_at: t}),
        sk.Event(level <= X, {X: 0, Z: Z + 1}),
    ],
)


@pytest.mark.parametrize("method", ["ssa", "explicit", "tr-tr", "taylor2-0.5"])
def test_a_timed_event_changes_a_rate_at_its_exact_time(method):
    tau = None if method == "ssa" else 0.7
    options = {"method": method, "tau": tau, "runs": 20_000, "seed": 1}
    result = sk.simulate(SWITCHED, [1, 2], parameters={when: 1.25}, **options)
    assert (result["moment"].sel(time=2) == 1.25).all()
    assert result["rate"].values[0].tolist() == [10, 30]
    assert_distribution(result["Y"].sel(time=2), stats.poisson(12.5))
    assert_distribution(result["X"].sel(time=2), stats.poisson(12.5 + 22.5))


def test_a_state_event_is_exact_in_the_ssa():
    result = sk.simulate(SWITCHED, [1, 5], parameters={level: 7}, runs=20_000, seed=2)
    assert result["X"].max() == 6
    assert_distribution((7 * result["Z"] + result["X"]).sel(time=5), stats.poisson(50))


def test_a_state_event_is_checked_after_each_leap():
    options = {"method": "explicit", "tau": 1, "runs": 20_000, "seed": 3}
    result = sk.simulate(SWITCHED, [4], parameters={level: 1, k: 0.5}, **options)
    assert (result["X"] == 0).all()
    assert_distribution(result["Z"], stats.binom(4, 1 - np.exp(-0.5)))


@pytest.mark.parametrize(("method", "tau"), METHODS)
def test_clock_conditions_need_no_firings(method, tau):
    names = strict, start, kept, waves, instant, days, ticks = sk.species("n:7")
    model = sk.Model(
        [],
        dict.fromkeys(names, 0),
        {when: 1},
        events=[
            sk.Event(t > 2, {strict: 1}),
            sk.Event(t > 0, {start: 1}),
            sk.Event(t >= 0, {kept: 1}),
            sk.Event(sympy.sin(2 * sympy.pi * t) > 0.999999, {waves: waves + 1}),
            sk.Event(sympy.Eq(t, 3), {instant: instant + 1}),
            sk.Event(sympy.Mod(t, 2) >= 1.5, {days: days + 1}),
            sk.Event(t >= when, {ticks: ticks + 1, when: when + 0.1}),
        ],
    )
    counts = sk.simulate(model, [0, 1.3, 2, 10], method=method, tau=tau, runs=3).counts
    assert (counts == counts[0]).all()
    assert counts[0].values.T.tolist() == [
        [0, 0, 1, 1],
        [1, 1, 1, 1],
        [0, 0, 0, 0],
        [0, 2, 2, 10],
        [0, 0, 0, 1],
        [0, 0, 1, 5],
        [0, 4, 11, 91],
    ]


@pytest.mark.parametrize(("method", "tau"), METHODS)
def test_events_at_one_instant(method, tau):
    early, late, dropped, chained, first = sk.species("early late dropped chained first")
    model = sk.Model(
        [],
        {X: 1, Y: 2, early: 0, late: 0, dropped: 0, chained: 0, first: 0},
        events=[
            sk.Event(t >= 1, {X: Y, Y: X}),
            sk.Event(t >= 1, {early: X}, values_at_trigger=True),
            sk.Event(t >= 1, {late: X}),
            sk.Event((t >= 1) & (X < 2), {dropped: 1}, persistent=False),
            sk.Event(late > 0, {chained: late + 5}),
            sk.Event(X > 0, {first: first + 1}, at_start=True),
        ],
    )
    counts = sk.simulate(model, [0, 1], method=method, tau=tau).counts
    assert counts[0].values.tolist() == [[1, 2, 0, 0, 0, 0, 1], [2, 1, 1, 2, 0, 7, 1]]


def test_an_event_triggered_twice_before_its_turn_runs_twice_or_is_an_error():
    runs, copy = sk.species("runs copy")
    model = sk.Model(
        [],
        {X: 0, runs: 0, copy: 0},
        {k: 0},
        events=[
            sk.Event(t >= 1, {X: 1}),
            sk.Event((X > 0) & (X < 4), {X: 4}),
            sk.Event(sympy.Eq(X, 4), {X: 5}),
            sk.Event(sympy.Eq(X, 1) | (X > 4), {runs: runs + 1}),
            sk.Event(sympy.Eq(X, 1) | (X > 4), {copy: k * X}, values_at_trigger=True, name="late"),
        ],
    )
    assert sk.simulate(model, [1])["runs"].item() == 2
    with pytest.raises(sk.SimulationError, match="'late'.*triggered again"):
        sk.simulate(model, [1], parameters={k: 1})


def test_a_condition_on_both_time_and_state():
    # A fall to X < t comes at the first whole time n by which fewer than n + 1 have arrived.
    model = sk.Model(
        [sk.Reaction(0, X, 1)], {X: 1, Y: 0}, events=[sk.Event(t > X, {Y: 1})], name="race"
    )
    caught = sk.simulate(model, [0.99, 1, 2], runs=40_000, seed=4)["Y"]
    assert (caught.sel(time=0.99) == 0).all()
    assert_mean(caught.sel(time=1), np.exp(-1))
    assert_mean(caught.sel(time=2), np.exp(-1) + np.exp(-2))


FAULTY = sk.Model(
    [],
    {X: 0, Y: 0},
    {level: 0, when: 1e9},
    events=[
        sk.Event(t >= 1, {Y: level}, name="dose"),
        sk.Event((t >= when) & (X < 1), {X: 1}, name="up"),
        sk.Event(X > 0, {X: 0}, name="down"),
    ],
)


@pytest.mark.parametrize(("method", "tau"), METHODS)
def test_an_endless_cascade_is_an_error(method, tau):
    with pytest.raises(sk.SimulationError, match="'up'|'down'"):
        sk.simulate(FAULTY, 3, method=method, tau=tau, parameters={when: 2})


@pytest.mark.parametrize("value", [2.5, -1, 1e17])
def test_an_event_must_assign_a_count(value):
    with pytest.raises(sk.SimulationError, match="dose"):
        sk.simulate(FAULTY, 3, parameters={level: value})


def test_rounding_error_in_an_assigned_count_is_forgiven():
    assert sk.simulate(FAULTY, [3], parameters={level: 24.999999999999996})["Y"].item() == 25


def test_a_model_without_events_or_time_pays_for_neither():
    for method in ("ssa", "tr-tr"):
        source = sk.generate(sk.models.dimerization(), method)
        assert "conditions_changed" not in source
        assert "intervals.h" not in source
    assert "conditions_changed" in sk.generate(SWITCHED, "ssa")
