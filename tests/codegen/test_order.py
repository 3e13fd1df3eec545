"""Weak order, without sampling: three-point noise and V are enumerated through Stepper.step.

A method of weak order p has a one-step error of order p + 1 in every moment. The exact moments
come from the Langevin generator, written here from its definition.
"""

import itertools

import numpy as np
import pytest
import sympy

import symkin as sk

pytestmark = pytest.mark.slow

X, Y = sk.species("X Y")
k = sk.parameters("k")
t = sk.time
CHANGES = [(1, 0), (-1, 1), (0, -1)]
RATES = [30 / (1 + Y**2 / 50) * (1 + k * sympy.sin(2 * t)), X * Y / 8, Y * (Y + 1) / 5]
MODEL = sk.Model(
    [
        sk.Reaction(*sides, propensity=rate)
        for sides, rate in zip([(0, X), (X, Y), (Y, 0)], RATES, strict=True)
    ],
    {X: 9, Y: 6},
    {k: 0},
)
STATE, START = {X: 9, Y: 6}, 0.3
POWERS = [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (1, 2), (2, 2)]


def generator(f):
    def along(g, change):
        return change[0] * g.diff(X) + change[1] * g.diff(Y)

    pairs = zip(RATES, CHANGES, strict=True)
    return f.diff(t) + sum(a * (along(f, nu) + along(along(f, nu), nu) / 2) for a, nu in pairs)


@pytest.fixture(scope="module")
def series():
    """For each moment about the start, its first two derivatives in time."""
    moments = sympy.Matrix([(X - STATE[X]) ** m * (Y - STATE[Y]) ** n for m, n in POWERS])
    first = moments.applyfunc(generator)
    return [terms.subs({**STATE, t: START}) for terms in (first, first.applyfunc(generator))]


def moments_of_a_step(stepper, tau, drive):
    increments = [(-np.sqrt(3 * tau), 1 / 6), (0, 2 / 3), (np.sqrt(3 * tau), 1 / 6)]
    moments = np.zeros(len(POWERS))
    for noise in itertools.product(increments, repeat=3):
        dW, odds = np.transpose(noise)
        for p, q, r in itertools.product([-1, 1], repeat=3):
            V = tau * np.array([[-1, p, q], [-p, -1, r], [-q, -r, -1]])
            new = stepper.step([9, 6], tau, dW, V, time=START, parameters={k: drive})
            moments += odds.prod() / 8 * np.prod(np.subtract(new, [9, 6]) ** POWERS, axis=1)
    return moments


@pytest.mark.parametrize(
    "method",
    [
        *(name for name, method in sk.methods.NAMES.items() if method.fixed_step),
        sk.methods.Euler(0.3, 0.8),
        sk.methods.Taylor2(0.2, 0.7, frozen=False),
    ],
    ids=str,
)
def test_weak_order(method, series):
    stepper = sk.compile(MODEL, method)
    order = 2 if isinstance(sk.methods.NAMES.get(method, method), sk.methods.Taylor2) else 1
    for drive in (0, 0.8):  # a steady rate, then one that depends on time
        first, second = (np.array(terms.subs(k, drive), float).ravel() for terms in series)
        coarse, fine = (
            np.abs(moments_of_a_step(stepper, tau, drive) - tau * first - tau**2 / 2 * second)
            for tau in (2e-4, 1e-4)
        )
        # The worst moment sets the order.
        assert np.log2(coarse / fine).min() - 1 == pytest.approx(order, abs=0.1)
