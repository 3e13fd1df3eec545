"""Declaring draws, delays and protocols, and building one model on another."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

import symkin as sk
from symkin.codegen import fingerprint
from symkin.model.encoding import decode_model, encode_model
from tests import experiments
from tests.experiments import DELAYED_EVENTS, EVERYTHING, FIRINGS, PROTOCOL

X, Y, Z = sk.species("X Y Z")
k, c = sk.parameters("k c")
DRAW = sk.random.poisson(3)


@pytest.mark.parametrize("model", [FIRINGS, PROTOCOL, DELAYED_EVENTS, EVERYTHING])
def test_copies_are_equal_and_compile_alike(model):
    decoded = decode_model(json.loads(json.dumps(encode_model(model))))
    for copy in decoded, pickle.loads(pickle.dumps(model)), model.replace():
        assert copy == model
        assert hash(copy) == hash(model)
        assert (str(copy), copy.latex()) == (str(model), model.latex())
        assert sk.generate(copy) == sk.generate(model)


def test_a_model_that_is_written_again_finds_its_build():
    again, method = experiments._everything(), sk.methods.SSA()
    assert again == EVERYTHING
    assert fingerprint(again, method) == fingerprint(EVERYTHING, method)


def test_two_draws_that_look_alike_are_not_one_draw():
    def model(first, second):
        return sk.Model([], {X: 0, Y: 0}, events=[sk.Event(sk.every(1), {X: first, Y: second})])

    one, two = model(DRAW, DRAW), model(DRAW, sk.random.poisson(3))
    assert one != two
    assert fingerprint(one, sk.methods.SSA()) != fingerprint(two, sk.methods.SSA())
    assert "when every(1): X := poisson#1(3), Y := poisson#1(3)" in str(one)
    assert "when every(1): X := poisson#1(3), Y := poisson#2(3)" in str(two)


def test_a_model_pays_only_for_what_it_uses():
    source = sk.generate(sk.models.dimerization())
    for word in "draws.h", "queue.h", "series.h", "fire_case", "run_cascade", "next_stop":
        assert word not in source
        assert word in sk.generate(EVERYTHING)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: sk.Reaction(0, X, DRAW), "the rate uses the random draw poisson"),
        (lambda: sk.Reaction(0, X, propensity=X * DRAW), "the propensity uses the random draw"),
        (lambda: sk.Reaction({X: DRAW}, 0, 1), "the reactant 'X' uses the random draw"),
        (lambda: sk.Reaction(0, DRAW * X, 1), r"write a random coefficient as \{species: draw\}"),
        (lambda: sk.Event(DRAW < X, {X: 0}), "condition uses the random draw"),
        (lambda: sk.Model([], {X: 0}, observables={"y": DRAW}), "'y' uses the random draw"),
        (lambda: sk.Model([], {X: sk.random.poisson(k)}), "uses 'k', which is not a parameter"),
        (lambda: sk.Model([sk.Reaction(0, X, 1, delay=k)], {}), "uses 'k', which is not"),
        (lambda: sk.random.poisson("3"), "must be a number or a SymPy expression"),
        (lambda: sk.Reaction(0, X, 1, delay=-1), "the delay is -1, but a delay must not be"),
        (lambda: sk.Event(X > 1, {X: 0}, delay=-0.5), "delay is -0.5, but a delay must not be"),
        (lambda: sk.Reaction(0, X, 1, delay=np.inf), "is not a finite"),
        (lambda: sk.every(0), "must be positive, not 0"),
        (lambda: sk.every(sk.time), "may read parameters alone"),
        (lambda: sk.Model([], {X: 1}, events=[sk.Event(sk.every(X), {})]), "not a parameter"),
        (lambda: PROTOCOL.replace(parameters={"cycle": -1}), "has the period -1"),
        (lambda: sk.Reaction(0, X, sympy.Piecewise((1, sk.every(1)), (0, True))), "uses sk.every"),
        (lambda: sk.interpolate([0, 1, 1], [1, 2, 3]), "must increase, but 1.0 in row 2 follows"),
        (lambda: sk.interpolate([0, 1], [1, np.nan]), "values must be finite, but row 1 holds NaN"),
        (lambda: sk.interpolate([0, np.inf], [1, 2]), "times must be finite, but row 1 holds inf"),
        (lambda: sk.interpolate([0, 1], pd.Series([1, None], dtype="Float64")), "row 1 holds NaN"),
        (lambda: sk.interpolate([0, 1], [1]), "has 2 times and 1 values"),
        (lambda: sk.interpolate([], []), "at least one time"),
        (lambda: sk.interpolate(["0", "1"], [1, 2]), "flat sequence of real numbers"),
        (lambda: sk.interpolate(pd.date_range("2020", periods=2), [1, 2]), "real numbers"),
        (lambda: sk.interpolate([0], [1], kind="cubic"), "'linear' or 'step', not 'cubic'"),
    ],
)
def test_slips_are_named(write, message):
    with pytest.raises(sk.ModelError, match=message):
        write()


def test_a_table_keeps_its_own_copy():
    values = np.array([1.0, 3.0])
    table = sk.interpolate([0, 1], values)
    values[:] = 0
    assert float(table.subs(sk.time, 0.5)) == 2


MAKING = sk.Model([sk.Reaction(0, X, k), sk.Reaction(X, Y, 1)], {X: 5}, {k: 2}, name="making")
USING = sk.Model(
    [sk.Reaction(X + Y, Z, c)],
    {Y: 7},
    {c: 3 * k, k: 2},
    observables={"both": X + Y},
    events=[sk.Event(Z > 3, {Z: 0})],
)


def test_a_sum_has_all_that_is_in_both():
    both = MAKING + USING
    assert both.reactions == MAKING.reactions + USING.reactions
    assert (both.events, both.observables, both.name) == (USING.events, USING.observables, "making")
    assert both.initial == (USING + MAKING).initial == {X: 5, Y: 7, Z: 0}
    assert both.replace(parameters={k: 1}).parameters == {k: 1, c: 3}
    # Z is still only left at 0, in a copy too.
    for model in both, both.replace(name="copy"), decode_model(encode_model(both)):
        assert (model + sk.Model([], {Z: 4})).initial[Z] == 4


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (sk.Model([], {X: 0}), "initial count of 'X' is 5 in one model and 0 in the other"),
        (sk.Model([], {X: 5}, {k: 3}), "parameter 'k' is 2 in one model and 3 in the other"),
        (sk.Model([], {X: 5}, observables={"both": X}), "observable 'both' is X . Y in one"),
        (sk.Model([], {k: 2}), "'k' is both a species and a parameter"),
    ],
)
def test_two_values_for_one_name_are_refused(other, message):
    with pytest.raises(sk.ModelError, match=message):
        MAKING + USING + other


def test_replace_merges_values_and_replaces_the_rest():
    changed = USING.replace(initial={"X": 9}, parameters={"c": 1}, events=[])
    assert (changed.initial, changed.parameters) == ({Y: 7, X: 9, Z: 0}, {c: 1, k: 2})
    assert (changed.events, changed.reactions, len(USING.events)) == ((), USING.reactions, 1)
    with pytest.raises(TypeError, match="no argument 'event'; did you mean 'events'"):
        USING.replace(event=[])
