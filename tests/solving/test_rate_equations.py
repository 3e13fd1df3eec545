"""The method "ode", against closed forms and SciPy."""

import numpy as np
import pytest
import sympy
from scipy import integrate, linalg

import symkin as sk

pytestmark = pytest.mark.slow

A, B, X, Y = sk.species("A B X Y")
a, c, k, n, width, when = sk.parameters("a c k n width when")
t = sk.time


def close(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=1e-9)


PAIRS = sk.Model(
    [sk.Reaction(2 * A, 0, c), sk.Reaction(B, 0, propensity=k * B**n)],
    {A: 10, B: 4},
    {c: 0.3, k: 1, n: 0},
    observables={"ratio": c * A / (1 + B), "total": A + B},
)


def test_mass_action_has_powers_and_a_custom_law_has_no_guard():
    solution = sk.solve(PAIRS, 10)
    close(solution[A], 10 / (1 + 3 * solution.times))
    close(solution["B"], 4 - solution.times)
    assert solution["A"].dims == ("time",) and len(solution.times) == 101


def test_an_amount_can_run_out_under_a_square_root():
    solution = sk.solve(PAIRS, [1, 3, 6], parameters={n: 0.5})
    np.testing.assert_allclose(solution[B], [2.25, 0.25, 0], atol=1e-6)


def test_sweeps_records_and_a_later_start():
    options = {"parameters": {c: [0.1, 0.2]}, "initial": {"A": [1, 2, 5]}, "start": 7}
    solution = sk.solve(PAIRS, [7, 9], record=["ratio", A, "c"], **options)
    assert list(solution) == ["A", "ratio", "c"]
    assert solution[A].dims == ("c", "A", "time")
    close(solution[A].sel(c=0.2, A=5), [5, 5 / 3])
    close(solution["ratio"].sel(c=0.2, A=5), [0.2, 0.2 * 5 / 9])
    assert solution.to_dataframe().shape == (12, 3)


def test_the_error_follows_the_tolerance():
    errors = [abs(sk.solve(PAIRS, [10], tolerance=e)[A].item() - 10 / 31) for e in (1e-4, 1e-12)]
    assert errors[1] < 1e-10 < errors[0] < 1e-3


def test_a_stiff_network_agrees_with_scipy():
    def rates(_, x):
        binding = 5 * x[0] ** 2 - 1000 * x[1]
        return [-x[0] - 2 * binding, binding - 0.1 * x[1], 0.1 * x[1]]

    times = [0.2, 4]
    exact = integrate.solve_ivp(
        rates, (0, 4), [400, 798, 0], "Radau", times, rtol=1e-10, atol=1e-10
    )
    close(sk.solve(sk.models.dimerization(), times).to_dataframe().T, exact.y)


@pytest.mark.parametrize("size", [40, 520], ids=["complete factors", "incomplete factors"])
def test_a_large_stiff_network_agrees_with_the_matrix_exponential(size):
    generator, names = np.random.default_rng(1), sk.species(f"S0:{size}")
    matrix, reactions = np.zeros((size, size)), []
    for i in range(size):
        for target in {(i + 1) % size, int(generator.integers(size))} - {i}:
            rate = float(10 ** generator.uniform(-1, 4))
            reactions.append(sk.Reaction(names[i], names[target], rate))
            matrix[[target, i], i] += rate, -rate
    solution = sk.solve(sk.Model(reactions, dict.fromkeys(names, 0) | {names[0]: 1000}), [3])
    exact = linalg.expm(3 * matrix)[:, 0] * 1000
    np.testing.assert_allclose(solution.to_dataframe().iloc[0], exact, rtol=1e-5, atol=1e-8)


def test_no_narrow_pulse_is_stepped_over():
    s = (t - when) / width
    spike = [0, 50, 50.001, 50.002, 100], [0, 0, 1000, 0, 0]
    pulses = {
        "box": (sympy.Piecewise((1 / width, (t > when) & (t < when + width)), (0, True)), 1),
        "bell": (5 + sympy.exp(-(s**2)) / width, 500 + np.sqrt(np.pi)),
        "tent": (t + sympy.Max(0, 1 - abs(s)) / width, 5001),
        "edges": ((sympy.tanh(s) - sympy.tanh(s - 30)) / width, 60),
        "comb": (sympy.Piecewise((1 / width, t % 30 < width), (0, True)), 4),
        "line": (sk.interpolate(*spike), 1),
        "steps": (sk.interpolate(*spike, kind="step"), 1),
    }
    # One at a time, so that none is found for another's sake.
    switches = dict(zip(pulses, sk.parameters(f"on0:{len(pulses)}"), strict=True))
    total = sum(
        sympy.Piecewise((law.subs(when, when + 3 * i), switches[name] > 0), (0, True))
        for i, (name, (law, _)) in enumerate(pulses.items())
    )
    values = {when: 61.3, width: 1e-4, **dict.fromkeys(switches.values(), 0)}
    model = sk.Model([sk.Reaction(0, X, total)], {X: 0}, values)
    for name, (_, area) in pulses.items():
        found = sk.solve(model, [100], parameters={switches[name]: 1})[X].item()
        assert found == pytest.approx(area, rel=2e-6), name


