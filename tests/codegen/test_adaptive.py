"""The adaptive method against exact answers, on networks that tempt a leap to go wrong."""

import itertools

import numpy as np
import pytest
import sympy
from scipy import integrate, linalg, stats

import symkin as sk
from symkin.methods import Adaptive
from tests import dsmts
from tests.sampling import SIGMAS, assert_distribution, assert_mean

pytestmark = pytest.mark.slow

R, t = sk.Reaction, sk.time
A, B, G, H, X, Y, N = sk.species("A B G H X Y N")

STEPS = {
    "make": (0, A),
    "burst": (0, 40 * A),
    "divide": (A, 2 * A),
    "die": (A, 0),
    "forth": (A, B),
    "back": (B, A),
    "lose": (B, 0),
    "on": (G, H),
    "off": (H, G),
    "express": (H, H + A),
}
# One build serves many networks, and all their moments are known.
FIRST_ORDER = sk.Model(
    [R(*sides, sympy.Symbol(name)) for name, sides in STEPS.items()],
    {A: 0, B: 0, G: 1, H: 0},
    dict.fromkeys(STEPS, 0),
)


def adaptive(model, times, runs=20_000, tolerance=0.03, **options):
    return sk.simulate(model, times, method=Adaptive(tolerance), runs=runs, seed=1, **options)


def leaps(result):
    return float(result.implicit_leaps.mean())


def assert_accurate(sample, mean, sd, *, reference_runs=np.inf):
    """Within 0.05 sd and 1.5%, half of what the manual promises, and the error of sampling."""
    scaled = (np.asarray(sample) - mean) / sd
    error = np.sqrt(1 / len(scaled) + 1 / reference_runs)
    assert (abs(scaled.mean(axis=0)) < 0.05 + SIGMAS * error).all(), scaled.mean(axis=0)
    sd_error = error * (scaled**2).std(axis=0) / 2
    assert (abs(scaled.std(axis=0) - 1) < 0.015 + SIGMAS * sd_error).all(), scaled.std(axis=0)


def assert_like_ssa(model, times, reference_runs, runs=20_000, **options):
    exact = sk.simulate(model, times, runs=reference_runs, seed=2, **options).counts.values
    result = adaptive(model, times, runs, **options)
    assert_accurate(result.counts, exact.mean(0), exact.std(0), reference_runs=reference_runs)
    return result


def first_order_moments(times, rates, initial):
    """The closed equations for the mean and covariance, solved by a matrix exponential."""
    species, size = FIRST_ORDER.species, len(FIRST_ORDER.species)
    system = np.zeros((1 + size + size**2,) * 2)  # acts on (1, mean, covariance)
    for (name, (reactant, _)), change in zip(STEPS.items(), FIRST_ORDER.changes, strict=True):
        nu = np.array([change.get(s, 0) for s in species], dtype=float)
        source = 1 + species.index(reactant) if reactant != 0 else 0
        system[1:, source] += rates.get(name, 0) * np.concatenate([nu, np.outer(nu, nu).ravel()])
    jacobian, one = system[1 : 1 + size, 1 : 1 + size], np.eye(size)
    system[1 + size :, 1 + size :] = np.kron(jacobian, one) + np.kron(one, jacobian)
    start = [1, *({**FIRST_ORDER.initial, **initial}[s] for s in species), *[0] * size**2]
    states = np.array([linalg.expm(system * time) @ np.array(start, float) for time in times])
    return states[:, 1 : 1 + size], np.sqrt(abs(states[:, 1 + size :: size + 1]))


def birth_death(up, down, start, time):
    """The master equation's solution for one species with these rates at each count."""
    up = np.append(up[:-1], 0)
    generator = np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down)
    return linalg.expm(generator * time)[:, start]


def assert_share(hits, expected, allowed):
    error = np.sqrt(expected * (1 - expected) / hits.size)
    assert abs(float(hits.mean()) - expected) < allowed + SIGMAS * error


