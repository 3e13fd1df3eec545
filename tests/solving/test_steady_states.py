"""Steady states of the master equation, against detailed balance and symmetry."""

import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk
from symkin.solving import stationary
from tests.solving.wells import WELLS, K, X, a, b, c, log_law, mean_time, n, random_values, wells_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]

A, B, C, U, V = sk.species("A B C U V")
k = sk.parameters("k")


def steady(model, **options):
    return sk.solve(model, np.inf, method="master", **options)


def error_of(solution, name, law):
    """Of all counts together. `law` gives their probabilities."""
    table = solution.distribution(name)[-1]
    exact = law(table["count"].values)
    return abs(table.values - exact).sum() + abs(1 - exact.sum())


def balanced(values):
    return lambda counts: np.append(np.exp(log_law(values)), np.zeros(counts.max()))[counts]


@pytest.mark.parametrize("tolerance", [1e-2, 1e-8, 1e-12])
@pytest.mark.parametrize(("values", "mean"), [({}, 214.53), ({a: 5, b: 150, K: 50}, 153.20)])
def test_a_bistable_gene_leaves_its_first_well(values, mean, tolerance):
    solution = steady(WELLS, parameters=values, tolerance=tolerance)
    assert solution[X].item() == pytest.approx(mean, abs=0.005)
    assert error_of(solution, X, balanced(values)) < min(tolerance, 1e-8)


def test_random_wells_have_the_weights_of_detailed_balance_from_any_start():
    random, numbers, slowest = np.random.default_rng(1), set(), 0
    for _ in range(100):
        values = random_values(random)
        wells = wells_of(values)
        numbers.add(len(wells))
        ends = wells[0], wells[-1]
        slowest = max(
            slowest, min(mean_time(values, *w) for w in (ends, ends[::-1])) if len(wells) > 1 else 0
        )
        for start in 0, random.choice(wells), random.integers(4000):
            options = {"initial": {X: start}, "tolerance": 10.0 ** -random.integers(2, 9)}
            solution = steady(WELLS, parameters=values, **options)
            assert error_of(solution, X, balanced(values)) < 1e-8, (values, options)
    assert numbers == {1, 2, 3} and slowest > 1e15


def test_a_far_well_is_found_or_else_named():
    assert steady(WELLS, parameters={a: 5, b: 1e4, K: 300, n: 8})[X] == pytest.approx(10_005)
    with pytest.warns(sk.SteadyStateWarning, match="cannot be sure .* too many"):
        steady(WELLS, parameters={a: 5, b: 1e8, K: 3e6, n: 8})
    with pytest.warns(sk.SteadyStateWarning, match=r"with b = 100000000.0: "):
        steady(WELLS, parameters={a: 5, b: [1e4, 1e8], K: 3e6, n: 8})
    with pytest.raises(sk.SimulationError, match="too seldom for doubles to weigh them"):
        steady(WELLS, parameters={a: 5, b: 1e5, K: 3000, n: 8})


@pytest.mark.parametrize("strength", [60, 110])
def test_a_symmetric_toggle_has_equal_means(strength):
    made = [
        sk.Reaction(0, one, propensity=a / (1 + (other / 8) ** 2))
        for one, other in ((U, V), (V, U))
    ]
    toggle = sk.Model([*made, sk.Reaction(U, 0, 1), sk.Reaction(V, 0, 1)], {U: a, V: 0}, {a: 1})
    solution = steady(toggle, parameters={a: strength})
    assert solution[U].item() == pytest.approx(solution[V].item(), rel=1e-8)
    assert solution[U].item() == pytest.approx(strength / 2, rel=0.02)


FATES = sk.Model(
    [
        sk.Reaction(A, B, b),
        sk.Reaction(A, C, propensity=sympy.Piecewise((c * A, X >= K), (0, True))),
        sk.Reaction(0, X, propensity=100 * A + k * B + 200 * C),
        sk.Reaction(X, 0, 1),
    ],
    {A: 1},
    {b: 1e-6, c: 0, k: 0, K: 0},
)


@pytest.mark.parametrize("times", [[np.inf], [1, 20, np.inf]])
def test_a_slow_step_is_not_taken_for_rest(times):
    solution = sk.solve(FATES, times, method="master", tolerance=1e-3)
    assert solution[B][-1] == 1 and solution[X][-1] == 0


def test_the_start_gives_the_weights_of_closed_classes():
    solution = steady(FATES, parameters={b: 1e-20, c: 3e-20, k: 10})
    mixed = lambda x: 0.25 * stats.poisson(10).pmf(x) + 0.75 * stats.poisson(200).pmf(x)  # noqa: E731
    assert error_of(solution, X, mixed) < 1e-8


@pytest.mark.parametrize("threshold", [400, 1500])
def test_a_trap_beyond_the_edge_takes_all(threshold):
    solution = steady(FATES, parameters={b: 0, c: 1, K: threshold})
    assert solution[C] == pytest.approx(1) and solution[X] == pytest.approx(200)


LOGISTIC = sk.Model(
    [sk.Reaction(X, 2 * X, 2), sk.Reaction(X, 0, 1), sk.Reaction(2 * X, X, c)], {X: 10}, {c: 0}
)


@pytest.mark.parametrize("capacity", [100, 10_000])
def test_a_population_dies_out_in_the_end(capacity):
    assert steady(LOGISTIC, parameters={c: 2 / capacity}, initial={X: capacity})[X] == 0


def test_one_that_may_grow_for_ever_has_no_steady_state():
    with pytest.raises(sk.SimulationError, match=r"probability 0\.875, 'X' grows without bound"):
        steady(LOGISTIC, initial={X: 3})


def test_rates_that_come_to_rest():
    rise = 1 / (1 + sympy.exp(-sk.time))
    rates = sympy.exp(-sk.time), sympy.Piecewise((40, sk.time > 5), (0, True)) + 3 * rise
    reactions = [sk.Reaction(0, U, rates[0]), sk.Reaction(0, X, rates[1]), sk.Reaction(X, 0, 1)]
    solution = steady(sk.Model(reactions, {}))
    assert error_of(solution, U, stats.poisson(1).pmf) < 2e-8
    assert error_of(solution, X, stats.poisson(43).pmf) < 2e-8


def test_a_set_too_large_to_factor_is_integrated_with_a_warning(monkeypatch):
    monkeypatch.setattr(stationary.Chain, "_view", lambda self, is_factored: False)
    with pytest.warns(sk.SteadyStateWarning, match="the equation was integrated"):
        solution = steady(WELLS, parameters={b: 0})
    assert error_of(solution, X, stats.poisson(7).pmf) < 2e-8
