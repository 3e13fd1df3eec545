"""Small models on which simulators are known to have failed their users."""

import warnings

import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk
from tests.sampling import assert_distribution, assert_mean

pytestmark = pytest.mark.slow

A, B, X, Y = sk.species("A B X Y")
k, n = sk.parameters("k n")
LEAPING = [name for name, method in sk.methods.NAMES.items() if method.fixed_step]
SOME = [("ssa", None), ("explicit", 0.5), ("tr-tr", 0.5), ("taylor2-0.5", 0.5)]

C, D, U, V, Full, Last, Whole, Half = sk.species("C D U V Full Last Whole Half")
QUOTIENTS = {
    "P0": (10 * C / D, 7.5),
    "P1": (sympy.sqrt(4 * D), 4),
    "P2": (sympy.Rational(1, 2) * D, 2),
    "P3": (sympy.exp(800.0 - 200 * D), 1),
}
# The parts do not touch. All but the quotients are idle until a test gives them molecules.
PARTS = sk.Model(
    [
        *(sk.Reaction(0, name, propensity=rate) for name, (rate, _) in QUOTIENTS.items()),
        sk.Reaction(U, 0, propensity=1),
        sk.Reaction(2 * V, 0, propensity=1),
        *sk.reversible(A + B, 2 * A, 0.01, 0.01),
        sk.Reaction(Whole, Half + Half, 1),
        sk.Reaction(Last, Full, 1),
    ],
    {C: 3, D: 4},
)


def simulate_quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sk.StepSizeWarning)
        return sk.simulate(*arguments, **options)


@pytest.mark.parametrize("method", LEAPING)
def test_a_long_leap_never_overdraws_and_a_dead_network_returns_at_once(method):
    model = sk.models.isomerization()
    options = {"method": method, "tau": 1, "initial": {"S1": 5, "S2": 0}, "parameters": {"c2": 0}}
    result = simulate_quietly(model, [*range(9), 1e12], runs=2_000, seed=1, **options)
    assert result.counts.min() == 0
    assert (result.counts.sum("species") == 5).all()
    assert (result["S1"][:, -1] == 0).all()


@pytest.mark.parametrize(("method", "tau"), SOME)
def test_a_constant_propensity_stops_at_zero(method, tau):
    options = {"initial": {U: 3, V: 5}, "record": [U, V]}
    result = simulate_quietly(PARTS, 100, method=method, tau=tau, runs=500, seed=2, **options)
    assert result.counts.min() == 0
    assert (result.counts.sel(time=100) == [0, 1]).all()


def test_a_pair_of_like_molecules_has_the_factor_one_half():
    assert_mean(sk.simulate(PARTS, [5], runs=2_000, seed=3, initial={A: 1, B: 999})["A"], 2000 / 3)


def test_a_repeated_product_is_a_coefficient():
    sources = {
        sk.generate(sk.Model([sk.Reaction(A, side, 1)], {A: 9}), "ssa") for side in (B + B, 2 * B)
    }
    assert len(sources) == 1
    result = sk.simulate(PARTS, 1, runs=20, seed=4, initial={Whole: 9})
    assert (2 * result[Whole] + result[Half] == 18).all()
    assert result[Half].max() > 0


@pytest.mark.parametrize(("method", "tau"), [("ssa", None), ("tr-tr", 0.1)])
def test_bad_propensities_name_their_reaction(method, tau):
    model = sk.Model(
        [
            sk.Reaction(0, Y, 5),
            sk.Reaction(0, X, propensity=sympy.exp(X), name="runaway"),
            sk.Reaction(0, A, propensity=n - Y, name="falling"),
            sk.Reaction(B, 0, propensity=k * B, name="scaled"),
        ],
        {X: 0, Y: 0, A: 0, B: 0},
        {n: 1e3, k: 1},
    )
    for options, culprit in [
        ({"initial": {X: 1000}}, "runaway"),
        ({"parameters": {n: -1e-30}}, "falling"),
        ({"parameters": {k: -1e-30}, "initial": {B: 1}}, "scaled"),
    ]:
        with pytest.raises(sk.SimulationError, match=culprit):
            simulate_quietly(model, 1e-3, method=method, tau=tau, seed=5, **options)


