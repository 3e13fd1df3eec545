"""The .net reader gives a model or a ModelError, and a model that it gives has the right values."""

import math
import operator
import re
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import symkin as sk
from symkin.formats.net import read_net
from symkin.formats.reading import Reading
from tests.formats.writing import NET, net, value

pytestmark = pytest.mark.slow

SEED_FILE = NET + "begin functions\n 1 f() if(Total>3,k^2,exp(-time()))/(1+k)\nend functions\n"
PIECES = re.findall(r"[\w.]+|\s+|.", SEED_FILE)
HOSTILE = [
    *("9^9^9", "1e999", "1e-999", "0", "-1", "nan", "(", ")", "\\\n", "\n", ",", "$", "^", "/0"),
    *("Sat k k", "MM k k", "Hill k k 1e15", "f", "Total", "²", "٣", "9" * 5000, "end", "&&", "!"),
]
NUMBERS = ["0", "1", "2", "3", "0.5", "1e308", "1e-308", "1e15", "710", "64", "k", "G", "time()"]
FUNCTIONS = [
    "exp",
    "ln",
    "sqrt",
    "asin",
    "acosh",
    "atanh",
    "tan",
    "cosh",
    "abs",
    "sign",
    "rint",
    "ceil",
    "log10",
    "-",
    "!",
]
OPERATORS = ["+", "-", "*", "/", "^", "<", "==", "&&", "||"]
bounded = settings(
    max_examples=400,
    derandomize=True,
    database=None,
    deadline=timedelta(seconds=20),
    suppress_health_check=list(HealthCheck),
)


def attempt(text):
    try:
        return read_net(text, Reading(len(text), None), "fuzzed")
    except sk.ModelError as error:
        assert len(str(error)) < 6000
        return None


@bounded
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(PIECES) - 1),
            st.sampled_from(PIECES) | st.sampled_from(HOSTILE) | st.text(max_size=3),
        ),
        max_size=3,
    )
)
def test_a_damaged_file_gives_a_model_or_a_model_error(changes):
    pieces = dict(enumerate(PIECES)) | dict(changes)
    model = attempt("".join(pieces.values()))
    assert model is not None or changes


def test_no_truncation_gives_other_reactions():
    whole = attempt(NET)
    for length in range(len(NET)):
        model = attempt(NET[:length])
        assert model is None or model.reactions == whole.reactions


@bounded
@given(
    st.recursive(
        st.sampled_from(NUMBERS),
        lambda inner: st.one_of(
            st.builds("({}){}({})".format, inner, st.sampled_from(OPERATORS), inner),
            st.builds("{}({})".format, st.sampled_from(FUNCTIONS), inner),
            st.builds("{}({},{})".format, st.sampled_from(["min", "max"]), inner, inner),
            st.builds("if({},{},{})".format, inner, inner, inner),
        ),
        max_leaves=8,
    )
)
def test_extreme_arithmetic_gives_a_model_or_a_model_error(text):
    model = attempt(net(["1 2 f"], functions=[f"f() {text}"], groups=["G 1"]))
    assert model is None or "f" in model.observables


ARITHMETIC = {"+": (1, operator.add), "-": (1, operator.sub), "*": (2, operator.mul)}
ARITHMETIC["/"] = 2, operator.truediv


def combined(left, sign, right):
    """The text with the fewest brackets, its precedence and its value."""
    level, function = ARITHMETIC[sign]
    first = left[0] if left[1] >= level else f"({left[0]})"
    second = right[0] if right[1] > level else f"({right[0]})"
    tiny_divisor = sign == "/" and abs(right[2]) < 1e-3
    return first + sign + second, level, math.nan if tiny_divisor else function(left[2], right[2])


@bounded
@given(
    st.recursive(
        st.sampled_from([("2", 3, 2), ("0.7", 3, 0.7), ("k", 3, 3), ("G^2", 3, 49), ("-k", 3, -3)]),
        lambda inner: st.builds(combined, inner, st.sampled_from(list(ARITHMETIC)), inner),
        max_leaves=7,
    ).filter(lambda expression: not math.isnan(expression[2]))
)
def test_precedence_agrees_with_python(expression):
    text, _, expected = expression
    model = attempt(net(["1 2 k"], functions=[f"f() {text}"], groups=["G 1"]))
    assert value(model, model.observables["f"]) == pytest.approx(expected, rel=1e-9, abs=1e-6)
