"""The clock is a double: equalities on it, firings within a tick, and time that stands still."""

import math
from pathlib import Path

import pytest
import sympy
from sympy import Eq

import symkin as sk
from tests.sampling import assert_mean

pytestmark = pytest.mark.slow

A, X, Y, Z = sk.species("A X Y Z")
k, p, due, gap, dose, swap, drain = sk.parameters("k p due gap dose swap drain")
t = sk.time
STEPPERS = ["ssa", "adaptive", "explicit", "tabled"]
MANUAL = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
MOST_STUCK_STEPS, LEAST_GAIN = 2**24, 5e-16
# Each part is idle until a test wakes it.
PLAIN = sk.Model(
    [
        sk.Reaction(3 * A, 4 * A, 1),
        sk.Reaction(0, Z, k),
        *sk.reversible(X, Y, swap, swap),
        sk.Reaction(X, Y, propensity=drain),
    ],
    {A: 0, X: 0},
    {k: 0, swap: 0, drain: 0},
)
FADING = sk.Model([sk.Reaction(0, Z, k * (1 + sympy.exp(-t)))], {Z: 0}, {k: 0})
EVENTFUL = sk.Model(
    [sk.Reaction(X, Y, 1e30)],
    {X: 0},
    {due: 1e9, gap: 0, dose: 0},
    events=[sk.Event(t > due, {due: t + gap}), sk.Event(t >= 1, {X: dose})],
)


@pytest.fixture(params=STEPPERS)
def simulate(request):
    method = request.param
    if method == "tabled":
        request.getfixturevalue("forced")

    def run(model, times, tau=1.0, **options):
        if method == "explicit":
            options["tau"] = tau
        chosen = "ssa" if method == "tabled" else method
        return sk.simulate(model, times, method=chosen, seed=1, threads=1, **options)

    return run


# Each with the number of times that it turns true by t = 100.5 p, for p = 0.7.
MEETINGS = [
    (Eq(t % p, 0), 100),
    (Eq(t % p, 0.2), 101),
    (t % p <= 0, 100),
    (sympy.Ne(t % p, 0), 101),
    (Eq(t**2, 2), 1),
    (Eq(3 * t, p), 1),
    (Eq(t**2 - 6 * t, -7), 2),
    (Eq(sympy.sin(t), 0), 22),
    (Eq(sympy.sin(t), 1), 11),
    (Eq(sympy.exp(t), 1e20), 1),
    (Eq(t % p, 0) & (t > 35.1), 50),
    # Neither a jump nor a pole is a meeting.
    (Eq(sympy.floor(t), 3.5 * p), 0),
    (Eq(t % p, 0.8), 0),
    (Eq(1 / (t - 1), 2), 1),
    (Eq(sympy.tan(t), 5), 22),
]


def test_an_equality_on_the_clock_fires_wherever_its_sides_meet(simulate):
    tallies = sk.species(f"N0:{len(MEETINGS)}")
    events = [sk.Event(when, {n: n + 1}) for n, (when, _) in zip(tallies, MEETINGS, strict=True)]
    model = sk.Model([sk.Reaction(0, X, 3)], dict.fromkeys(tallies, 0), {p: 0.7}, events=events)
    result = simulate(model, [3 * 0.7, 100.5 * 0.7], runs=5, record=tallies)
    assert (result.counts.values[:, -1] == [count for _, count in MEETINGS]).all()
    assert (result["N0"].values[:, 0] == 3).all()


@pytest.mark.filterwarnings("ignore::symkin.StepSizeWarning")
def test_a_model_that_blows_up_is_reported(simulate):
    with pytest.raises(sk.SimulationError, match=r"blows up.* at time 0\.\d"):
        simulate(PLAIN, [1], tau=0.01, initial={A: 10})


@pytest.mark.filterwarnings("ignore::symkin.StepSizeWarning")
def test_an_event_that_comes_at_every_instant_is_reported(simulate):
    """At t = 0.5 an instant lasts 1e-15, and the gap counts from its end."""
    with pytest.raises(sk.SimulationError, match="time .*advancing"):
        simulate(EVENTFUL, [0.5 + 1e-8], parameters={due: 0.5, gap: 5e-16})


def test_an_event_that_moves_its_strict_threshold_to_the_present_is_reported(simulate):
    with pytest.raises(sk.SimulationError, match="time .*advancing"):
        simulate(EVENTFUL, [1], parameters={due: 0.5})


def test_endless_firings_at_time_zero_are_reported():
    with pytest.raises(sk.SimulationError, match="time .*advancing"):
        sk.simulate(PLAIN, [1], seed=1, parameters={swap: 1e40}, initial={X: 10})


@pytest.mark.parametrize("model", [PLAIN, FADING], ids=["steady", "fading"])
def test_firings_closer_than_the_ticks_of_the_clock_keep_their_rate(simulate, model):
    """At 2**42 a tick is 0.001, and so is the mean gap. Rounding each gap would add 4%."""
    start = 2.0**42
    result = simulate(model, [start + 4096], 4096, start=start, runs=8, parameters={k: 1000})
    assert_mean(result["Z"], 4096 * 1000)


@pytest.mark.filterwarnings("ignore::symkin.StepSizeWarning")
def test_a_burst_within_one_tick_comes_to_its_end(simulate):
    result = simulate(EVENTFUL, [0.5, 2], parameters={dose: 100_000})
    assert result["Y"].values.tolist() == [[0, 100_000]]


@pytest.mark.parametrize("simulate", ["ssa", "tabled"], indirect=True)
def test_the_most_steps_while_the_clock_stands_still(simulate):
    assert "| 2**24 in a row that each gain under 5e-16 of the time;" in MANUAL
    # The clock is looked at once a round, which is at most this many steps.
    round_length = 128
    model = PLAIN.replace(parameters={drain: 1e30})
    inside, outside = MOST_STUCK_STEPS - 2 * round_length, MOST_STUCK_STEPS + 2 * round_length
    assert simulate(model, [2], start=1, initial={X: inside})["Y"].item() == inside
    with pytest.raises(sk.SimulationError, match="time .*advancing"):
        simulate(model, [2], start=1, initial={X: outside})


@pytest.mark.parametrize("simulate", ["ssa", "tabled"], indirect=True)
def test_the_least_gain_that_counts_as_an_advance(simulate):
    """Gaps are random, so the clock stands still only where even a lucky round gains too little."""
    model = PLAIN.replace(initial={X: 2 * MOST_STUCK_STEPS})
    assert simulate(model, [2], start=1, parameters={drain: 1 / LEAST_GAIN})["X"].item() == 0
    with pytest.raises(sk.SimulationError, match="time .*advancing"):
        simulate(model, [2], start=1, parameters={drain: 3 / LEAST_GAIN})


def test_the_shortest_run_and_the_shortest_leap():
    assert "| At least 1,000 and 16 ticks of the clock" in MANUAL
    model, start = PLAIN.replace(parameters={k: 1000}), 2.0**42
    tick = math.ulp(start)

    def run(length, leap):
        options = {"method": "explicit", "tau": leap * tick, "runs": 64, "seed": 1}
        return sk.simulate(model, [start + length * tick], start=start, **options)

    assert_mean(run(1000, 16)["Z"], 1000 * 1000 * tick)
    with pytest.raises(ValueError, match="too coarse for a run of length"):
        run(999, 16)
    with pytest.raises(ValueError, match="too coarse for tau"):
        run(1000, 15.9)