@pytest.mark.parametrize("times", [[4], 4])
def test_dimerization_takes_few_steps(times):
    result = adaptive(sk.models.dimerization(), times)
    final = result.counts.values[:, -1, :2]
    assert_accurate(final, np.array([181.819, 165.314]), np.sqrt([172.83, 135.50]))
    assert result.steps.max() < 2000  # of three million firings
    assert (result.implicit_leaps > 0).all()


def test_a_tighter_tolerance_takes_more_steps_and_errs_less():
    options = {"parameters": {"forth": 1, "lose": 3}, "initial": {A: 10**6}}
    results = [adaptive(FIRST_ORDER, [4], 40_000, tol, **options) for tol in (0.1, 0.01)]
    exact = stats.binom(10**6, np.exp(-4))
    loose, tight = (abs(float(result["A"].mean()) - exact.mean()) for result in results)
    assert loose - tight > SIGMAS * exact.std() * np.sqrt(2 / 40_000)
    assert leaps(results[1]) > 1.5 * leaps(results[0])


@pytest.mark.parametrize(("c4", "start", "time"), [(3.5, 250, 4), (3.7, 520, 100)])
def test_schlogl_chooses_and_leaves_its_states_at_the_true_odds(c4, start, time):
    x = np.arange(900.0)
    up, down = 0.015 * x * (x - 1) + 200, 1e-4 / 6 * x * (x - 1) * (x - 2) + c4 * x
    options = {"parameters": {"c4": c4}, "initial": {"X": start}}
    result = adaptive(sk.models.schlogl(), [time], 100_000 if time == 4 else 30_000, **options)
    assert leaps(result) > 5
    assert_share(result["X"] > 250, birth_death(up, down, start, time)[251:].sum(), 0.005)


def test_a_scarce_fast_intermediate_loses_no_flux():
    result = adaptive(FIRST_ORDER, [10], 4000, parameters={"make": 1000, "forth": 1000, "lose": 1})
    assert_mean(result["B"], 1000 * (1 - np.exp(-10) / 0.999))
    assert_distribution(result["A"], stats.poisson(1))


FIRST_ORDER_CASES = {
    "nearly scarce": ({"make": 22e3, "forth": 1e3, "lose": 1}, {}, 0.5),
    "barely abundant": ({"make": 30e3, "forth": 1e3, "lose": 1}, {}, 2),
    "three time scales": ({"forth": 1e5, "back": 1e5, "lose": 100, "make": 1e5}, {A: 300}, 0.5),
    "a slow gene": ({"on": 1, "off": 1, "express": 5e4, "make": 1e4, "die": 100}, {}, 3),
    "a quick gene": ({"on": 40, "off": 60, "express": 1e6, "die": 2}, {}, 1),
    "bursts": ({"burst": 2000, "forth": 20, "lose": 300}, {}, 1),
    "rare bursts": ({"burst": 20, "make": 1e5, "die": 100}, {}, 1),
    "a slow leak": ({"divide": 100, "die": 100, "forth": 1e-4}, {A: 50_000, B: 100}, 1),
    "growth": ({"divide": 1}, {A: 5}, 15),
    "huge counts": ({"forth": 1e4, "back": 1e4, "lose": 2}, {A: 10**12}, 3),
    "a flickering gene": ({"on": 1e4, "off": 1e4, "express": 20, "die": 1}, {}, 20),
    "a rarely open gene": ({"on": 3e3, "off": 3e5, "express": 2e3, "die": 1}, {}, 10),
    "a scarce fast pair": ({"forth": 2e3, "back": 1e3, "make": 5, "lose": 0.5}, {A: 10}, 8),
    "decay to nothing": ({"forth": 1, "lose": 3}, {A: 10**7}, 16),
}


