"""The method "master", against known distributions."""

import numpy as np
import pytest
import sympy
from scipy import linalg, stats

import symkin as sk
from symkin import limits
from tests.reference import DISTRIBUTIONS, EXACT

pytestmark = pytest.mark.slow

A, B, C, P, X, Y = sk.species("A B C P X Y")
a, k = sk.parameters("a k")
BIRTHS = sk.Model(
    [*sk.reversible(0, X, a, k), *sk.reversible(0, Y, 3, 1)],
    {X: 0, Y: 0},
    {a: 20, k: 1},
    observables={"sum": X + Y, "scaled": a * X},
)


def master(model, times, **options):
    return sk.solve(model, times, method="master", **options)


def assert_law(solution, name, law, tolerance=1e-8):
    """The error of all counts together, at each time. `law` is over (time, count)."""
    table = solution.distribution(name)
    exact = law(table["count"].values)
    error = abs(table.values - exact).sum(axis=-1) + abs(1 - exact.sum(axis=-1))
    assert (error <= solution.lost.values + tolerance).all(), (error, solution.lost.values)
    assert (solution.lost <= tolerance).all()


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8, 1e-11])
def test_the_error_is_within_what_is_lost_and_the_tolerance(tolerance):
    times = np.array([0, 0.01, 1, 5])
    solution = master(BIRTHS, times, parameters={a: 2000}, record=X, tolerance=tolerance)
    assert_law(solution, X, stats.poisson(2000 * (1 - np.exp(-times[:, None]))).pmf, tolerance)
    assert solution.lost[-1] > 0


def test_a_joint_distribution_its_moments_and_observables():
    solution = master(BIRTHS, [1, np.inf])
    means = np.array([1 - 1 / np.e, 1])
    joint = solution.distribution(X, "Y")
    assert joint.dims == ("time", "X", "Y")
    x, y = (stats.poisson(n * means[:, None]).pmf(joint[s]) for n, s in [(20, "X"), (3, "Y")])
    assert abs(joint.values - x[:, :, None] * y[:, None]).sum(axis=(1, 2)).max() < 2e-8
    assert_law(solution, "sum", stats.poisson(23 * means[:, None]).pmf)
    np.testing.assert_allclose(solution.covariance()[-1], [[20, 0], [0, 3]], atol=1e-5)
    np.testing.assert_allclose(solution.var()["scaled"], 400 * 20 * means, rtol=1e-6)
    with pytest.raises(ValueError, match="'scaled' has no distribution here: it reads 'a'"):
        solution.distribution("scaled")


def test_a_sweep_has_a_distribution_at_each_point():
    solution = master(BIRTHS, [np.inf], parameters={a: [1, 300]}, record=X)
    assert_law(solution, X, stats.poisson(np.array([1, 300])[:, None, None]).pmf)


def test_schlogl_has_its_known_moments_and_its_stationary_law():
    solution = master(sk.models.schlogl(), [4, np.inf])
    assert solution["X"][0] == pytest.approx(309.8847, abs=1e-4)
    assert solution.var()["X"][0] == pytest.approx(46659.72, abs=0.01)
    x = np.arange(3000.0)
    up, down = 0.015 * x * (x - 1) + 200, 1e-4 * x * (x - 1) * (x - 2) / 6 + 3.5 * x
    law = np.cumprod([1, *(up[:-1] / down[1:])])
    table = solution.distribution("X")[-1]
    assert abs(table - law[table["count"]] / law.sum()).sum() < 1e-6


@pytest.mark.parametrize(("name", "time", "species"), DISTRIBUTIONS)
def test_the_reference_distributions(name, time, species):
    table = DISTRIBUTIONS[name, time, species]
    mean, variance = next(case[3][species] for case in EXACT if case[:2] == (name, time))
    solution = master(getattr(sk.models, name)(), [time], record=species)
    found = solution.distribution(species)[0].sel(count=list(table))
    assert abs(found.values - [probability for probability, _ in table.values()]).max() < 1e-9
    assert solution[species].item() == pytest.approx(mean, rel=1e-6)
    assert solution.var()[species].item() == pytest.approx(variance, rel=1e-6)


BINDING = sk.Model(
    [*sk.reversible(A + B, C, 0.1, 2), sk.Reaction(0, X, propensity=a * (5.5 - C))],
    {A: 30, B: 10**12, C: 0},
    {a: 0},
)