@pytest.mark.parametrize(("method", "tau"), SOME)
def test_division_and_roots_are_not_integer_arithmetic(method, tau):
    result = sk.simulate(PARTS, [1], method=method, tau=tau, runs=20_000, seed=6)
    for name, (_, mean) in QUOTIENTS.items():
        assert_distribution(result[name], stats.poisson(mean))


def test_a_hill_rate_has_finite_terms_where_its_input_is_zero():
    hill = 50 * A**n / (k**n + A**n)
    model = sk.Model([sk.Reaction(0, A, 20), sk.Reaction(0, X, propensity=hill)], {}, {n: 1, k: 5})
    for power in (1, 1.5, 2):
        options = {"method": "taylor2-1-1-full", "tau": 0.01, "parameters": {n: power}}
        assert np.isfinite(
            sk.compile(model, options["method"]).step([0, 0], 0.01, [0, 0.1], parameters={n: power})
        ).all()
        assert simulate_quietly(model, [1], runs=200, seed=7, **options).rejected.mean() < 1


AWKWARD = [
    "lambda",
    "gamma",
    "int",
    "cdef",
    "exp",
    "NULL",
    "tau",
    "E",
    "I",
    "t",
    "α",
    "a[0]",
    "b.x[0]",
]
HOSTILE = ['"""', "*/ x /*", "a\nimport os", "a\\", "{{ 7*7 }}", "# cython: x=1", "??/", "\r\x00"]


def chain_named(names):
    """Immigration, a chain of conversions and death, with half the names for parameters."""
    symbols = [sympy.Symbol(name) for name in names]
    counts, rates = symbols[: len(names) // 2], symbols[len(names) // 2 :]
    steps = zip([0, *counts], [*counts, 0], rates, names, strict=False)
    reactions = [sk.Reaction(left, right, rate, name=name) for left, right, rate, name in steps]
    reactions.append(sk.Reaction(0, counts[0], propensity=sum(rates) / (1 + sum(counts[:3]))))
    event = sk.Event(counts[0] > 150, {counts[0]: 50}, name=names[-1])
    values = {rate: 1 + i / 7 for i, rate in enumerate(rates)}
    return sk.Model(reactions, dict.fromkeys(counts, 100), values, events=[event], name=names[-2])


@pytest.mark.parametrize(("method", "tau"), [("ssa", None), ("taylor2-0.5", 0.01)])
def test_names_never_change_the_code_or_the_path(method, tau):
    names = AWKWARD + HOSTILE
    models = chain_named(names), chain_named([f"plain{i:02}" for i in range(len(names))])
    codes = [
        [line.partition("# ")[0] for line in sk.generate(model, method).splitlines()]
        for model in models
    ]
    assert codes[0] == codes[1]
    paths = [
        simulate_quietly(m, 1, method=method, tau=tau, runs=9, seed=8).counts.values for m in models
    ]
    assert (paths[0] == paths[1]).all()


@pytest.mark.parametrize(("method", "tau"), [("ssa", None), ("explicit", 0.1), ("tr-tr", 0.1)])
def test_counts_are_exact_up_to_the_limit_and_refused_past_it(method, tau):
    model = PARTS.replace(initial={Full: 2**53 - 10, Last: 10})
    options = {"method": method, "tau": tau, "runs": 20, "seed": 9}
    assert (simulate_quietly(model, [100], **options)[Full] == 2**53).all()
    with pytest.raises(sk.SimulationError, match=r"2\*\*53"):
        simulate_quietly(model, [100], initial={Last: 11}, **options)


def test_leaps_that_grow_past_the_limit_end_in_an_error():
    model = sk.Model([sk.Reaction(X, 2 * X, 1)], {X: 100})
    with pytest.raises(sk.SimulationError, match=r"2\*\*53"):
        sk.simulate(model, 100, method="trapezoidal", tau=0.1, seed=10)
