import pytest
import sympy

import symkin as sk
from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import can_fire, mass_action
from symkin.model.evaluate import evaluate

X, Y = sk.species("X Y")
k, n = sk.parameters("k n")


@pytest.mark.parametrize(
    "law",
    [
        X**n / (k**n + X**n),
        sympy.Max(X - 3, k, Y) * X + sympy.Min(X**2, 9),
        abs(sympy.log(X) - 1) * sympy.floor(X) * sympy.ceiling(k * X),
        k**X * X**X,
        sympy.Piecewise((X**3, X < 4), (sympy.sqrt(X), True)),
    ],
)
@pytest.mark.parametrize("x", [1.3, 7.6])
def test_first_and_second_derivatives_equal_differences(law, x):
    def at(expression, offset=0.0):
        return evaluate(expression, {X: x + offset, Y: 1, k: 2, n: 2.5})

    for f in (law, derivative(law, X)):
        assert at(derivative(f, X)) == pytest.approx(
            (at(f, 1e-5) - at(f, -1e-5)) / 2e-5, abs=1e-8, rel=1e-7
        )


def test_the_slope_of_a_hill_function_exists_at_zero():
    assert evaluate(derivative(X**n / (k**n + X**n), X), {X: 0, k: 2, n: 2}) == 0


@pytest.mark.parametrize(
    ("law", "is_mass_action", "guard"),
    [
        (k * X * (X - 1) * Y / n, True, sympy.true),
        (k * X**2, False, X > 1),
        (k * X * (X - 2), False, X > 1),
        (X * (X - 1) * (k - Y), False, sympy.true),
        (k * sk.time * X * (X - 1), False, sympy.true),
        (k, False, X > 1),
    ],
)
def test_a_law_is_guarded_unless_it_stops_by_itself(law, is_mass_action, guard):
    model = sk.Model([sk.Reaction(2 * X, Y, propensity=law)], {}, {k: 1, n: 1})
    assert (mass_action(model, 0) is not None) == is_mass_action
    assert can_fire(model, 0) == guard
