"""Formulas and draws that are evaluated once, at the start of a run."""

import pickle
import warnings

import pytest
import sympy

import symkin as sk
from symkin.model.encoding import decode_model, encode_model

A, B, C, X = sk.species("A B C X")
V, K, L, k = sk.parameters("V K L k")
DOUBLING = sk.Event(sk.time > 1, {V: 2 * V})
CHANGES_OF_V = [{"derivatives": {V: V}}, {"events": [DOUBLING]}]


def produced(parameters=None, rate=K, initial=0, **options):
    values = {V: 1, K: 10 * V} | (parameters or {})
    return sk.Model([sk.Reaction(0, X, rate)], {X: initial}, values, **options)


@pytest.fixture(autouse=True)
def warnings_are_errors():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sk.ModelWarning)
        yield


@pytest.mark.parametrize("change", CHANGES_OF_V)
def test_a_formula_that_will_not_follow_is_warned_of_once(change):
    message = r"'K' = 10\*V is computed once.*'V' changes.*write the expression itself"
    with pytest.warns(sk.ModelWarning, match=message) as caught:
        model = produced(**change)
    assert [warning.filename for warning in caught] == [__file__]
    assert model.replace(parameters={V: 2}).parameters[K] == 20
    assert len((model + sk.Model([sk.Reaction(X, 0, 1)], {})).reactions) == 2
    assert pickle.loads(pickle.dumps(model)) == decode_model(encode_model(model)) == model


@pytest.mark.parametrize("change", CHANGES_OF_V)
def test_the_warning_comes_when_replace_or_a_sum_makes_the_parameter_change(change):
    with pytest.warns(sk.ModelWarning, match="'K'"):
        produced().replace(**change)
    with pytest.warns(sk.ModelWarning, match="'K'"):
        produced() + sk.Model([], {}, {V: 1}, **change)


@pytest.mark.parametrize(
    "options",
    [
        {"parameters": {L: 2 * K}, "rate": L},
        {"initial": K},
        {"rate": 1, "observables": {"size": K}},
        {"rate": 1},  # it can still be recorded, or end a run
        {"events": [sk.Event(sk.time > 5, {K: 0})]},
        {"parameters": {K: V * sk.random.uniform(9, 11)}},
    ],
)
def test_other_uses_of_a_formula_that_will_not_follow(options):
    with pytest.warns(sk.ModelWarning, match="'K' = .* is computed once"):
        produced(derivatives={V: V}, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"derivatives": {V: V, K: K}},
        {"derivatives": {V: V}, "rate": V, "initial": K},
        {"derivatives": {V: V}, "events": [sk.Event(sk.every(1), {K: 10 * V})]},
        {"events": [sk.Event(sk.time > 1, {V: 2, K: 20})]},
        {"derivatives": {V: V}, "parameters": {k: 1, V: k, K: 10 * k}},
    ],
)
def test_a_formula_that_is_meant_as_a_starting_value_is_silent(options):
    assert produced(**options).parameters[K] == 10


def draw():
    return sk.random.binomial(100, 0.5)


def test_a_sum_refuses_two_draws_for_one_name_that_other_values_depend_on():
    n, m = draw(), draw()
    pairs = [
        (sk.Model([], {A: n, B: 100 - n}), sk.Model([], {A: m, C: m})),
        (sk.Model([], {B: 100 - n}, {k: n}), sk.Model([], {}, {k: m, K: 2 * m})),
        (sk.Model([], {A: n, B: n}), sk.Model([], {A: m, B: draw()})),
        (sk.Model([], {A: n}, {k: n}), sk.Model([], {A: m}, {k: draw()})),
        (sk.Model([], {A: n, B: m}), sk.Model([], {A: m})),
        (sk.Model([], {A: n, B: m}), sk.Model([], {A: m, B: n})),
    ]
    for a, b in pairs:
        for first, second in (a, b), (b, a):
            with pytest.raises(sk.ModelError, match="separate draws"):
                first + second


def test_a_sum_keeps_what_depends_on_a_draw():
    n, m = draw(), draw()
    whole = sk.Model([], {A: n, B: 100 - n})
    for other in {A: m}, {A: n, C: n}, {A: m, B: 100 - m}, {C: m}:
        for both in whole + sk.Model([], other), sk.Model([], other) + whole:
            assert sympy.expand(both.formulas[A] + both.formulas[B]) == 100


@pytest.mark.parametrize("sides", [(0, V), (V, 0), (V + X, V), (0, {V: sk.random.poisson(2)})])
@pytest.mark.parametrize("initial", [{}, {V: 1}])
def test_a_reaction_cannot_change_a_continuous_variable(sides, initial):
    message = "reaction cannot change a continuous variable.*its derivative.*an event"
    with pytest.raises(sk.ModelError, match=message):
        sk.Model([sk.Reaction(*sides, 0.5)], initial, {V: 1}, derivatives={V: V})


def test_nor_in_a_sum_nor_a_plain_parameter():
    with pytest.raises(sk.ModelError, match="cannot change a continuous variable"):
        sk.Model([sk.Reaction(0, V, 1)], {}) + sk.Model([], {}, {V: 1}, derivatives={V: V})
    with pytest.raises(sk.ModelError, match="cannot change a parameter.*an event"):
        sk.Model([sk.Reaction(0, V, 1)], {}, {V: 1})