@pytest.mark.parametrize("case", FIRST_ORDER_CASES)
def test_first_order_networks_have_their_exact_moments(case):
    rates, initial, end = FIRST_ORDER_CASES[case]
    times = end * np.array([0.01, 0.1, 0.5, 1])
    runs = 500 if case == "huge counts" else 10_000
    result = adaptive(FIRST_ORDER, times, runs, parameters=rates, initial=initial)
    mean, sd = first_order_moments(times, rates, initial)
    random = sd > 1e-3
    assert_accurate(result.counts.values[:, random], mean[random], sd[random])
    assert (result.counts >= 0).all() and (result["G"] + result["H"] == 1).all()
    assert leaps(result) > 5


def test_outputs_of_a_fast_species_are_not_tied_together():
    result = adaptive(FIRST_ORDER, [1, 1.002, 1.1], parameters={"make": 1e6, "die": 1e3})
    correlation = np.corrcoef(result["A"].values.T)
    assert abs(correlation[0, 1] - np.exp(-2)) < 0.05 + SIGMAS / np.sqrt(20_000)
    assert abs(correlation[1, 2]) < 0.05 + SIGMAS / np.sqrt(20_000)


make, oppose = sk.parameters("make oppose")
CURVED = sk.Model(
    [
        *sk.reversible(0, A, make, 1000),
        *sk.reversible(0, B, oppose, 1000),
        R(2 * A, 2 * A + X, 2),
        R(X, 0, propensity=B * (B - 1)),
    ],
    {A: 0, B: 0, X: 0},
    {make: 0, oppose: 0},
)


@pytest.mark.parametrize(
    ("level", "tolerance", "end"), [(50, 0.03, 20), (100, 0.01, 2), (300, 0.03, 3)]
)
def test_a_flux_that_is_curved_in_a_fast_species(level, tolerance, end):
    """A step sees only the average of A, so the closure must supply its variance."""
    result = adaptive(CURVED, [end], 4000, tolerance, parameters={make: 1000 * level})
    # A is Poisson, so A (A - 1) has the autocovariance 4 level**3 r + 2 level**2 r**2.
    mean = level**2 * (end - 1.5e-3)
    assert_accurate(result["X"], mean, np.sqrt(mean + (8 * level**3 + 2 * level**2) * end / 1000))
    assert leaps(result) > 5


def test_opposed_fluxes_that_are_curved_in_two_fast_species():
    options = {"parameters": {make: 60_000, oppose: 60_000}, "initial": {A: 60, B: 60, X: 10**6}}
    result = adaptive(CURVED, [10], 4000, **options)
    assert_accurate(result["X"], 1e6, np.sqrt(20 * (60**2 + (8 * 60**3 + 2 * 60**2) / 1000)))
    assert leaps(result) > 5


def test_extinction_has_its_true_odds():
    options = {"parameters": {"divide": 50, "die": 50}, "initial": {A: 300}}
    result = adaptive(FIRST_ORDER, [5], **options)
    assert leaps(result) > 10
    assert_share(result["A"] == 0, (250 / 251) ** 300, 0.005)


def test_a_count_that_outgrows_a_double_is_an_error():
    with pytest.raises(sk.SimulationError, match="A"):
        adaptive(FIRST_ORDER, [100], 1, parameters={"divide": 1}, initial={A: 1})


def test_nothing_is_left_to_happen():
    result = adaptive(FIRST_ORDER, 1e6, 50, parameters={"die": 1}, initial={A: 10**6})
    assert (result["A"][:, 1:] == 0).all()
    assert (adaptive(sk.Model([], {A: 3}), 1, 2)["A"] == 3).all()


E, C, P = sk.species("E C P")
bind, free, turn = sk.parameters("bind free turn")
# An enzyme, and apart from it a dimer.
ENZYME = sk.Model(
    [*sk.reversible(E + A, C, bind, free), R(C, E + P, turn), *sk.reversible(2 * X, Y, 200, 1000)],
    {E: 0, A: 0, X: 0},
    {bind: 1, free: 1000, turn: 3},
)


