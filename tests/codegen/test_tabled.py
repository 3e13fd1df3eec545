"""The SSA driven by tables, mostly forced on models small enough to have known answers."""

import _thread
import threading

import numpy as np
import pytest
import sympy
import xarray
from scipy import linalg, stats

import symkin as sk
from symkin.codegen import steppers
from tests.codegen import test_events, test_time
from tests.sampling import assert_distribution, assert_mean

pytestmark = pytest.mark.slow

A, B, C, E, X, Y = sk.species("A B C E X Y")
k, n, fast, growth = sk.parameters("k n fast growth")


def tabled(model):
    stepper = sk.compile(model)
    assert "find_leaf" in stepper.source
    return stepper


# Closed, so that its master equation is finite.
MIXED = sk.Model(
    [
        *sk.reversible(2 * A, B, 0.3, 1),
        *sk.reversible(A + E, C, 2, 1.5),
        sk.Reaction(A + B + E, C + 2 * A, 0.2),
        sk.Reaction(C, A + E, propensity=k * C * A / (A + B)),
        sk.Reaction(2 * A, B, propensity=0.7),
        sk.Reaction(B, 2 * A, rate=sympy.floor(A / 3)),
        sk.Reaction(C, A + E, propensity=-C * (E - 4) / 5),
    ],
    {A: 9, B: 0, C: 0, E: 3},
    {k: 2},
)


def master_equation(model, end):
    """Each state that can be reached, and its probability at the end."""
    states, flows = [tuple(model.initial.values())], []
    for i, state in enumerate(states):
        values = {**dict(zip(model.species, state, strict=True)), **model.parameters}
        for reaction in model.reactions:
            after = tuple(values[s] + reaction.change.get(s, 0) for s in model.species)
            if min(after) >= 0 and (rate := float(reaction.propensity.subs(values))):
                if after not in states:
                    states.append(after)
                flows.append((i, states.index(after), rate))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in flows:
        generator[source, [source, target]] += -rate, rate
    return states, linalg.expm(generator * end)[0]


def assert_follows_master_equation(stepper, end):
    states, weights = master_equation(stepper.model, end)
    final = stepper.simulate([end], runs=200_000, seed=1).counts.values[:, 0]
    seen, which = np.unique(final, axis=0, return_inverse=True)
    places = np.array([states.index(tuple(state)) for state in seen])[which]
    exact = stats.rv_discrete(values=(range(len(states)), weights / weights.sum()))
    assert_distribution(places, exact)


@pytest.mark.parametrize("flags", ["", "-Wall -Wextra -Werror -mtune=generic"])
def test_the_joint_distribution_is_that_of_the_master_equation(forced, monkeypatch, flags):
    if flags:
        monkeypatch.setenv("CFLAGS", f"{flags} -U__AVX512F__ -U__AVX2__")
    assert_follows_master_equation(tabled(MIXED), 0.6)


def test_counts_that_the_tree_follows_loosely_keep_their_distribution(forced):
    assert_follows_master_equation(tabled(MIXED.replace(initial={A: 90, B: 0, C: 0, E: 3})), 0.05)


def test_a_run_depends_on_the_seed_and_its_number_alone(forced):
    stepper = tabled(MIXED)
    rates = np.geomspace(1e-3, 1e3, 40)

    def counts(times, rates, threads):
        given = {k: xarray.DataArray(rates, dims="run")}
        options = {"runs": len(rates), "seed": 2, "threads": threads}
        return stepper.simulate(times, parameters=given, **options).counts.sel(time=5).values

    together = counts([5], rates, 1)
    assert (counts(np.arange(70) / 8, rates, 2) == together).all()
    rates[::2] = 1e6
    assert (counts([5], rates, 1)[1::2] == together[1::2]).all()
    assert len(np.unique(together, axis=0)) > 5


EXTREME = sk.Model(
    [
        sk.Reaction(0, A, k),
        sk.Reaction(A, B, fast),
        sk.Reaction(X, 2 * X, growth, name="growth"),
        sk.Reaction(0, Y, propensity=n * (3.5 - Y), name="filling"),
        sk.Reaction(0, C, propensity=sympy.exp(E) - 1, name="steep"),
    ],
    {A: 0, B: 0, C: 0, E: 0, X: 0, Y: 0},
    {k: 0, n: 0, fast: 1, growth: 0},
)


@pytest.mark.parametrize(("slow", "quick"), [(1, 1e9), (1, 1e30), (1e-200, 1e200)])
def test_rates_far_apart_lose_no_flux(forced, slow, quick):
    options = {"parameters": {k: slow, fast: quick}, "runs": 20_000, "seed": 3}
    assert_distribution(tabled(EXTREME).simulate([20 / slow], **options)["B"], stats.poisson(20))


