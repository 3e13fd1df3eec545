"""A model's derivatives: how they are checked, combined and shown."""

import pytest

import symkin as sk

X = sk.species("X")
V, W, g = sk.parameters("V W g")
GROWING = sk.Model([sk.Reaction(0, X, V)], {}, {V: 1, g: 2}, derivatives={"V": g * V})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"derivatives": {X: 1}}, "'X', which is a species"),
        ({"derivatives": {W: 1}}, "'W', which is not a parameter with a value"),
        ({"derivatives": {V: W}}, "the derivative of 'V' uses 'W'"),
        ({"derivatives": {V: sk.random.normal(0, 1)}}, "the derivative of 'V'"),
        ({"observables": {"V": X}}, "the name of a continuous variable"),
        ({"events": [sk.Event(sk.every(V), {X: 0})]}, "'V', which changes continuously"),
    ],
)
def test_what_has_no_meaning_is_refused(arguments, message):
    with pytest.raises(sk.ModelError, match=message):
        GROWING.replace(**arguments)


def test_a_sum_has_the_derivatives_of_both_unless_they_differ():
    both = GROWING + sk.Model([], {}, {W: 0}, derivatives={W: 1})
    assert dict(both.derivatives.items()) == {V: g * V, W: 1}
    with pytest.raises(sk.ModelError, match="'V'"):
        GROWING + GROWING.replace(derivatives={V: 1})


def test_derivatives_are_shown_and_tell_models_apart():
    assert "dV/dt = V*g" in str(GROWING)
    assert GROWING.replace(derivatives={V: g}) != GROWING
