import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin import limits
from symkin.model.encoding import Decoder, decode_model, encode_model

A, B, C = sk.species("A B C")
k, total = sk.parameters("k total")


def test_mass_action_is_the_rate_times_binomials():
    propensity = sk.Reaction(2 * A + 3 * B, C, 10).propensity
    assert propensity.subs({A: 7, B: 5}) == 10 * sympy.binomial(7, 2) * sympy.binomial(5, 3)
    assert sk.Reaction(0, A, Fraction(1, 3)).propensity == sympy.Rational(1, 3)


def test_a_side_may_be_a_sum_a_mapping_or_a_name():
    assert sk.Reaction(A + A + B, C, k) == sk.Reaction({"A": 2.0, B: np.int64(1)}, "C", k)


def test_species_are_ordered_as_in_initial_then_by_appearance():
    model = sk.Model([sk.Reaction(C, A, 1)], {"B": 3})
    assert model.species == (B, C, A)
    assert model.initial == {B: 3, C: 0, A: 0}


def test_a_users_own_symbol_is_matched_by_name():
    own, rate = sympy.Symbol("A", positive=True), sympy.Symbol("k")
    model = sk.Model([sk.Reaction(own, 0, propensity=rate * own)], {"A": 1}, {rate: 2})
    assert model.reactions[0].propensity == k * A
    assert model.parameters[k] == model.parameters["k"] == model.parameters[rate] == 2


def test_time_is_no_users_symbol():
    assert sk.time not in sk.parameters("t time")
    with pytest.raises(sk.ModelError, match="sk.time"):
        sk.Model([sk.Reaction(0, A, sympy.Symbol("t"))], {})


@pytest.mark.parametrize(
    "count", [2.5, 1e-12, -1, float("nan"), float("inf"), 2**53 + 1, "3", True, k / 2]
)
def test_a_bad_initial_count_is_refused_by_name(count):
    with pytest.raises(sk.ModelError, match="'A'"):
        sk.Model([], {A: count}, {k: 3})


@pytest.mark.parametrize(
    ("given", "count"), [(24.999999999999996, 25), (2**53, 2**53), (1e3, 1000)]
)
def test_rounding_error_in_a_count_is_forgiven(given, count):
    assert sk.Model([], {A: given}).initial[A] == count


def test_formulas_are_evaluated_in_order_of_need():
    model = sk.Model([], {A: total / 2}, {total: 10 * k, k: 3})
    assert (model.initial[A], model.parameters[total]) == (15, 30)
    with pytest.raises(sk.ModelError, match="defined by each other"):
        sk.Model([], {A: 0}, {total: k, k: total + 1})


def nested(depth):
    expression = A
    for _ in range(depth):
        expression = sympy.sin(expression, evaluate=False)
    return expression


def doubled(times):
    expression = A
    for _ in range(times):
        expression = sympy.Add(expression, expression, evaluate=False)
    return expression


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sk.Reaction(A, B), "exactly one"),
        (lambda: sk.Reaction(A, B, 1, propensity=A), "exactly one"),
        (lambda: sk.Reaction(A / 2, B, 1), "whole number"),
        (lambda: sk.Reaction(A - B, C, 1), "whole number"),
        (lambda: sk.Reaction(A * B, C, 1), "sum such as"),
        (lambda: sk.Reaction(A + 1, C, 1), "sum such as"),
        (lambda: sk.Reaction("A + B", C, 1), "not parsed"),
        (lambda: sk.Reaction(sk.time, C, 1), "clock"),
        (lambda: sk.Reaction(A, (limits.COEFFICIENT + 1) * B, 1), "whole number"),
        (lambda: sk.Reaction(51 * A, B, 1), "at most 50"),
        (lambda: sk.Reaction(A, B, "__import__('os')"), "SymPy expression"),
        (lambda: sk.Reaction(A, B, float("nan")), "finite"),
        (lambda: sk.Reaction(A, B, propensity=sympy.I * A), "I is not supported"),
        (lambda: sk.Reaction(A, B, propensity=sympy.gamma(A)), "gamma is not supported"),
        (lambda: sk.Reaction(A, B, propensity=sympy.Function("f")(A)), "f is not supported"),
        (lambda: sk.Reaction(A, B, propensity=nested(5000)), "deeper"),
        (lambda: sk.Reaction(A, B, propensity=doubled(40)), "parts"),
        (lambda: sk.Model([sk.Reaction(A, B, -1)], {}), "negative"),
        (lambda: sk.Model([sk.Reaction(A, B, k)], {}, {k: -1}), "negative"),
        (lambda: sk.Model([sk.Reaction(A, B, total)], {}, {"totl": 1}), "did you mean 'totl'"),
        (lambda: sk.Model([], {A: 1}, {A: 1}), "both"),
        (lambda: sk.Model([], {A: 1, "A": 2}), "twice"),
        (lambda: sk.Model([], {A: 1}, {k: float("inf")}), "'k'"),
        (lambda: sk.Model([], {A: B, B: 1}), "not a parameter"),
        (lambda: sk.Model([], {}), "at least one species"),
        (lambda: sk.Model([A], {A: 1}), "sk.Reaction"),
        (lambda: sk.Model([], {A: 1}, constant=[B]), "not a species"),
        (lambda: sk.Model([], {A: 1}, observables={"A": 2 * A}), "name of a species"),
        (lambda: sk.Model([], {A: 1}, observables={"sum": A + B}), "'B'"),
        (lambda: sk.Model([], {A: 1}, events=[sk.Event(A > 1, {B: 0})]), "'B'"),
        (lambda: sk.Event(A == 1, {A: 0}), "sympy.Eq"),
        (lambda: sk.Event(A, {A: 0}), "condition"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(make, cause):
    with pytest.raises(sk.ModelError, match=cause):
        make()


FULL = sk.Model(
    [
        *sk.reversible(2 * A, B, k, 0.1, name="pair"),
        sk.Reaction(
            C, A, propensity=sympy.Piecewise((k / 3, (sk.time < 2) & (A > 1)), (B**2.5, True))
        ),
    ],
    {A: total, C: 4},
    {k: 0.3, total: 10},
    constant=[C],
    observables={"mass": A + 2 * B * sympy.pi},
    events=[sk.Event(sk.time > 1, {k: 2 * k}, name="shift", persistent=False)],
    name="full",
)


def test_a_model_survives_pickling_and_encoding():
    copies = (
        pickle.loads(pickle.dumps(FULL)),
        decode_model(json.loads(json.dumps(encode_model(FULL)))),
    )
    assert {FULL, *copies} == {FULL}
    assert sk.models.dimerization() != FULL


def test_decoding_builds_only_known_nodes():
    with pytest.raises(sk.ModelError, match="not an encoded expression"):
        Decoder()(["sympify", "1"])


def test_a_model_is_immutable():
    with pytest.raises(AttributeError):
        FULL.name = "other"
    with pytest.raises(AttributeError):
        FULL.reactions[0].rate = 1
    with pytest.raises(TypeError):
        FULL.parameters[k] = 1
