"""A reactant is held at 0 only where the file's own equations would not raise it."""

import warnings

import pytest

import symkin as sk
from tests.formats.writing import initially, parameter, reaction, sbml, species


def constants(*elements, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sk.ModelWarning)
        model = sk.loads(sbml(species("S", 0), *elements), **options)
    return [member.name for member in model.constant]


@pytest.mark.parametrize(
    ("elements", "signed"),
    [
        # S = 7 (1 - exp(-t))
        ([species("Y", 10), reaction("S <-> Y", "3 - Y")], False),
        # S = t - 1 + exp(-t)
        ([species("Y", 3), reaction("S <-> Y", "3 - Y"), reaction("-> Y", "1", id="K")], False),
        # S = 2 t
        ([parameter("k", -2), reaction("S ->", "k")], True),
        # S = 1 - cos(t)
        ([species("Y", 5), reaction("S <-> Y", "-sin(time)")], True),
        ([species("Y", 5), reaction("S <-> Y", "0 - sin(time)")], False),
        # S = 9 (1 - exp(-t)) - t, which another reaction makes by running backwards
        ([species("Y", 9), reaction("S ->", "1"), reaction("S <-> Y", "-Y", id="K")], False),
    ],
)
def test_what_a_reaction_makes_by_running_backwards_is_no_source(elements, signed):
    assert constants(*elements, signed=signed) == []


@pytest.mark.parametrize(
    ("equation", "law", "signed"),
    [
        ("S <-> Y", "3 - Y", False),
        ("S <-> Y", "cos(time)", True),
        ("S <-> Y", "time", False),
        ("S -> Y", "1 - exp(-time)", False),
    ],
)
def test_what_could_only_fall_below_zero_is_a_source(equation, law, signed):
    assert constants(species("Y", 0), reaction(equation, law), signed=signed) == ["S"]


def test_a_count_that_is_only_likely_to_start_at_zero_is_no_source():
    drawn = initially("S", "floor(uniform(0, 1.5))")
    assert constants(drawn, reaction("S ->", "1")) == []
