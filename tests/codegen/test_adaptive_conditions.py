"""The adaptive method where averaging must hold back, and with features that keep firings exact."""

import warnings

import numpy as np
import pytest
import sympy
from scipy import linalg, stats

import symkin as sk
from symkin.run import speed_warning
from tests.codegen.test_adaptive import (
    adaptive,
    assert_accurate,
    assert_like_ssa,
    assert_share,
    birth_death,
    leaps,
)

pytestmark = pytest.mark.slow

R = sk.Reaction
A, B, G, K, L, M, N, P, S, X = sk.species("A B G K L M N P S X")
k, V = sk.parameters("k V")


def test_a_promoter_that_hops_along_four_states():
    states = sk.species("G0:4")
    hops = [r for pair in zip(states, states[1:], strict=False) for r in sk.reversible(*pair, k, k)]
    model = sk.Model([*hops, R(states[3], states[3] + M, 40), R(M, 0, 1)], {states[0]: 1}, {k: 1})
    for rate in 2000, 20:
        generator = rate * (np.eye(4, k=1) + np.eye(4, k=-1) - np.diag([1, 2, 2, 1]))
        inherited = 40**2 / 4 * (linalg.inv(np.eye(4) - generator)[3, 3] - 1 / 4)
        result = adaptive(model, [30], parameters={k: rate})
        assert_accurate(result["M"], 10, np.sqrt(10 + inherited))
        assert_share(result["G1"] == 1, 1 / 4, 0.005)
        assert result.firings.mean() < 2000  # of 90,000 at the higher rate


def test_a_small_epidemic_dies_out_at_its_true_rate():
    model = sk.Model([R(S + X, 2 * X, 0.2), R(X, S, 1)], {S: 5, X: 15})
    x = np.arange(21.0)
    extinct = birth_death(0.2 * x * (20 - x), x, 15, 2e4)[0]
    assert_share(adaptive(model, [2e4], 1000)["X"] == 0, extinct, 0.005)


def test_a_fast_binding_keeps_up_with_its_ligand():
    reactions = [R(G, L, 5), R(L, 0, 0.8), *sk.reversible(L + A, B, 2, 1000)]
    result = assert_like_ssa(sk.Model(reactions, {G: 100_000, A: 20}), [7.9], 2000, record=[A, L])
    assert result.firings.mean() < 2000  # of 300,000


def test_an_event_that_only_inherited_noise_reaches():
    reactions = [*sk.reversible(0, M, 100, 2), R(M, M + P, 20), R(P, 0, 1)]
    model = sk.Model(reactions, {M: 0, P: 0, N: 0}, events=[sk.Event(P >= 1230, {N: 1})])
    result = adaptive(model, [60], 6000)
    assert_share(result["N"] == 1, 0.515, 0.01)  # by the SSA
    assert leaps(result) > 20


def test_an_excitable_circuit():
    shared = 400 + K + S
    reactions = [
        R(0, K, propensity=1.6 + 28 * K**2 / (80**2 + K**2)),
        R(0, S, propensity=328 / (1 + (K / 88.8) ** 5)),
        *(R(s, 0, propensity=400 * s / shared) for s in (K, S)),
    ]
    result = adaptive(sk.Model(reactions, {K: 13, S: 1880}), [500])
    assert_share(result["K"] > 60, 0.019, 0.005)  # by the SSA
    assert leaps(result) > 20


@pytest.mark.xfail(strict=True, reason="a known error, in docs/adaptive.md")
def test_a_short_lived_catalyst_of_an_abundant_species():
    """Each A destroys some tens of S in the 1e-12 that it lives."""
    reactions = [R(0, S, 1.5e5), R(S, 0, 14), R(0, A, 500), R(A + S, S, 1e8), R(A + S, A, 1e10)]
    model = sk.Model(reactions, {S: 7000})
    assert leaps(assert_like_ssa(model, [0.1, 0.5], 4000, runs=4000, record=[S])) > 5


def test_a_fast_exchange_keeps_its_fluctuations_when_its_catalyst_goes():
    reactions = [*sk.reversible(A + G, B + G, 1e4, 1e4), R(G, 0, 1)]
    result = adaptive(sk.Model(reactions, {A: 400, G: 1}), [30], 8000)
    # Once in 20,000 runs the catalyst goes before it has done its work.
    worked = result["B"].values[result["B"].values > 120]
    assert_accurate(worked, 200, 10)
    assert result.firings.mean() < 1e4  # of four million


