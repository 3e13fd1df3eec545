"""The unrolled SSA, whose runs move between uniformized rounds and the direct method."""

import numpy as np
import pytest
import sympy
import xarray
from scipy import stats

import symkin as sk
from tests.codegen.test_tabled import MIXED, assert_follows_master_equation
from tests.sampling import assert_distribution, assert_mean

pytestmark = pytest.mark.slow

A, B, X, Y, Z = sk.species("A B X Y Z")
make, divide, spike, fade, fill = sk.parameters("make divide spike fade fill")
MODEL = sk.Model(
    [
        sk.Reaction(0, X, make),
        sk.Reaction(Y, 2 * Y, divide),
        sk.Reaction(0, A, spike),
        sk.Reaction(A, B, fade),
        sk.Reaction(0, Z, propensity=fill * (200.5 - Z), name="filling"),
    ],
    {A: 0, B: 0, X: 0, Y: 1, Z: 0},
    {make: 0, divide: 0, spike: 0, fade: 0, fill: 0},
)


def run(times, runs, **rates):
    return sk.simulate(MODEL, times, runs=runs, seed=1, parameters=rates)


def test_outputs_within_and_across_rounds_see_a_poisson_process():
    times = np.array([0.3, 1, 5, 63, 66, 120, 127, 129, 140, 500, 501])
    result = run(times, 200_000, make=1)
    gains, means = np.diff(result["X"].values, prepend=0), np.diff(times, prepend=0)
    for gain, mean in zip(gains.T, means, strict=True):
        assert_distribution(gain, stats.poisson(mean))
    for earlier, later in zip((gains - means).T, (gains - means).T[1:], strict=False):
        assert_mean(earlier * later, 0)
    assert (result.steps == result["X"][:, -1]).all()


@pytest.mark.parametrize("start", [1, 30, 900])
def test_rounds_that_growth_cuts_short_take_their_true_time(start):
    times, options = [0.05, 0.3, 1.5], {"parameters": {divide: 1}, "initial": {Y: start}}
    result = sk.simulate(MODEL, times, runs=100_000, seed=1, **options)
    for time in times:
        born = result["Y"].sel(time=time) - start
        assert_distribution(born, stats.nbinom(start, np.exp(-time)))


@pytest.mark.parametrize("steady", [0, 20, 300])
def test_spikes_of_the_total_propensity(steady):
    result = run([20], 40_000, make=steady, spike=3, fade=200)
    assert_distribution(result["B"], stats.poisson(60 - 3 / 200))
    assert_distribution(result["A"], stats.poisson(3 / 200))
    assert_distribution(result.steps - result["B"][:, 0] - result["X"][:, 0], stats.poisson(60))
    if steady:
        assert_distribution(result["X"], stats.poisson(20 * steady))


def test_a_run_depends_on_neither_its_neighbours_nor_the_outputs():
    def counts(times, steady):
        rates = {"make": xarray.DataArray(steady, dims="run"), "spike": 3, "fade": 200}
        return run(times, len(steady), **rates).counts.sel(time=[7, 150]).values

    steady = np.resize([1000.0, 0, 100, 30, 300], 203)
    together = counts([7, 150], steady)
    assert (counts(np.arange(1601) / 8, steady) == together).all()
    assert (counts([7, 150], steady[:3]) == together[:3]).all()
    assert (counts([7, 150], np.full(203, 100.0))[2::5] == together[2::5]).all()


def test_a_negative_propensity_is_an_error_only_once_it_is_reached():
    # Three firings take Z past 200.5, which the first round often reaches, but long after t = 0.01.
    result = sk.simulate(MODEL, [0.01], runs=500, seed=1, parameters={fill: 1}, initial={Z: 198})
    assert_mean(result["Z"], 200.5 - 2.5 * np.exp(-0.01))
    with pytest.raises(sk.SimulationError, match="filling"):
        run([100], 1, fill=1, make=1000)


def test_the_joint_distribution_is_that_of_the_master_equation():
    assert_follows_master_equation(sk.compile(MIXED), 0.6)