def test_conservation_laws_leave_one_dimension_and_nothing_is_lost():
    solution = master(BINDING, [0.1], initial={B: 20})
    c = np.arange(21)
    rates = np.diag(0.1 * (30 - c[:-1]) * (20 - c[:-1]), -1) + np.diag(2.0 * c[1:], 1)
    exact = linalg.expm(0.1 * (rates - np.diag(rates.sum(axis=0))))[:, 0]
    assert_law(solution, C, lambda counts: exact[None, counts])
    assert solution.lost.item() == 0 and len(solution._arrays["states"]) == 21
    assert master(BINDING, [1])[B].item() == pytest.approx(10**12 - 30, abs=1e-3)


def test_a_negative_propensity_is_reported_where_it_is_reached():
    options = {"parameters": {a: 1}, "initial": {B: 20}}
    master(BINDING, [1e-5], **options)
    with pytest.raises(sk.SimulationError, match=r"0 -> X has the propensity .* = -0.5 .* C = 6"):
        master(BINDING, [1], **options)


def test_rates_that_follow_the_clock():
    pulse = sympy.exp(-(((sk.time - 7) / 1e-3) ** 2)) * 1e4
    table = sk.interpolate([0, 2, 2.001], [0, 3000, 0], kind="step")
    model = sk.Model([sk.Reaction(0, X, pulse + table + sympy.sin(sk.time) ** 2)], {X: 0})
    means = np.array([0, 3, 3 + 10 * np.sqrt(np.pi)]) + [1, 2.5, 5] - np.sin([4, 10, 20]) / 4
    assert_law(master(model, [2, 5, 10]), X, stats.poisson(means[:, None]).pmf)


def test_bursts_random_starts_and_events_enter_by_their_probabilities():
    model = sk.Model(
        [sk.Reaction(0, {P: sk.random.geometric(0.2) - 1}, a), sk.Reaction(P, 0, k)],
        {X: sk.random.poisson(40), P: 0},
        {a: 2, k: 1},
        events=[sk.Event(sk.time >= 1, {X: sk.random.binomial(X, 0.75), a: 3})],
    )
    solution = master(model, [0.5, 1], parameters={a: 0}, record=X)
    assert_law(solution, X, stats.poisson([[40], [30]]).pmf)
    solution = master(model, [np.inf], initial={X: 0}, record=P)
    assert_law(solution, P, lambda counts: stats.nbinom(3, 0.2).pmf(counts)[None])


def test_events_that_counts_or_periodic_triggers_set_off():
    events = [sk.Event(X >= 3, {X: 0}), sk.Event(sk.every(1), {Y: Y + X})]
    solution = master(sk.Model([sk.Reaction(0, X, 4)], {X: 0, Y: 0}, events=events), [1])
    wrapped = stats.poisson(4).pmf(np.arange(90)).reshape(-1, 3).sum(axis=0)
    for name in X, Y:
        assert_law(solution, name, lambda counts: wrapped[None, counts])


def test_the_limits_on_states_and_transitions(monkeypatch):
    def conserved():  # 21 states, and 40 transitions
        return master(BINDING, [10], initial={B: 20})

    for name, enough in ("MASTER_STATES", 21), ("MASTER_TRANSITIONS", 40):
        with monkeypatch.context() as patch:
            patch.setattr(limits, name, enough)
            conserved()
            patch.setattr(limits, name, enough - 1)
            with pytest.raises(sk.SimulationError, match="outgrown its limit"):
                conserved()


def test_the_limit_on_a_table(monkeypatch):
    solution = master(BINDING, [1, 2], initial={B: 20})
    monkeypatch.setattr(limits, "DISTRIBUTION_CELLS", 2 * 21 * 21)
    solution.distribution(B, C)
    monkeypatch.setattr(limits, "DISTRIBUTION_CELLS", 2 * 21 * 21 - 1)
    with pytest.raises(MemoryError, match="would have 882 cells"):
        solution.distribution(B, C)


def test_what_is_hopeless_is_refused_early(monkeypatch):
    monkeypatch.setattr("symkin.solving.master.WORTH_A_FORECAST", 0)
    with pytest.raises(sk.SimulationError, match="no steady state: .* 'X' grows without bound"):
        master(BIRTHS, np.inf, parameters={k: 0}, record=X)
    # sqrt(2 pi e 1e13) typical counts
    with pytest.raises(sk.SimulationError, match=r"spread over more than 1e\+07 states"):
        master(BIRTHS, 100, parameters={a: 1e13}, record=X)
