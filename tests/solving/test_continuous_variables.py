"""Variables that change continuously, under solve, against closed forms."""

import numpy as np
import pytest
import sympy

import symkin as sk

pytestmark = pytest.mark.slow

G, X = sk.species("G X")
V, W, g, k, top = sk.parameters("V W g k top")

GROWTH = sk.Model(
    [],
    {},
    {V: 1, g: 1, top: 2, W: 0},
    derivatives={V: g * V, W: sk.time - W},
    observables={"twice": 2 * V},
    events=[sk.Event(top <= V, {V: V / 2})],
)
# V is the same in every run, and W is not.
DRIVEN = sk.Model(
    [sk.Reaction(0, X, 5 * V), sk.Reaction(0, G, 3), sk.Reaction(G, 0, 1)],
    {},
    {V: 1, k: 2, W: 0, g: 0},
    derivatives={V: g * V, W: k * G - W},
    observables={"sum": W + G},
    events=[sk.Event(V > 100, {g: 0})],
)


def test_a_model_without_species_follows_its_equations_and_events():
    times = np.linspace(0, 3, 14)
    solution = sk.solve(GROWTH, times, parameters={g: [1, 2]})
    assert list(solution) == ["V", "W", "twice"]
    expected = np.exp(np.outer([1, 2], times) % np.log(2))
    np.testing.assert_allclose(solution["V"], expected, rtol=1e-6)
    np.testing.assert_allclose(solution["twice"], 2 * expected, rtol=1e-6)
    np.testing.assert_allclose(solution[W][0], times - 1 + np.exp(-times), atol=1e-6)


@pytest.mark.parametrize("method", ["lna", "moments"])
def test_variables_share_in_the_noise_of_the_species_that_they_read(method):
    solution = sk.solve(DRIVEN, [1, 30], method=method, parameters={g: 1})
    variance = solution.var()
    np.testing.assert_allclose([solution[X][0], variance["X"][0]], 5 * (np.e - 1), rtol=1e-6)
    np.testing.assert_allclose([solution[V][1], variance["V"][1]], [100, 0], rtol=1e-6)
    # At rest, cov(W, G) = k var(G) / 2, and var(W) = k cov(W, G).
    np.testing.assert_allclose([solution[W][1], variance["W"][1]], [6, 6], rtol=1e-6)
    np.testing.assert_allclose(variance["sum"][1], 6 + 3 + 2 * 3, rtol=1e-6)


def test_what_has_no_meaning_is_refused_by_name():
    with pytest.raises(sk.ModelError, match="'V' changes continuously.*'master'"):
        sk.solve(DRIVEN, 1, method="master")
    with pytest.raises(sk.ModelError, match="another time in each run"):
        sk.solve(DRIVEN.replace(events=[sk.Event(W > 1, {g: 0})]), 1, method="lna")


# Polynomial paths, on which an integrator's steps grow tenfold each.
def test_a_condition_that_comes_and_goes_within_a_step_is_found():
    events = [
        sk.Event(sympy.sin(V) > 0.5, {g: g + 1}),
        sk.Event(abs(V - 55) < 0.1, {k: sk.time}),
        sk.Event(W > 1249.99, {top: sk.time}),  # just below its peak
    ]
    derivatives = {V: 1, W: 50 - V}
    model = sk.Model([], {}, dict.fromkeys((V, W, g, k, top), 0), derivatives=derivatives)
    for event, expected in zip(events, (16, 54.9, 50 - 0.02**0.5), strict=True):
        (target,) = event.assign
        solution = sk.solve(model.replace(events=[event]), [100], record=[target], tolerance=1e-10)
        assert solution[target].item() == pytest.approx(expected, rel=1e-5)


def test_a_piece_of_a_rate_that_lies_within_a_step_is_not_missed():
    window = sympy.Piecewise((1, (X > 55) & (X < 56)), (0, True))
    model = sk.Model([sk.Reaction(0, X, 1)], {}, {W: 0}, derivatives={W: window})
    assert sk.solve(model, [100])[W].item() == pytest.approx(1, rel=1e-5)