def test_enzyme_kinetics_to_the_end_of_the_substrate():
    options = {"parameters": {bind: 0.1, free: 100}, "initial": {E: 300, A: 2000}}
    result = assert_like_ssa(ENZYME, [0.002, 0.5, 3, 6, 10], 8000, record=[E, A, C, P], **options)
    assert (result["E"] + result["C"] == 300).all()
    assert (result["A"] + result["C"] + result["P"] == 2000).all()
    assert result.implicit_leaps.min() > 0


pace, hunt = sk.parameters("pace hunt")
LOTKA = sk.Model(
    [R(X, 2 * X, pace), R(X + Y, 2 * Y, hunt), R(Y, 0, pace)],
    {X: 2000, Y: 1000},
    {pace: 1, hunt: 5e-4},
)


def test_an_oscillator_keeps_its_phase():
    assert leaps(assert_like_ssa(LOTKA, [5, 12, 20], 10_000)) > 50


def test_errors_do_not_add_up_over_an_oscillation():
    options = {"parameters": {pace: 10, hunt: 0.01}, "initial": {X: 1000}}
    assert assert_like_ssa(LOTKA, [0.5, 1], 20_000, **options).steps.mean() < 1000


def test_a_network_too_dense_to_unroll():
    forms = sk.species("F0:10")
    steps = [R(one, other, 1000) for one, other in itertools.permutations(forms, 2)]
    result = adaptive(sk.Model([*steps, R(forms[0], 0, 10)], {forms[0]: 20_000}), [1], 4000)
    rates = 1000 * (1 - 10 * np.eye(10))
    rates[0, 0] -= 10
    odds = linalg.expm(rates)[:, 0]
    assert_accurate(result.counts[:, 0], 20_000 * odds, np.sqrt(20_000 * odds * (1 - odds)))
    assert leaps(result) < 500


def test_a_network_of_over_200_reactions_is_leapt():
    forms = sk.species("F0:52")
    steps = [R(forms[i], forms[(i + far) % 52], 50) for i in range(52) for far in (-2, -1, 1, 2)]
    result = adaptive(
        sk.Model(steps, {forms[0]: 30_000, **dict.fromkeys(forms[1:], 300)}), [1], 200
    )
    rates = linalg.circulant([-200, 50, 50, *[0] * 47, 50, 50])
    odds, start = linalg.expm(rates), np.array([30_000, *[300] * 51])
    assert_accurate(result.counts[:, 0], odds @ start, np.sqrt(odds * (1 - odds) @ start))
    assert result.steps.mean() < 1e5  # of nine million firings


@pytest.mark.parametrize(("reactions", "is_leapt"), [(400, True), (401, False)])
def test_the_limit_on_reactions(reactions, is_leapt):
    model = sk.Model([R(0, X, 1 + j) for j in range(reactions)], {X: 0})
    assert (sk.generate(model, "adaptive") != sk.generate(model, "ssa")) == is_leapt


def test_short_pulses_are_not_leapt_over():
    bump = sympy.exp(-(((t - 3.3) / 0.002) ** 2))
    window = sympy.Piecewise((1, (t > 7.1) & (t < 7.101)), (0, True))
    laws = {
        X: 1e6 * (1 + 2 * bump + 4 * window),
        Y: 800 * bump + t / 5,
        A: 1e5 * (2 + sympy.sin(t)),
        B: sk.interpolate([0, 5, 5.001], [1e5, 3e6, 1e5], kind="step"),
    }
    model = sk.Model([*(R(0, s, propensity=law) for s, law in laws.items()), R(A, 0, 200)], {})
    result = adaptive(model, [10], 4000)
    area = 0.002 * np.sqrt(np.pi)
    fast = integrate.quad(lambda s: 1e5 * (2 + np.sin(s)) * np.exp(200 * (s - 10)), 9.5, 10)[0]
    for name, mean in {
        "X": 1e6 * (10.004 + 2 * area),
        "Y": 800 * area + 10,
        "A": fast,
        "B": 1e6 + 2900,
    }.items():
        assert_accurate(result[name], mean, np.sqrt(mean))
    assert result.steps.mean() < 1e5


