"""The methods "lna" and "moments", against closed forms and the DSMTS."""

import numpy as np
import pytest
import sympy
from scipy import linalg

import symkin as sk
from symkin.calculus.expectations import expected
from tests.dsmts import read_case

pytestmark = pytest.mark.slow

M, P, X, Y = sk.species("M P X Y")
k = sk.parameters("k")
BOTH = pytest.mark.parametrize("method", ["lna", "moments"])
EXPRESSION = sk.Model(
    [*sk.reversible(0, M, 4, 2), sk.Reaction(M, M + P, 10), sk.Reaction(P, 0, 0.5)],
    {M: 0, P: 0},
    observables={"sum": 3 * M + P, "square": M**2},
)


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=2e-6, atol=1e-8)


def two_stage(times):
    """From the generating function: each mRNA made at s lives on and is translated by itself."""
    s, t, u, v = sympy.symbols("s t u v", positive=True)
    kept = sympy.exp(-(s - u) / 2)  # a protein made u after that mRNA is still there at its age s
    alive = sympy.exp(-2 * u)
    one = sympy.integrate(10 * alive * kept, (u, 0, s))
    pairs = 2 * sympy.integrate(
        sympy.expand(100 * alive * kept * sympy.integrate(kept.subs(u, v), (v, 0, u))), (u, 0, s)
    )
    both = sympy.exp(-2 * s) * sympy.integrate(10 * kept, (u, 0, s))
    terms = sympy.exp(-2 * s), one, one + pairs, both
    totals = [sympy.integrate(sympy.expand(4 * term), (s, 0, t)) for term in terms]
    return np.array([[float(total.subs(t, at)) for at in times] for total in totals])


@BOTH
def test_two_stage_expression_in_time_and_at_rest(method):
    times = [0.3, 1, 4]
    solution = sk.solve(EXPRESSION, [*times, np.inf], method=method)
    rest = [2, 40, 40 * (1 + 10 / 2.5), 2 * 10 / 2.5]
    mrna, protein, variance, covariance = np.column_stack([two_stage(times), rest])
    close(solution[M], mrna)
    close(solution[P], protein)
    close(solution.var()["M"], mrna)
    close(solution.std()["P"], np.sqrt(variance))
    close(solution.covariance().sel(species="P", other="M"), covariance)
    close(solution.var()["sum"], 9 * mrna + 6 * covariance + variance)
    close(solution["square"], mrna**2 + mrna * (method == "moments"))


def test_the_linear_noise_of_a_nonlinear_network_solves_lyapunovs_equation():
    model = sk.models.schlogl()
    solution = sk.solve(model, np.inf, method="lna", initial={"X": 600})
    x = solution["X"].item()
    slope = 0.03 * x - 1e-4 * x**2 / 2 - 3.5
    noise = 0.015 * x**2 + 1e-4 * x**3 / 6 + 200 + 3.5 * x
    close(solution.var()["X"], linalg.solve_continuous_lyapunov([[slope]], [[-noise]])[0])
    assert not solution.covariance().sel(species="B1").any()


def test_the_closure_is_nearer_the_truth_than_linear_noise():
    means = [sk.solve(sk.models.dimerization(), [0.2], method=m)["S1"] for m in ("lna", "moments")]
    assert abs(means[1].item() - 387.2043) < 0.001 < 0.04 < abs(means[0].item() - 387.2043)


def test_a_closure_that_turns_a_variance_negative_is_stopped():
    model = sk.Model([sk.Reaction(X + Y, 0, 1), sk.Reaction(2 * X, 0, 1)], {X: 2, Y: 1})
    with pytest.raises(sk.SimulationError, match="closure has failed: it has made a .* negative"):
        sk.solve(model, 100, method="moments")


@BOTH
def test_bursts_random_starts_and_division_enter_by_their_moments(method):
    start = sk.random.poisson(40)
    model = sk.Model(
        [sk.Reaction(0, {P: sk.random.geometric(0.2) - 1}, 2), sk.Reaction(P, 0, 1)],
        {X: start, Y: 2 * start + sk.random.binomial(10, 0.5), P: 0},
        events=[sk.Event(sk.time >= 1, {X: sk.random.binomial(X, 0.25)})],
    )
    solution = sk.solve(model, [0.5, 1, np.inf], method=method)
    close(solution[X], [40, 10, 10])
    close(solution.var()["X"], [40, 10, 10])  # a thinned Poisson count is one still
    close(solution.var()["Y"], 162.5)
    close(solution.covariance().sel(species="X", other="Y"), [80, 20, 20])
    close([solution[P][-1], solution.var()["P"][-1]], [8, 8 * (1 + 4)])  # negative binomial
    close(sk.solve(model, [0], method=method, initial={X: 3}).var()["X"], 0)


@pytest.mark.parametrize(
    ("name", "arguments", "peer"),
    [
        ("binomial", (7, 0.3), lambda stats: stats.binom(7, 0.3)),
        ("poisson", (2.5,), lambda stats: stats.poisson(2.5)),
        ("geometric", (0.2,), lambda stats: stats.geom(0.2)),
        ("uniform", (1, 4), lambda stats: stats.uniform(1, 3)),
        ("normal", (1, 4), lambda stats: stats.norm(1, 4)),
        ("lognormal", (1, 0.5), lambda stats: stats.lognorm(0.5, scale=np.e)),
        ("exponential", (3,), lambda stats: stats.expon(scale=3)),
        ("gamma", (2, 3), lambda stats: stats.gamma(2, scale=3)),
    ],
)
def test_the_moments_of_draws_are_scipys(name, arguments, peer):
    from scipy import stats

    draw = getattr(sk.random, name)(*arguments)
    close([float(expected(draw**n)) for n in (1, 2, 3)], [peer(stats).moment(n) for n in (1, 2, 3)])


def test_a_draw_within_a_draw_is_averaged_from_the_outside_in():
    assert expected(sk.random.poisson(sk.random.gamma(2, k)) ** 2).expand() == 2 * k + 6 * k**2


# One of each kind: a birth-death process, a buffered species, a rule, immigration, and batches.
# benchmarks/solving.py runs every linear case.
@pytest.mark.parametrize("number", [1, 19, 24, 37])
def test_moments_are_exact_on_linear_cases_of_the_dsmts(test_data, number):
    case = read_case(test_data, number)
    solution = sk.solve(case.model, case.times, method="moments")
    for name, mean in case.mean.items():
        np.testing.assert_allclose(solution[name], mean, rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(solution.std()[name], case.sd[name], rtol=1e-5, atol=1e-5)