def test_a_signed_law_leaps_by_its_net_rate():
    net = 1e5 * (A - 2 * B + 0.5)
    halves = [R(A, B, propensity=sympy.Max(net, 0)), R(B, A, propensity=sympy.Max(-net, 0))]
    model = sk.Model([*halves, R(0, A, 3000), R(B, 0, 3)], {A: 2000, B: 1000})
    assert assert_like_ssa(model, [1], 4000, runs=4000).steps.mean() < 2000  # of 100,000


DIMERIZATION = sk.models.dimerization()
S1, S2, S3 = DIMERIZATION.species
FEATURES = {
    "stop": ({}, {"stop": S3 > 10**6}),
    "count_firings": ({}, {"count_firings": True}),
    "a continuous variable": (
        {"parameters": {**DIMERIZATION.parameters, V: 1}, "derivatives": {V: -V}},
        {},
    ),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_does_not_prevent_leaps(feature):
    changes, options = FEATURES[feature]
    result = adaptive(DIMERIZATION.replace(**changes), [4], 4000, **options)
    final = result.counts.values[:, -1, :2]
    assert_accurate(final, np.array([181.819, 165.314]), np.sqrt([172.83, 135.50]))
    assert result.steps.max() < 3000  # of three million firings
    if feature == "count_firings":
        changes = [[c.get(s, 0) for s in DIMERIZATION.species] for c in DIMERIZATION.changes]
        assert (result.fired.values @ changes + [400, 798, 0] == result.counts.values).all()
    if feature == "a continuous variable":
        np.testing.assert_allclose(result["V"], np.exp(-4), rtol=1e-6)


def test_a_run_stops_at_the_very_count():
    result = adaptive(DIMERIZATION, [4], 4000, stop=S3 >= 100)
    exact = sk.simulate(DIMERIZATION, [4], runs=400, seed=2, stop=S3 >= 100)
    assert (result["S3"] == 100).all() and result.firings.mean() < exact.firings.mean() / 2
    truth = exact["S1"].values
    assert_accurate(result["S1"], truth.mean(), truth.std(), reference_runs=400)


def test_bursts_and_delays_stay_exact_beside_a_leap():
    reactions = [
        R(0, {M: sk.random.geometric(0.2)}, 3),
        R(M, 0, 1),
        R(0, P, 20, delay=1.5),
        R(P, 0, 1),
        R(M, M + A, 100),
        *sk.reversible(A, B, 1000, 1000),
    ]
    model = sk.Model(reactions, {M: 0, P: 0, A: 500})
    result = assert_like_ssa(model, [1, 3], 1000, runs=4000, record=[M, A, B])
    assert result.firings.mean() < 1e5  # of four million
    delayed = stats.poisson(20 * (1 - np.exp(-1.5)))
    assert_accurate(adaptive(model, [3], 4000)["P"], delayed.mean(), delayed.std())


def test_a_variable_that_reads_a_scarce_count_and_sets_a_leapt_rate():
    reactions = [*sk.reversible(0, M, 5, 1), R(0, P, 1e5 * V), R(P, 0, 100)]
    model = sk.Model(reactions, {M: 5, P: 0}, {V: 1}, derivatives={V: M / 5 - V})
    assert assert_like_ssa(model, [3], 2000, runs=4000).steps.mean() < 1e5  # of 600,000


@pytest.mark.parametrize("call", [sk.simulate, sk.summarize])
def test_a_long_call_that_could_not_leap_names_the_species(monkeypatch, call):
    monkeypatch.setattr(speed_warning, "LONG_CALL", 1e6)
    model = sk.Model([R(S + X, 2 * X, 0.2), R(X, S, 1)], {S: 5, X: 15})
    with pytest.warns(sk.SpeedWarning, match="changes 'S', of about") as caught:
        call(model, 1e4, method="adaptive", runs=20, seed=1)
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        call(model, 1e3, method="adaptive", runs=20, seed=1)
        call(DIMERIZATION, 4, method="adaptive", runs=5000, seed=1)


def test_a_long_call_that_could_not_leap_names_the_feature(monkeypatch):
    monkeypatch.setattr(speed_warning, "LONG_CALL", 1e6)
    model = sk.Model(sk.reversible(0, M, 1e5, 100), {M: 0}, {V: 0}, derivatives={V: M - V})
    with pytest.warns(sk.SpeedWarning, match="'M', which a continuous variable reads"):
        sk.simulate(model, 1, method="adaptive", runs=10, seed=1)