# The counts are updated in a different way on each side of 8, 16 and 32 reactions.
@pytest.mark.parametrize("reactions", [8, 16, 17, 32, 33])
def test_each_reaction_makes_its_own_changes(reactions):
    tallies = sk.species(f"N0:{reactions}")
    changes = np.arange(reactions) % 17 % 16 - 8
    steps = [
        sk.Reaction(8 * X, (8 + int(n)) * X + tally, propensity=1 + j)
        for j, (n, tally) in enumerate(zip(changes, tallies, strict=True))
    ]
    result = sk.simulate(sk.Model(steps, {X: 10**6}), [1, 30], runs=2000, seed=1)
    fired = np.stack([result[tally.name].values for tally in tallies], axis=-1)
    assert (result["X"].values == 10**6 + fired @ changes).all()
    for j in range(reactions):
        assert_mean(fired[:, 1, j], 30 * (1 + j))


swell, wane, sate, root, period, full = sk.parameters("swell wane sate root period full")
t = sk.time
DRIVEN = sk.Model(
    [
        sk.Reaction(0, X, make),
        sk.Reaction(0, A, swell * (1 + sympy.sin(t))),
        sk.Reaction(B, 0, wane * t),
        sk.Reaction(0, Z, propensity=sate * t / (t + Y + 1) + root * sympy.sqrt(5 - t)),
    ],
    {A: 0, B: 0, X: 0, Y: 0, Z: 0},
    {make: 0, swell: 0, wane: 0, sate: 0, root: 0, period: 1e9, full: 1e9},
    events=[
        sk.Event(t >= 2, {swell: 3 * swell}),
        sk.Event(sk.every(period, first=period), {X: 0}),
        sk.Event(full <= X, {X: 0, Y: Y + 1}),
    ],
)


def driven(times, runs=20_000, **rates):
    return sk.simulate(DRIVEN, times, runs=runs, seed=1, parameters=rates, initial={B: 2000})


@pytest.mark.parametrize("steady", [0, 2000])
def test_rates_that_read_the_time_amid_many_firings(steady):
    times = np.array([0.4, 1.9, 2.01, 4, 4.9])
    result = driven(times, make=steady, swell=300, wane=0.2, sate=200)
    area = [times + 1 - np.cos(times), times - 2 + np.cos(2) - np.cos(times)]
    means = {A: 300 * (area[0] + 2 * area[1] * (times > 2)), Z: 200 * (times - np.log1p(times))}
    for name, mean in means.items():
        gains = np.diff(result[name].values, prepend=0).T
        for gain, expected in zip(gains, np.diff(mean, prepend=0), strict=True):
            assert_distribution(gain, stats.poisson(expected))
    assert_distribution(result["B"][:, 3], stats.binom(2000, np.exp(-0.1 * 4**2)))
    last = result.counts.sel(time=4.9).values
    assert (result.firings == last @ [1, -1, 1, 0, 1] + 2000).all()


def test_a_round_is_taken_back_to_a_timed_event():
    result = driven([0.69, 0.7, 0.701, 1.5], make=2000, period=0.7)
    assert not result["X"][:, 1].any()
    for place, since in (0, 0.69), (2, 0.001), (3, 0.1):
        assert_distribution(result["X"][:, place], stats.poisson(2000 * since))
    assert_distribution(result.firings, stats.poisson(3000))


def test_a_round_ends_at_the_firing_that_sets_off_an_event():
    result = driven([0.15, 1], make=2000, full=300)
    assert result["X"].max() == 299
    for place, time in enumerate([0.15, 1]):
        assert_distribution((result["X"] + 300 * result["Y"])[:, place], stats.poisson(2000 * time))


def test_a_driven_run_depends_on_neither_its_neighbours_nor_the_outputs():
    rates = {"make": 2000, "swell": 300, "wane": 0.2, "sate": 200, "period": 0.7, "full": 900}
    many, few = driven(np.linspace(0, 4, 41), 70, **rates), driven([1, 3], 3, **rates)
    assert (many.counts.values[:3, [10, 30]] == few.counts.values).all()


def test_a_rate_that_is_too_small_to_fire_may_not_leave_its_domain():
    assert not driven([5], 8, make=2000, root=1e-12)["Z"].any()
    with pytest.raises(sk.SimulationError, match="nan"):
        driven([5.01], 1, make=2000, root=1e-12)
