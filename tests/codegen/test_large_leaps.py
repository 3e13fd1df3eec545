"""Loops over tables, the table-driven LU, pivoting and the size limits."""

import numpy as np
import pytest
from scipy import optimize

import symkin as sk
from symkin import limits
from symkin.codegen.kernel.lu import LU

pytestmark = pytest.mark.slow


def random_network(species, reactions, seed):
    generator = np.random.default_rng(seed)
    names = [f"S{i}" for i in range(species)]
    listed = []
    for _ in range(reactions // 2):
        a, b, c = generator.choice(names, 3, replace=False)
        forward, backward = generator.uniform(0.5, 2, 2) * [1e-3, 1]
        listed += sk.reversible({a: 1, b: 1}, {c: 1}, float(forward), float(backward))
    counts = generator.integers(500, 1500, species).tolist()
    return sk.Model(listed, dict(zip(names, counts, strict=True)))


def test_a_step_of_a_large_network_equals_the_formula_in_numpy():
    model, tau = random_network(120, 300, seed=1), 0.2
    stepper = sk.compile(model, "tr-tr")
    assert "COMPUTE_FIRINGS_INDICES" in stepper.source
    assert "    factor_by_table" in stepper.source

    orders = np.array([[r.reactants.get(s, 0) for s in model.species] for r in model.reactions])
    nu = np.array([[r.change.get(s, 0) for s in model.species] for r in model.reactions])
    rates = np.array([float(r.rate) for r in model.reactions])
    x = np.array(list(model.initial.values()), float)
    dW = np.random.default_rng(2).normal(0, np.sqrt(tau), len(rates))

    def half_of_the_firings(state):
        a = rates * np.prod(state**orders, axis=1)
        return (tau * (a - a * (orders * nu / state).sum(axis=1) / 4) + np.sqrt(a) * dW) / 2

    expected = optimize.fsolve(
        lambda y: y - x - nu.T @ (half_of_the_firings(x) + half_of_the_firings(y)), x, xtol=1e-13
    )
    np.testing.assert_allclose(stepper.step(x, tau, dW), expected, rtol=1e-10)

    few, many = (stepper.simulate([1], tau=0.05, runs=runs, seed=3) for runs in (3, 20))
    assert (few.counts.values == many.counts.values[:3]).all()
    assert not many.rejected.any()


def test_a_zero_pivot_is_solved_with_pivoting():
    # At tau = 1 Newton's matrix is [[0, 1], [-1, 0]]: regular, with nothing on its diagonal.
    X, Y = sk.species("X Y")
    model = sk.Model(
        [
            sk.Reaction(0, X, propensity=X),
            sk.Reaction(X, 0, propensity=Y),
            sk.Reaction(0, Y, propensity=X + Y),
        ],
        {X: 5, Y: 7},
    )
    np.testing.assert_allclose(sk.compile(model, "implicit").step([5, 7], 1, [0, 0, 0]), [-7, 5])


def test_the_order_of_elimination_avoids_fill():
    arrow = [entry for i in range(1, 30) for entry in ((0, i), (i, 0))]
    plan = LU(range(30), arrow)
    assert len(plan.entries) == len(arrow) + 30
    ring = LU(range(6), [(i, (i + 1) % 6) for i in range(6)])
    for i in range(6):
        row = ring.rows[i]
        for k in (k for k in row if k < i):
            assert {column for column in ring.rows[k] if column > k} <= set(row)


@pytest.mark.parametrize(
    ("method", "size", "cause"),
    [
        ("explicit", limits.LEAPING_REACTIONS + 1, "reactions"),
        ("implicit", limits.IMPLICIT_SPECIES, "changing species"),
        ("taylor2-0.5", 300, "pairs of coupled reactions"),
    ],
)
def test_a_model_past_a_limit_is_refused_with_what_to_use(method, size, cause):
    reactions = [sk.Reaction("hub", f"S{i}", 1) for i in range(size)]
    with pytest.raises(sk.ModelError, match=f'{cause}.*use .*"ssa"'):
        sk.generate(sk.Model(reactions, {}), method)
