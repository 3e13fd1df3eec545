"""The adaptive method where time scales meet: fast species that are read, followed or averaged."""

import os

import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk
from symkin.methods.adaptive import TABLEAU
from tests import stiff_networks
from tests.codegen.test_adaptive import (
    ENZYME,
    FIRST_ORDER,
    adaptive,
    assert_accurate,
    assert_share,
    first_order_moments,
)
from tests.sampling import SIGMAS, assert_mean

pytestmark = pytest.mark.slow

R = sk.Reaction
A, B, E, G, H, M, P, X, Y = sk.species("A B E G H M P X Y")
make, die, kink, steep, edge = sk.parameters("make die kink steep edge")
WATCHED = sk.Model(
    [
        *sk.reversible(0, X, make, die),
        R(0, P, propensity=kink * sympy.Max(0, X - edge)),
        R(G, H, propensity=steep * G * X**20 / (170.0**20 + X**20)),
    ],
    {X: 100, G: 1},
    {make: 1e5, die: 1e3, kink: 0, steep: 0, edge: 120},
)


@pytest.mark.parametrize(("level", "threshold"), [(100, 120), (2, 5)], ids=["abundant", "scarce"])
def test_a_rate_with_a_kink_in_a_fast_species(level, threshold):
    rates = {make: 1e5, die: 1e5 / level, kink: 1000, edge: threshold}
    result = adaptive(WATCHED, [1], 1000, parameters=rates, initial={X: level})
    assert_mean(
        result["P"], 1000 * stats.poisson(level).expect(lambda x: np.maximum(0, x - threshold))
    )


def test_a_rate_with_a_steep_rise_in_a_fast_species():
    result = adaptive(WATCHED, [1], 1000, parameters={make: 1e6, die: 1e4, steep: 7000})
    assert_share(result["G"] == 1, 0.390, 0.005)  # from the master equation


def test_a_fast_species_keeps_up_with_a_slow_one():
    turnover = [*sk.reversible(0, M, 30, 1), R(M, M + P, 1e6), R(P, 0, 1e3)]
    result = adaptive(sk.Model(turnover, {M: 30, P: 30_000}), [5], 1000)
    # The stationary covariances of two-stage gene expression.
    behind = np.sqrt(30_000 + 1000**2 * 30 / 1001)
    assert_accurate(result["P"] - 1000 * result["M"], 0, behind)
    assert result.steps.mean() < 1e5  # of 300 million firings


def test_two_enzymes_are_averaged():
    """One binding in 300 goes on. Those exact firings change two averaged counts of one total."""
    options = {"initial": {E: 2, A: 1000}}
    exact = sk.simulate(ENZYME, [20, 60], runs=4000, seed=2, **options)
    result = adaptive(ENZYME, [20, 60], 8000, **options)
    for name in "PC":
        truth = exact[name].values
        assert_accurate(result[name], truth.mean(0), truth.std(0), reference_runs=4000)
    assert result.firings.mean() < exact.firings.mean() / 30


def test_a_dimer_of_few_molecules_keeps_its_equilibrium():
    result = adaptive(ENZYME, [5, 5.5], 8000, initial={X: 30})
    dimers = np.arange(15)
    monomers = 30 - 2 * dimers
    odds = np.cumprod([1, *(100 * monomers * (monomers - 1) / (1000 * (dimers + 1)))])
    for count, share in enumerate(odds / odds.sum()):
        assert_share(result["Y"][:, 0] == count, share, 0.005)
    assert abs(np.corrcoef(result["Y"].values.T)[0, 1]) < 0.03 + SIGMAS / np.sqrt(8000)


def test_fast_pairs_in_a_row_keep_the_pace_of_what_they_carry():
    """Each pair relaxes at once, by the short-lived middle. The ends exchange slowly."""
    chain = [*sk.reversible(A, X, 10, 1e5), *sk.reversible(B, X, 10, 1e5)]
    result = adaptive(sk.Model(chain, {A: 10_000}), [0.1, 0.3, 1], 2000)
    odds = (1 - np.exp(-10 * np.array([0.1, 0.3, 1]))) / 2
    assert_accurate(result["B"], 1e4 * odds, np.sqrt(1e4 * odds * (1 - odds)))


@pytest.mark.parametrize("copies", [1, 3])
def test_a_flickering_promoter_is_averaged(copies):
    rates, times = {"on": 9000, "off": 3000, "express": 20, "die": 1}, [0.5, 5, 5.001]
    result = adaptive(FIRST_ORDER, times, parameters=rates, initial={G: copies})
    mean, sd = first_order_moments(times, rates, {G: copies})
    for name in "AGH":
        i = FIRST_ORDER.species.index(sk.species(name))
        assert_accurate(result[name], mean[:, i], sd[:, i])
    assert (result["G"] + result["H"] == copies).all()
    assert result.firings.mean() < 1000 * copies  # of 22,500 for each