def test_events_act_when_they_are_due():
    doses, late, met, window = sk.species("doses late met window")
    events = [
        sk.Event(A < 25, {A: 100.5}),
        sk.Event(sk.every(2), {doses: doses + sk.random.poisson(1.5)}),
        sk.Event(t >= 1, {late: B}, delay=0.5, values_at_trigger=True),
        sk.Event(sympy.Eq(B, 7.25), {met: t}),
        sk.Event((B > 3) & (B < 3.000001), {window: t}),
        sk.Event(t > 8, {k: 0}),
    ]
    start = {A: 100, **dict.fromkeys((doses, late, met, window), 0)}
    model = sk.Model([sk.Reaction(A, 0, 1), sk.Reaction(0, B, k)], start, {k: 1}, events=events)
    solution = sk.solve(model, [1.25, 2, 10])
    close(solution[A][1], 100.5 * np.exp(np.log(4) - 2))
    close(solution[doses], [0, 1.5, 7.5])
    close(solution[late], [0, 1, 1])
    close([solution[name][-1] for name in (met, window, B)], [7.25, 3, 8])
    with pytest.raises(sk.SimulationError, match="no steady state: the clock"):
        sk.solve(model, np.inf)


LOTKA = sk.Model(
    [sk.Reaction(X, 2 * X, a), sk.Reaction(X + Y, 2 * Y, c), sk.Reaction(Y, 0, k)]
    + [*sk.reversible(A, B, 1e5, 1e5), sk.Reaction(B, 0, n), sk.Reaction(2 * X, 3 * X, width)],
    {X: 1200, Y: 1000, A: 100},
    {a: 0, c: 0, k: 1, n: 0, width: 0},
)


def test_the_steady_state_is_that_reached_however_slowly():
    solution = sk.solve(LOTKA, [1, np.inf], parameters={n: [0, 1e-6]})
    close(solution[A], [[50, 50], [50, 0]])
    close(solution[X], 1200)
    close(solution[Y][0], [1000 / np.e, 0])
    schlogl = sk.solve(sk.models.schlogl(), np.inf, initial={"X": [200, 300]})["X"].values.ravel()
    close(schlogl, np.sort(np.roots([-1e-4 / 6, 0.015, -3.5, 200]))[[0, 2]])


@pytest.mark.parametrize(
    ("values", "end", "message"),
    [
        ({a: 10, c: 0.01, k: 10}, np.inf, "no steady state: '[XY]' = .* is still changing"),
        ({a: 1}, np.inf, "no steady state: 'X' = .* grows without bound"),
        ({width: 1}, 1, r"failed, with 'X' = .* at time 0.001666.* blows up"),
        ({a: 10, c: 0.01, k: 10}, 1e12, "over a billion steps"),
    ],
)
def test_what_cannot_be_solved_says_why(values, end, message):
    with pytest.raises(sk.SimulationError, match=message):
        sk.solve(LOTKA, end, parameters=values)


def test_a_rate_that_is_not_finite_is_named():
    with pytest.raises(sk.SimulationError, match="derivative of 'B' is -inf at time 0 with n = -1"):
        sk.solve(PAIRS, 1, parameters={n: [1, -1]}, initial={B: 0})


def test_a_steady_state_waits_for_the_clock():
    supply = a * sympy.sin(t) ** 2 + t**2 / (9 + t**2) + sympy.Piecewise((2, t > 1e6), (0, True))
    model = sk.Model([sk.Reaction(0, X, supply), sk.Reaction(X, 0, 1)], {X: 0}, {a: 0})
    close(sk.solve(model, np.inf)[X], [3])
    with pytest.raises(sk.SimulationError, match="no steady state: the clock"):
        sk.solve(model, np.inf, parameters={a: 1})
