"""Fast reactions beside slow ones, and bursts, against closed forms."""

import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk

pytestmark = pytest.mark.slow

A, B, C, D, X = sk.species("A B C D X")
k = sk.parameters("k")
# Each is with the share of the time that a molecule spends as B.
PAIR = sk.reversible(A, B, 1e6, 1e6), 1 / 2
CYCLE = [sk.Reaction(A, B, 1e6), sk.Reaction(B, D, 2e6), sk.Reaction(D, A, 3e6)], 3 / 11


@pytest.mark.parametrize(("fast", "share"), [PAIR, CYCLE])
@pytest.mark.parametrize("method", ["ode", "lna", "master"])
def test_fast_reactions_do_not_round_a_slow_one_away(fast, share, method):
    model = sk.Model([sk.Reaction(B, C, k), *fast], {A: 10}, {k: 1e-6})
    solution = sk.solve(model, [2e6, np.inf], method=method, parameters={k: [1e-6, 1e-5]})
    gone = 1 - np.exp(-share * np.outer([1e-6, 1e-5], [2e6, np.inf]))
    np.testing.assert_allclose(solution[C], 10 * gone, rtol=2e-7)
    if method != "ode":
        np.testing.assert_allclose(solution.var()["C"], 10 * gone * (1 - gone), atol=1e-6)


def test_the_same_under_a_rate_that_reads_the_time():
    slow = sk.Reaction(B, C, 1e-6 * (1 + sympy.sin(sk.time / 1e5)))
    solution = sk.solve(sk.Model([slow, *CYCLE[0]], {A: 10}), [2e6], method="master")
    gone = 1 - np.exp(-CYCLE[1] * (2 + 0.1 * (1 - np.cos(20))))
    assert abs(solution.distribution(C)[0] - stats.binom(10, gone).pmf(range(11))).sum() < 2e-8


def test_bursts_have_their_generating_function_at_every_output():
    burst = sk.random.geometric(1 / 16) - 1
    model = sk.Model([sk.Reaction(0, {X: burst}, 2), sk.Reaction(X, 0, 1)], {X: 0})
    table = sk.solve(model, 10, method="master").distribution(X)
    u = 15 * (1 - np.exp(-2j * np.pi * np.arange(2048) / 2048))
    exact = np.fft.ifft(((1 + np.exp(-table["time"].values[:, None]) * u) / (1 + u)) ** 2).real
    assert abs(table.values - exact[:, : table.shape[1]]).sum(axis=1).max() < 1e-8
