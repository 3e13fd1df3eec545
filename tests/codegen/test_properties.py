"""Properties that must hold on any network, and for any expression."""

import math
import os
import platform
import warnings
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import symkin as sk
from symkin.model.evaluate import evaluate
from tests.sampling import assert_distribution, assert_mean, assert_variance

pytestmark = pytest.mark.slow

# Every example costs a build, so there are few, and none is shrunk. A run by hand can ask for more.
EXAMPLES = int(os.environ.get("SYMKIN_TEST_EXAMPLES", "1"))
few = settings(
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
SPECIES = sk.species("S:4")
MASSES = np.array([1, 1, 2, 3])
SIDES = [side for side in np.ndindex(4, 4, 2, 2) if 0 < sum(side) <= 3]
BALANCED = [(a, b) for a in SIDES for b in SIDES if a != b and MASSES @ a == MASSES @ b]


def balanced_network(generator):
    """Reactions that keep the total mass, under mass action and under laws that ignore counts."""
    reactions = []
    for j in range(generator.integers(3, 7)):
        sides = [dict(zip(SPECIES, s, strict=True)) for s in generator.choice(BALANCED)]
        rate, other = sympy.Symbol(f"k{j}"), SPECIES[generator.integers(4)]
        law = [None, None, rate, rate * other / (3 + other)][generator.integers(4)]
        reactions.append(sk.Reaction(*sides, None if law else rate, propensity=law))
    rates = {f"k{j}": 1 for j in range(len(reactions))}
    return sk.Model(reactions, dict.fromkeys(SPECIES, 0), rates)


@pytest.mark.parametrize("method", sk.methods.NAMES)
@few
@given(seed=st.integers(0, 2**32))
def test_counts_laws_and_threads_on_random_networks(method, seed):
    generator = np.random.default_rng([seed, *method.encode()])
    model = balanced_network(generator)
    stepper = sk.compile(model, method)
    for _ in range(10):
        counts = generator.choice([0, 1, 2, 30, 300], 4)
        options = {
            "initial": dict(zip(SPECIES, counts.tolist(), strict=True)),
            "parameters": {k: 10 ** generator.uniform(-4, 0) for k in model.parameters},
            "tau": 10 ** generator.uniform(-2, 0) if sk.methods.NAMES[method].fixed_step else None,
            "seed": seed,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sk.StepSizeWarning)
            many = stepper.simulate([0.3, 1], runs=70, threads=2, **options).counts.values
            some = stepper.simulate([0.3, 1], runs=11, threads=1, **options).counts.values
        assert many.dtype == np.int64
        assert many.min() >= 0
        assert (many @ MASSES == counts @ MASSES).all()
        assert (many[:11] == some).all()


X, Y = sk.species("X Y")
p, q = sk.parameters("p q")
LEAVES = [X, Y, p, q, sk.time, sympy.Rational(1, 3), sympy.Float(2.5)]
COMBINERS = [
    lambda a, b: a + b,
    lambda a, b: a - 2 * b,
    lambda a, b: -a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: a / 3 - 1 / (2 + abs(b)),
    lambda a, b: (1 + abs(a)) ** sympy.tanh(b),
    lambda a, b: (1 + a**2) ** sympy.Rational(-3, 2) * b**3,
    lambda a, b: sympy.sqrt(abs(a)) + (2 + abs(b)) ** q,
    lambda a, b: sympy.exp(-abs(a)) * sympy.log(1 + b**2),
    lambda a, b: sympy.sin(a) - sympy.cos(b) * sympy.atan(a),
    lambda a, b: sympy.Max(a, b, 1) - sympy.Min(a, b),
    lambda a, b: sympy.floor(X / 3) * a + sympy.ceiling(Y / q) * b,
    lambda a, b: sympy.Piecewise((a, (X > 2) & (p >= Y)), (b / X, sympy.Ne(X, 0)), (7, True)),
    lambda a, b: sympy.Piecewise((a, sympy.Eq(Y, 3) | (sk.time >= 1)), (b, True)),
]


def random_expression(generator, depth):
    if not depth:
        return LEAVES[generator.integers(len(LEAVES))]
    parts = [random_expression(generator, generator.integers(depth)) for _ in range(2)]
    return COMBINERS[generator.integers(len(COMBINERS))](*parts)


@few
@given(seed=st.integers(0, 2**32))
def test_compiled_expressions_equal_sympys_values(seed):
    """An explicit step of length 1 with no noise adds each propensity to its own counter."""
    generator = np.random.default_rng(seed)
    rates = [
        combine(random_expression(generator, 2), random_expression(generator, 1))
        for combine in COMBINERS
    ]
    reactions = [sk.Reaction(0, f"P{j}", propensity=rate + 10**4) for j, rate in enumerate(rates)]
    stepper = sk.compile(sk.Model(reactions, {X: 0, Y: 0}, {p: 1, q: 1}), "explicit")
    for x, y, power, time in [(0, 0, 2, 0), (3, 3, 3, 1), (6, 1, 0.75, 0.5), (1, 9, -1.5, 2)]:
        values = {p: float(generator.uniform(0, 5)), q: power}
        state, noise = [x, y] + [0] * len(rates), [0] * len(rates)
        compiled = stepper.step(state, 1, noise, time=time, parameters=values)[2:]
        point = {X: x, Y: y, sk.time: time, **values}
        exact = {symbol: sympy.Rational(value) for symbol, value in point.items()}
        for reaction, value in zip(reactions, compiled, strict=True):
            expected = float(reaction.propensity.xreplace(exact).evalf(30))
            assert math.isclose(value, expected, rel_tol=1e-14), reaction
            assert math.isclose(evaluate(reaction.propensity, point), expected, rel_tol=1e-14)


def supports(feature):
    listing = Path("/proc/cpuinfo")
    return listing.exists() and feature in listing.read_text().split()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are for x86-64")
@pytest.mark.parametrize(("target", "lanes"), [("haswell", 4), ("x86-64", 2)])
def test_narrower_builds_pass_the_statistical_tests(monkeypatch, target, lanes):
    if target == "haswell" and not supports("avx2"):
        pytest.skip("this processor has no AVX2")
    monkeypatch.setenv("CFLAGS", f"-march={target}")
    birth = sk.Model([sk.Reaction(0, X, p)], {X: 0}, {p: 1})
    assert 4 * lanes == sk.compiling.load(sk.generate(birth, "explicit")).BATCH
    for mean in (0.01, 4, 9.999, 10, 15, 1e3, 1e9):
        options = {"method": "explicit", "tau": 1, "runs": 300_000, "seed": 1}
        drawn = sk.simulate(birth, [1], parameters={p: mean}, **options)["X"]
        assert_distribution(drawn, stats.poisson(mean))

    exact = sk.simulate(sk.models.schlogl(), [4], runs=10_000, seed=2)["X"]
    assert_mean(exact, 309.8847)
    assert_variance(exact, 46659.72)
    options = {"method": "tr-tr", "tau": 2e-4, "seed": 3}
    leapt = sk.simulate(sk.models.dimerization(), [0.2], runs=4_000, **options)["S1"].values
    assert_mean(leapt, 387.2043)
    assert_variance(leapt, 344.705)
    assert (
        sk.simulate(sk.models.dimerization(), [0.2], runs=3, **options)["S1"] == leapt[:3]
    ).all()