def test_a_law_that_jumps_at_a_count():
    law = sympy.Piecewise((1000, X < 600), (500 + 5 * sympy.floor(X / 40), True))
    model = sk.Model([R(0, X, propensity=10 * law), R(X, 0, 10), R(0, Y, 1e6)], {X: 50})
    x = np.arange(900.0)
    odds = birth_death(10 * np.where(x < 600, 1000, 500 + 5 * (x // 40)), 10 * x, 50, 0.12)
    result = adaptive(model, [0.12])
    assert_accurate(result["X"], odds @ x, np.sqrt(odds @ x**2 - (odds @ x) ** 2))
    assert leaps(result) > 1


k = sk.parameters("k")
EVENTFUL = sk.Model(
    [R(0, X, k), *sk.reversible(A, B, 500, 500)],
    {X: 0, Y: 0, N: 0, A: 2000, B: 2000},
    {k: 1e5},
    events=[
        sk.Event(X >= 30_000, {X: 0, Y: Y + X, N: N + 1}),
        sk.Event(t > 0.3 + 0.4, {k: 3e5, A: A + 4000}),
    ],
)


def test_events_fire_at_their_very_count_and_time():
    result = adaptive(EVENTFUL, [0.69, 0.7, 0.701, 1.05], 10_000)
    assert (result["Y"] == 30_000 * result["N"]).all() and (result["N"][:, -1] == 5).all()
    assert ((result["A"] + result["B"]).values == [4000, 8000, 8000, 8000]).all()
    made = np.array([69_000, 70_000, 70_300, 175_000])
    assert_accurate(result["X"] + result["Y"], made, np.sqrt(made))
    left = np.exp(-1)
    sd = np.sqrt(1000 + 1000 * np.array([0, 0, 1 - left**2, 1]))
    assert_accurate(result["A"], np.array([2000, 6000, 4000 + 2000 * left, 4000]), sd)
    assert result.steps.mean() < 1e5


@pytest.mark.parametrize(
    ("model", "end", "options"),
    [
        (sk.models.schlogl(), 400, {}),
        (EVENTFUL, 1, {}),
        (FIRST_ORDER, 3, {"parameters": {"on": 2, "off": 2, "express": 5e4, "forth": 100}}),
    ],
    ids=["bistable", "events", "gene"],
)
def test_a_run_does_not_depend_on_its_neighbours(model, end, options):
    many = adaptive(model, end, 300, threads=1, **options)
    assert many.firings.std() > 0 and leaps(many) > 0
    for runs, threads in (1, 1), (13, 1), (300, 3):
        few = adaptive(model, end, runs, threads=threads, **options)
        assert (few.counts.values == many.counts.values[:runs]).all()
        assert (few.steps.values == many.steps.values[:runs]).all()


# The cases with the most firings, and so the ones that leap. benchmarks/adaptive.py runs them all.
@pytest.mark.parametrize("number", [5, 23])
def test_the_discrete_stochastic_model_test_suite(test_data, number):
    case = dsmts.read_case(test_data, number)
    result = adaptive(case.model, case.times)
    assert leaps(result) > 10
    assert_accurate(result["X"][:, 1:], case.mean["X"][1:], case.sd["X"][1:])


def test_the_tolerance_is_checked_and_needs_no_new_build():
    assert Adaptive(0.01) == Adaptive(tolerance=0.01) != Adaptive()
    assert Adaptive(0.01).name == "Adaptive(tolerance=0.01)"
    assert sk.generate(FIRST_ORDER, Adaptive(0.01)) == sk.generate(FIRST_ORDER, "adaptive")
    for bad in 0, -0.1, 0.5, float("nan"), float("inf"):
        with pytest.raises(ValueError, match="tolerance"):
            Adaptive(bad)
    for bad in "0.1", True, None:
        with pytest.raises(TypeError, match="tolerance"):
            Adaptive(bad)