def test_a_dead_network_returns_at_once(forced):
    result = tabled(EXTREME).simulate([1e300], initial={A: 7})
    assert (result["B"].item(), result.steps.item()) == (7, 7)


@pytest.mark.parametrize(
    ("parameters", "initial", "words"),
    [
        ({n: 1}, {}, "'filling'.* = -0.5 .*Y = 4"),
        ({}, {E: 1000}, "'steep'.* = inf"),
        ({growth: 1e300}, {X: 10**10}, "'growth'.* = inf"),
        ({growth: 1}, {X: 2**53 - 2}, r"'X' would pass 2\*\*53"),
    ],
)
def test_errors_name_their_cause(forced, parameters, initial, words):
    with pytest.raises(sk.SimulationError, match=words):
        tabled(EXTREME).simulate([1000], parameters=parameters, initial=initial, seed=4)


def test_an_endless_run_can_be_interrupted(forced):
    stepper = tabled(EXTREME)
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        stepper.simulate([1e15], parameters={k: 1})


def test_timed_and_state_events(forced):
    test_events.test_a_timed_event_changes_a_rate_at_its_exact_time("ssa")
    test_events.test_a_state_event_is_exact_in_the_ssa()
    tabled(test_events.SWITCHED)


def test_rates_that_depend_on_time(forced):
    test_time.test_a_rate_that_grows_with_time([10], "ssa", None)
    test_time.test_the_path_does_not_depend_on_the_output_times()
    test_time.test_a_rate_may_reach_zero_at_the_end_but_not_go_below()
    test_time.test_short_pulses_are_not_stepped_over()
    test_time.test_time_state_and_events_together("ssa", None)
    tabled(test_time.RAMP)


def hub_network(size):
    """Each substrate decays at its own rate, times a hub that dies out and a shared ramp."""
    substrates = sk.species(f"S:{size}")
    reactions = [
        sk.Reaction(s, 0, propensity=(1 + i % 7) / 100 * E * sk.time * s / (0.5 + i / size + s))
        for i, s in enumerate(substrates)
    ]
    return sk.Model([*reactions, sk.Reaction(E, 0, 1)], {**dict.fromkeys(substrates, 1), E: 4})


def test_a_large_network_of_custom_rates_around_a_hub():
    size, end = 1000, 3
    stepper = tabled(hub_network(size))
    left = stepper.simulate([end], runs=1000, seed=5).counts.values[:, 0, :size]
    # Each hub molecule of lifetime L lets a substrate survive with the odds exp(-c L^2 / 2).
    c = (1 + np.arange(size) % 7) / 100 / (1.5 + np.arange(size) / size)
    life = (np.arange(3000) + 0.5)[:, None] * end / 3000
    spared = np.exp(-c * life**2 / 2 - life).mean(axis=0) * end + np.exp(-c * end**2 / 2 - end)
    for group in range(7):
        assert_mean(left[:, group::7].mean(axis=1), (spared[group::7] ** 4).mean())


def test_rates_of_one_shape_share_their_code(forced):
    def shapes(size):
        return sk.generate(hub_network(size)).count("if shape ==")

    assert 0 < shapes(100) == shapes(20) < 10


def test_names_play_no_part_in_the_code(forced):
    def code(names):
        x, y, z = (sympy.Symbol(name) for name in names)
        law = z * x * y / (z + x + 2 * y) + sympy.Max(x, y)
        model = sk.Model([sk.Reaction(x + y, 0, propensity=law)], {x: 1, y: 1}, {z: 1})
        return [line for line in sk.generate(model).splitlines() if line[:1] != "#"]

    assert code(["a", "b", "c"]) == code(["lambda", "int", "NULL"])


def test_both_steppers_agree_on_a_published_network(test_data, monkeypatch):
    model = sk.load(test_data / "models" / "networks" / "multisite2.net")
    samples = []
    for seed in range(2):
        monkeypatch.setattr(steppers, "fits_in_lanes", lambda model, unrolled=seed: unrolled)
        stepper = sk.Stepper(model)
        stepper._code()._source = sk.generate(model)
        samples.append(stepper.simulate([0.5], runs=500, seed=seed).counts.values[:, 0])
    for ours, theirs in zip(*(sample.T for sample in samples), strict=True):
        if theirs.mean() > 1:
            assert_mean(ours, theirs.mean(), reference_error=stats.sem(theirs))
