import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import symkin as sk
from tests.sampling import assert_distribution, assert_mean

pytestmark = pytest.mark.slow

X, Y = sk.species("X Y")
k, n = sk.parameters("k n")
t = sk.time

RAMP = sk.Model([sk.Reaction(0, X, propensity=k + n * t)], {X: 0}, {k: 0, n: 2})


@pytest.mark.parametrize("times", [[10], np.linspace(0, 10, 11)])
@pytest.mark.parametrize(("method", "tau"), [("ssa", None), ("trapezoidal", 0.01)])
def test_a_rate_that_grows_with_time(times, method, tau):
    result = sk.simulate(RAMP, times, method=method, tau=tau, runs=20_000, seed=1)
    assert_distribution(result["X"].sel(time=10), stats.poisson(100))


def test_the_path_does_not_depend_on_the_output_times():
    coarse = sk.simulate(RAMP, [3], runs=50, seed=2)["X"]
    fine = sk.simulate(RAMP, np.arange(80) / 8, runs=50, seed=2)["X"]
    assert (coarse.sel(time=3) == fine.sel(time=3)).all()


def test_a_rate_may_reach_zero_at_the_end_but_not_go_below():
    falling = {"parameters": {k: 10, n: -1}, "runs": 5_000, "seed": 3}
    assert_distribution(sk.simulate(RAMP, [10], **falling)["X"], stats.poisson(50))
    with pytest.raises(sk.SimulationError, match="0 -> X"):
        sk.simulate(RAMP, [11], **falling)


def test_a_negative_start():
    result = sk.simulate(RAMP, [-1], start=-5, parameters={n: -2}, runs=5_000, seed=4)
    assert_distribution(result["X"], stats.poisson(24))


def test_short_pulses_are_not_stepped_over():
    square = sympy.Piecewise((4e6, (t >= 500) & (t < 500.000001)), (0, True))
    bell = 1e5 * sympy.exp(-(((t - 700) / 1e-4) ** 2))
    model = sk.Model([sk.Reaction(0, X, propensity=square), sk.Reaction(0, Y, propensity=bell)], {})
    result = sk.simulate(model, [1000], runs=5_000, seed=5)
    assert_distribution(result["X"], stats.poisson(4))
    assert_distribution(result["Y"], stats.poisson(10 * np.sqrt(np.pi)))


def test_every_function_of_time_gives_its_integral():
    u = t / 4
    rates = [
        1 + sympy.sin(5 * t) * sympy.cos(t),
        abs(sympy.tan(u)) + sympy.Min(t, 2) * sympy.Max(1, 3 - t),
        sympy.log(1 + t) + sympy.sqrt(t) + sympy.floor(t) + sympy.ceiling(u),
        t**n / (k**n + t**n) + 2**-t + (t - 2) ** 2 + (t - 1) ** k,
        sympy.asin(u) + sympy.acos(u / 2) + sympy.atan(t) + sympy.atanh(u / 2),
        sympy.cosh(t - 2) + sympy.sinh(u) * sympy.tanh(t) + sympy.asinh(t) / sympy.acosh(2 + t),
        sympy.Piecewise((sympy.sin(t) ** 2 / t, t > 0), (0, True)),
        sympy.Piecewise((sympy.sqrt(t - 1), sympy.Mod(t, 2) > 1), (0, True)),
        3 / (1 + sympy.exp(-2000 * (t - 3))),
    ]
    made = sk.species(f"P:{len(rates)}")
    reactions = [sk.Reaction(0, s, propensity=r) for s, r in zip(made, rates, strict=True)]
    values = {k: 2, n: 2.5}
    result = sk.simulate(sk.Model(reactions, {}, values), [4], runs=10_000, seed=6)
    for species, rate in zip(made, rates, strict=True):
        at = sympy.lambdify(t, rate.xreplace(values), "mpmath")
        mean, _ = integrate.quad(lambda s, at=at: float(at(s)), 0, 4, points=[1, 2, 3])
        assert_distribution(result[species], stats.poisson(mean))


@pytest.mark.parametrize(("method", "tau"), [("ssa", None), ("implicit", 0.002)])
def test_time_state_and_events_together(method, tau):
    model = sk.Model(
        [sk.Reaction(X, 0, rate=k * t), sk.Reaction(0, Y, 3)],
        {X: 50},
        {k: 1},
        events=[sk.Event(t > 1, {k: 0.2})],
    )
    result = sk.simulate(model, [2], method=method, tau=tau, runs=5_000, seed=7)
    assert_distribution(result["X"], stats.binom(50, np.exp(-0.5 - 0.3)))
    assert_mean(result["Y"], 6)
