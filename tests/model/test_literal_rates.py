"""A number written as a mass-action rate is data: the compiler never sees it."""

import math
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk
from symkin import codegen
from symkin.codegen.watch import UNWATCHED
from symkin.methods.solver import Solver
from tests.sampling import assert_distribution, assert_mean

X, A, B = sk.species("X A B")
FIRST = 1, 1, 1  # equal, and each would vanish from a product


def network(birth, death, pairing, **options):
    """X is Poisson at all times. The one pair of A lasts for an exponential time."""
    reactions = [
        sk.Reaction(0, X, birth),
        sk.Reaction(X, 0, propensity=death * X),
        sk.Reaction(2 * A, B, pairing),
    ]
    return sk.Model(reactions, {X: 0, A: 2, B: 0}, **options)


def mean_of_x(birth, death, t=1.0):
    return birth * -math.expm1(-death * t) / death


@pytest.fixture
def forbid_building(monkeypatch):
    def refuse(*key):
        raise AssertionError("source was generated again")

    return lambda: monkeypatch.setattr(codegen, "generate_watching", refuse)


@pytest.mark.parametrize(
    "method",
    [*sk.methods.NAMES.values(), *map(Solver, ["ode", "lna", "moments", "master"])],
    ids=lambda method: method.name,
)
def test_the_source_and_its_key_hold_no_literal_rate(method):
    models = network(*FIRST), network(0, 0.375, Fraction(1, 3)), network(sympy.sqrt(2), 7, 1e-300)
    assert len({codegen.fingerprint(model, method) for model in models}) == 1
    assert len({codegen.generate_watching(model, method, UNWATCHED) for model in models}) == 1


def test_a_large_network_has_no_factor_for_each_literal_rate():
    def ring(rates):
        S = sk.species(f"S:{len(rates)}")
        return sk.Model([sk.Reaction(S[j - 1], S[j], c) for j, c in enumerate(rates)], {S[0]: 9})

    source = sk.generate(ring([1] * 500))
    assert source == sk.generate(ring(np.linspace(0, 2, 500)))
    assert "FACTORS = 500\n" in source


def test_numbers_inside_other_formulas_are_compiled():
    k = sk.parameters("k")

    def key(**law):
        model = sk.Model([sk.Reaction(X, 0, **law)], {X: 1, A: 1}, {k: 1})
        return codegen.fingerprint(model, sk.methods.SSA())

    laws = [{"rate": rate} for rate in (2, k, 2 * k, 3 * k, 2 * A, 3 * A)]
    laws += [{"propensity": a} for a in (2, 2 * X, 2 * X * A, 2 * X * (X - 1), 2 * X * (X - 2))]
    laws += [{"propensity": a} for a in (-2 * X, -3 * X, X / (2 + X), X / (3 + X), X**k, 2 * X**k)]
    assert len({key(**law) for law in laws}) == len(laws)


def test_changed_rates_give_their_own_distribution(any_stepper, forbid_building):
    options = {"runs": 20_000, "seed": 1, **any_stepper}
    sk.simulate(network(*FIRST), [1], **options)
    forbid_building()
    for birth, death, pairing in (30, 0.5, Fraction(1, 3)), (4.5, 2, 2):
        result = sk.simulate(network(birth, death, pairing), [1], **options)
        assert_distribution(result["X"], stats.poisson(mean_of_x(birth, death)))
        assert_mean(result["B"], -math.expm1(-pairing))
    still = sk.simulate(network(0, 3, 0), [1], **options)
    assert not still["X"].any() and not still["B"].any()


def test_changed_rates_in_a_fixed_step(forbid_building):
    sk.compile(network(*FIRST), "explicit")
    forbid_building()
    stepper = sk.compile(network(30, 0.5, 0.25), "explicit")
    after = stepper.step([100, 10, 0], 0.1, [0, 0, 0])
    pairs = 0.1 * 0.25 * math.comb(10, 2)
    assert after == pytest.approx([100 + 0.1 * (30 - 50), 10 - 2 * pairs, pairs])


@pytest.mark.parametrize(
    "method",
    ["ode", "master", *(pytest.param(m, marks=pytest.mark.slow) for m in ("lna", "moments"))],
)
def test_changed_rates_in_a_solver(method, forbid_building):
    sk.solve(network(*FIRST), [1], method=method)
    forbid_building()
    for birth, death, pairing in (30, 0.5, 0.25), (4.5, 2, 0):
        found = sk.solve(network(birth, death, pairing), [1], method=method).mean()
        assert found["X"].item() == pytest.approx(mean_of_x(birth, death), rel=1e-5)
        left = {"ode": 2 / (1 + 2 * pairing), "master": 2 * math.exp(-pairing)}
        if method in left:
            assert found["A"].item() == pytest.approx(left[method], rel=1e-5)


@pytest.mark.slow
def test_rates_travel_beside_tables_to_workers_and_into_a_resumed_run(tmp_path, forbid_building):
    def driven(death):
        inflow = sk.Reaction(0, A, sk.interpolate([0, 9], [6, 6]))
        return sk.Model([inflow, sk.Reaction(X, 0, death)], {X: 40, A: 0})

    sk.compile(driven(1))
    forbid_building()
    with ProcessPoolExecutor(1) as pool:
        first = sk.simulate(driven(0.25), [1], runs=20_000, seed=2, executor=pool)
    first.save(tmp_path / "first.nc")
    loaded = sk.load_result(tmp_path / "first.nc")
    assert loaded.model == driven(0.25)
    later = loaded.resume([2], seed=3)
    assert_distribution(later["X"], stats.binom(40, math.exp(-0.5)))
    assert_distribution(later["A"], stats.poisson(12))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.ant", "A = 5; B = 0; J: A -> B; {}*A"),
        (
            "m.net",
            "begin species\n1 A 5\nend species\nbegin reactions\n1 1,1 0 {}\nend reactions",
        ),
    ],
)
def test_files_that_differ_in_a_literal_rate_share_their_source(name, text, tmp_path):
    if name.endswith(".ant"):
        pytest.importorskip("antimony")
    sources = set()
    for rate in 1, 0.37:
        (tmp_path / name).write_text(text.format(rate))
        sources.add(sk.generate(sk.load(tmp_path / name)))
    assert len(sources) == 1


def test_the_user_sees_the_numbers():
    model = network(30, 0.5, 0.25)
    before = str(model)
    sk.generate(model, "tr-tr")
    assert str(model) == before and not model.parameters
    assert model.reactions[2].propensity == 0.125 * A * (A - 1)
    scheme = str(sk.derive(model).scheme("tr-tr"))
    assert "0.25" in scheme and "rate[" not in scheme
    with pytest.raises(sk.SimulationError, match=r"1\.0e\+308"):
        sk.simulate(network(1, 1e308, 1), [1], initial={X: 10})