FLARING = sk.Model(
    [
        *(R(E, E + A, 2e4), R(A, 0, 20)),
        *(R(E, E + X, 2), R(A + X, 2 * Y, 20), R(Y, X, 2e4), R(X, P, 1e4)),
        *sk.reversible(G, H, 1e3, 1e4),
        *(R(H, H + M, 100), R(M, 0, 2e3), R(2 * M, B, 2e3)),
    ],
    {E: 0, A: 0, G: 0},
)


@pytest.mark.parametrize(
    ("initial", "end", "name"),
    [({E: 1, A: 1000}, 5, "P"), ({G: 1}, 50, "B")],
    ids=["a loop of scarce species feeds on a leapt one", "products of a fast pair meet"],
)
def test_species_that_are_seldom_there(initial, end, name):
    truth = sk.simulate(FLARING, [end], runs=2000, seed=2, initial=initial)[name].values
    result = adaptive(FLARING, [end], 2000, initial=initial)
    assert_accurate(result[name], truth.mean(0), truth.std(0), reference_runs=2000)


@pytest.mark.parametrize("copies", [1, 8])
def test_the_result_shows_what_was_leapt(tmp_path, copies):
    reactions = [R(0, P, 1e4, name="leapt"), R(0, G, 0.1, name="exact")]
    model = sk.Model([*reactions, *sk.reversible(A, B, 1e4, 1e4)], {P: 1000, A: 1})
    result = adaptive(model, [10, 20], 200, count_spared=True, initial={A: copies})
    leapt, made = result.leapt.sel(time=20).values, result["P"].values[:, -1] - 1000
    assert (0.9 * made < leapt[:, 0]).all() and (leapt[:, 0] <= made).all()
    assert not leapt[:, 1].any() and not result.slowed.any()
    assert_mean(leapt.sum(axis=1) + result.firings.values, 200_002 + 200_000 * copies)
    result.save(tmp_path / "spared.nc")
    assert sk.load_result(tmp_path / "spared.nc").leapt.equals(result.leapt)
    with pytest.raises(ValueError, match="count_spared is for the adaptive method"):
        sk.simulate(model, 1, count_spared=True)


def test_the_printed_leap_is_a_stage_of_a_third_order_method():
    model = sk.Model([R(2 * X, 0, propensity=X**2)], {X: 100})
    scheme = sk.derive(model).scheme("adaptive")
    (x,), (y,), tau = scheme.state, scheme.new_state, scheme.tau
    inputs = {str(s): s for s in scheme.firings.free_symbols}
    given = {inputs["l[0]"]: 1, inputs["B[0]"]: 5, inputs["c[0]"]: 1, x: 10, y: 4, tau: 3}
    assert float(scheme.firings[0].subs(given)) == pytest.approx(5 + TABLEAU.gamma * 3 * 17)
    a = np.array(TABLEAU.rows)
    b, c = a[-1], a.sum(axis=1)
    assert [b.sum(), b @ c, b @ c**2, b @ a @ c] == pytest.approx([1, 1 / 2, 1 / 3, 1 / 6])


NETWORKS_OF_A_SHAPE = 15
LIMITS = [0.1, 0.05, 0.1]  # of a mean in sd, of an sd, and of a correlation


def spares_firings_and_agrees(shape, numbers):
    model, pairs = stiff_networks.shape(shape)
    exact, leaping = (sk.compile(model, method) for method in ("ssa", "adaptive"))
    spared = []
    for number in numbers:
        options = stiff_networks.draw(model, pairs, [shape, number])
        times = stiff_networks.output_times(exact, options)
        # A small sample that is within 2.5 standard errors of half the limits needs no large one.
        for runs, sigmas, part in (1000, 2.5, 0.5), (16_000, 2.5, 1):
            ours = leaping.simulate(times, runs=runs, seed=2, **options)
            truth = exact.simulate(times, runs=runs, seed=1, **options)
            errors = stiff_networks.excesses(ours.counts.values, truth.counts.values, sigmas)
            if (errors < part * np.array(LIMITS)).all():
                break
        else:
            pytest.fail(f"network {number} errs by {errors}")
        assert (ours.counts >= 0).all()
        spared.append(float(ours.firings.mean() / truth.firings.mean()) < 0.9)
    return any(spared)


@pytest.mark.parametrize("shape", range(int(os.environ.get("SYMKIN_TEST_EXAMPLES", "1"))))
def test_random_stiff_networks_agree_with_the_ssa(shape):
    assert spares_firings_and_agrees(shape, range(NETWORKS_OF_A_SHAPE))


FOUND = {
    "flares": (6, 6),
    "a scarce total runs out": (0, 5),
    "a pair reacts from a count of zero": (1, 3),
    "a fast exchange loses its catalyst": (3, 6),
    "a kink below one molecule": (6, 13),
    "exact firings rival leapt ones": (4, 12),
}


@pytest.mark.parametrize(("shape", "number"), FOUND.values(), ids=FOUND)
def test_networks_that_the_search_has_found_hard(shape, number):
    spares_firings_and_agrees(shape, [number])
