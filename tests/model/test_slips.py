"""What Python makes of == and ^, and numbers and mappings in other clothes."""

import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import sympy
import xarray as xr

import symkin as sk
from symkin.model.encoding import decode_model, encode_model

A, B = sk.species("A B")
k, n = sk.parameters("k n")
PLACES = {
    "rate": lambda value: sk.Reaction(A, 0, value),
    "propensity": lambda value: sk.Reaction(A, 0, propensity=value),
    "reversible": lambda value: sk.reversible(A, B, 1, value),
    "assignment": lambda value: sk.Event(A > 1, {A: value}),
    "count": lambda value: sk.Model([], {A: value}, {k: 1, n: 2}),
    "parameter": lambda value: sk.Model([], {A: 1}, {"p": value, k: 1, n: 2}),
    "observable": lambda value: sk.Model([], {A: 1}, {k: 1, n: 2}, observables={"o": value}),
}
NUMBERS = [Decimal("2"), np.array(2), np.array(2.0, np.float32), xr.DataArray(2)]


@pytest.mark.parametrize(
    "when", [(A == 0) & (sk.time > 0), (A != 0) | (sk.time > 0), A == 0, A + 1 > A, np.False_]
)
def test_a_constant_condition_is_refused(when):
    with pytest.raises(sk.ModelError, match=r"sympy\.Eq"):
        sk.Event(when, {A: 40})


@pytest.mark.parametrize("trigger", ["true", "false"])
def test_a_file_may_hold_a_constant_trigger(trigger, tmp_path):
    pytest.importorskip("libsbml")
    data = encode_model(sk.Model([], {A: 1}, events=[sk.Event(A > 1, {A: 40}, at_start=True)]))
    data["events"][0]["when"] = [trigger]
    sk.write_sbml(decode_model(data), tmp_path / "model.xml")
    (event,) = sk.load(tmp_path / "model.xml").events
    assert event.when is getattr(sympy, trigger)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("value", [k == 0, sympy.Piecewise((1, k == 0))])
def test_what_is_left_of_an_equality_gets_the_hint(place, value):
    with pytest.raises(sk.ModelError, match=r"sympy\.Eq"):
        PLACES[place](value)


def test_a_rate_that_collapsed_to_zero_is_warned_of():
    with pytest.warns(sk.ModelWarning, match=r"never fires.*sympy\.Eq") as caught:
        reaction = sk.Reaction(0, A, propensity=sympy.Piecewise((5, A == 0), (0, True)))
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sk.Reaction(0, A, 0)
        decode_model(encode_model(sk.Model([reaction], {})))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("value", [k ^ n, sympy.exp(k ^ n), "k^n"])
def test_a_caret_gets_the_hint(place, value):
    with pytest.raises(sk.ModelError, match=r"write \*\*"):
        PLACES[place](value)


def test_a_caret_gets_the_hint_elsewhere_but_joins_conditions():
    derivation = sk.derive(sk.Model([], {A: 1}, {n: 2}))
    for slip in lambda: sk.Event(A ^ n, {}), lambda: sk.time ^ 2, lambda: derivation.L0(A ^ n):
        with pytest.raises((TypeError, sk.ModelError), match=r"write \*\*"):
            slip()
    either = sk.Event((A > 1) ^ (B > 1), {}).when
    assert [bool(either.subs({A: a, B: 2})) for a in (0, 2)] == [True, False]


@pytest.mark.parametrize("two", NUMBERS, ids=repr)
def test_any_kind_of_number_serves(two):
    for place in PLACES.values():
        assert place(two) in (place(2), place(2.0))
    assert sk.Reaction({A: two}, 0, 1) == sk.Reaction(2 * A, 0, 1)
    assert sk.methods.Euler(two / 4) == sk.methods.NAMES["trapezoidal"]
    assert sk.methods.Adaptive(two / 32).tolerance == 0.0625


@pytest.mark.parametrize(
    "value",
    [Decimal(2**53 + 1), Decimal("sNaN"), Decimal("1e999999"), np.ma.masked, np.array(True)],
    ids=repr,
)
def test_a_bad_count_stays_bad_in_any_clothes(value):
    with pytest.raises(sk.ModelError, match="count of 'A'"):
        sk.Model([], {A: value})


def test_a_pandas_row_serves_as_a_mapping():
    table = pd.DataFrame({"A": [3], "k": [0.5]})
    counts, values = table.iloc[0][["A"]], table.iloc[0][["k"]]
    expected = sk.Model([sk.Reaction({A: 3}, 0, k)], {A: 3}, {k: 0.5})
    assert sk.Model([sk.Reaction(counts, 0, k)], counts, values) == expected
    assert sk.Model(expected.reactions, next(table[["A"]].itertuples(False)), values) == expected
    assert sk.Event(A < 1, counts) == sk.Event(A < 1, {A: 3.0})
    with pytest.raises(sk.ModelError, match="must map"):
        sk.Model([], table)
    with pytest.raises(sk.ModelError, match="twice"):
        sk.Model([], pd.concat([counts, counts]))
