"""Floors and comparisons give what double precision gives for the expression as written."""

import math
import operator
import pickle
import random

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.model.evaluate import evaluate
from tests.formats.writing import net, parameter, reaction, rule, sbml, species

pytestmark = pytest.mark.slow

A, X = sk.species("A X")
EXPRESSIONS = 60
NUMBERS = [0.1, 0.2, 0.3, 0.7, 1.1, 2.5, 2, 3, 7, 10]
STATES = [*range(1, 33), 49, 64, 70, 99, 100, 243, 999, 1000]
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
SPELLINGS = {
    "net": {"if": "if({0}, {1}, {2})", "log2": "log2({})", "A": "G"},
    "ant": {"if": "piecewise({1}, {0}, {2})", "log2": "log(2, {})", "A": "A"},
}


class Expressions:
    """Random expressions in a count, each as its text and as a Python function."""

    def __init__(self, kind):
        self.random, self.spelling = random.Random(1), SPELLINGS[kind]

    def leaf(self):
        number = self.random.choice(NUMBERS)
        count, fixed = (self.spelling["A"], float), (repr(number), lambda a: number)
        return self.random.choice([count, count, fixed, fixed, ("k", lambda a: 0.1 * 3 / 0.7)])

    def smooth(self, depth, signs="+-*/"):
        """Positive wherever it has no minus."""
        if depth == 0:
            return self.leaf()
        sign = self.random.choice(signs)
        # Antimony's own translation drops the brackets of a + (b + c) and a*(b*c).
        inner = {"+": "*/", "*": "+/", "/": "+*/", "-": "+*/"}[sign]
        left, f = self.smooth(depth - 1, "+*/")
        right, g = self.smooth(self.random.randrange(depth), inner)
        return f"({left} {sign} {right})", lambda a: ARITHMETIC[sign](f(a), g(a))

    def stepped(self, depth=1):
        kind = self.random.choice(["floor", "ceil", "log10", "log2", "if", "if"])
        text, f = self.smooth(self.random.randint(1, 3), "+*/" if "log" in kind else "+-*/")
        if depth and self.random.random() < 0.3:
            (inner, g), h = self.stepped(depth - 1), f
            text, f = f"(abs({inner})/10 + {text})", lambda a: abs(g(a)) / 10 + h(a)
        if kind in ("floor", "ceil"):
            return f"{kind}({text}*10)", lambda a: getattr(math, kind)(f(a) * 10)
        if kind != "if":
            call = self.spelling.get(kind, "log10({})").format(text)
            return f"floor({call})", lambda a: math.floor(getattr(math, kind)(f(a)))
        # A threshold that some count meets, but for rounding.
        threshold = float(f"{f(self.random.choice(STATES[:12])):.12g}")
        sign = self.random.choice(list(COMPARISONS))
        text = self.spelling["if"].format(f"{text} {sign} {threshold!r}", 7, 3)
        return text, lambda a: 7 if COMPARISONS[sign](f(a), threshold) else 3


def compiled(model, expressions):
    """The values that an event of the compiled stepper computes, over (state, expression)."""
    shift = 10**12  # Counts are not negative.
    assign = {sympy.Symbol(f"y{n}"): value + shift for n, value in enumerate(expressions)}
    event = sk.Event(sk.time > 0.5, assign)
    values = {**model.parameters, **model.formulas}
    probe = sk.Model([], {A: 0} | dict.fromkeys(assign, 0), values, events=[event])
    result = sk.simulate(probe, [1], initial={A: STATES}, seed=1, threads=1)
    return np.array([result[y.name].values.ravel() - shift for y in assign]).T


@pytest.mark.parametrize("kind", SPELLINGS)
def test_random_expressions_are_compiled_as_written(read, kind):
    source = Expressions(kind)
    texts, functions = zip(*(source.stepped() for _ in range(EXPRESSIONS)), strict=True)
    if kind == "net":
        lines = [f"f{n}() {text}" for n, text in enumerate(texts)]
        parameters = ["p 0.1", "k p*3/0.7"]
        text = net([], species=["A 1"], parameters=parameters, groups=["G 1"], functions=lines)
    else:
        lines = [f"f{n} := {text}" for n, text in enumerate(texts)]
        text = "\n".join(["species A = 1; p = 0.1; k = p*3/0.7", *lines])
    model = read(text)
    expressions = [model.observables[f"f{n}"] for n in range(EXPRESSIONS)]
    expected = np.array([[f(a) for f in functions] for a in STATES])
    state = {**model.parameters, A: np.array(STATES)}
    in_numpy = np.array([evaluate(each, state) + np.zeros(len(STATES)) for each in expressions]).T
    for found in (in_numpy, compiled(model, expressions)):
        assert [texts[n] for n in np.flatnonzero((found != expected).any(axis=0))] == []


WRITTEN = [
    ("floor(log10(A + 1))", 999, 3),
    ("floor(log10(A + 1))", 99, 2),
    ("piecewise(1, log(2, A) >= 3, 0)", 8, 1),
    ("ceil(log(2, A))", 2**29, 29),
    ("floor(log(3, A))", 243, 5),
    ("floor(log(3, A))", 242, 4),
    ("floor(log(ten, A))", 1000, 3),
    ("floor(root(3, A))", 64, 4),
    ("floor(ln(A)/ln(ten))", 1000, math.floor(math.log(1000) / math.log(10))),
    ("piecewise(1000, A/10 > 0.3, 0)", 3, 0),
    ("piecewise(1000, tenth > 0.3, 0)", 3, 0),
    ("piecewise(1, 0.1*A > A/10, 0)", 3, 1),
    ("piecewise(1, A > 2.9999999999999996, 0)", 3, 1),
    ("piecewise(1, A/piecewise(0.07, A > 1, 2) >= 100, 0)", 7, 7 / 0.07 >= 100),
    ("floor(A/0.07)", 7, math.floor(7 / 0.07)),
    ("floor(A/49*49)", 1, 0),
    ("floor(0.1*(A + 7))", 3, 1),
    ("quotient(A, 1.1)", 33, math.floor(33 / 1.1)),
]


@pytest.mark.parametrize(("formula", "count", "expected"), WRITTEN)
def test_a_value_survives_reading_writing_and_pickling(read, tmp_path, formula, count, expected):
    elements = parameter("y"), parameter("tenth"), parameter("ten", 10), rule("tenth", "A/10")
    # libsbml writes only 15 digits.
    law = rule("y", formula.replace("2.9999999999999996", "2.75"))
    model = read(sbml(species("A", count), *elements, law.replace("2.75", "2.9999999999999996")))
    sk.write_sbml(model, tmp_path / "again.xml")
    for each in (model, sk.load(tmp_path / "again.xml"), pickle.loads(pickle.dumps(model))):
        assert evaluate(each.observables["y"], {**each.parameters, A: count}) == expected
    assert "Verbatim" not in str(model) + model.latex()


IN_PYTHON = [
    (sympy.floor(sympy.log(A + 1, 10)), 999, 3),
    (sympy.floor(2 * sympy.log(A, 10.0)), 1000, 6),
    (sympy.floor(sympy.log(A, 3)), 243, 5),
    (sympy.floor(sympy.cbrt(A)), 64, 4),
    (sympy.Piecewise((1, sympy.log(A, 10) >= 3), (0, True)), 1000, 1),
    (sympy.Piecewise((1000, A / 10 > 0.3), (0, True)), 3, 0),
    (sympy.Piecewise((1000, A / 10 > 0.35), (0, True)), 4, 1000),
    (sympy.Piecewise((1000, A / 10 > 0.3), (0, True), evaluate=False), 3, 0),
    (sympy.floor(sympy.Mod(A, 0.07) * 100), 7, math.floor((7 - 0.07 * (7 / 0.07 // 1)) * 100)),
]


def test_models_written_in_python_keep_their_thresholds(tmp_path):
    observables = {f"o{n}": entry[0] for n, entry in enumerate(IN_PYTHON)}
    model = sk.Model([], {A: 0}, observables=observables)
    found = compiled(model, model.observables.values())
    sk.simulate(sk.Model([], {A: 0}, observables=observables), [1]).save(tmp_path / "saved.nc")
    sk.write_sbml(model, tmp_path / "model.xml")
    saved, written = sk.load_result(tmp_path / "saved.nc").model, sk.load(tmp_path / "model.xml")
    assert saved == model
    for n, (_, count, expected) in enumerate(IN_PYTHON):
        assert found[STATES.index(count), n] == expected
        assert evaluate(written.observables[f"o{n}"], {A: count}) == expected


@pytest.mark.parametrize("method", ["ssa", "adaptive", "implicit"])
def test_thresholds_hold_in_laws_and_triggers(read, method):
    model = read(
        "species A = 3, Off = 0, On = 0, Fired = 0\n"
        "=> Off; piecewise(1000, A/10 > 0.3, 0)\n"
        "=> On; 1000*(floor(log10(A + 997)) - 2) + log10(On + 1) + floor(time/0.3*3)\n"
        "at log(3, 81*A) >= 5 && time/0.7 > 1: Fired = 1"
    )
    options = {"tau": 0.1} if method == "implicit" else {}
    result = sk.simulate(model, [1], method=method, seed=1, threads=1, **options)
    assert (result["Off"].item(), result["Fired"].item()) == (0, 1)
    assert result["On"].item() > 500


def test_smooth_laws_are_left_to_sympy(read):
    model = read(sbml(species("A", 9), reaction("2 A ->", "0.1*A/3*(A - 1)/0.7")))
    assert mass_action(model, 0).factors == ((A, 0), (A, 1))
    law = read(sbml(species("A", 9), reaction("A ->", "log10(A) + log(3, A)"))).reactions[0]
    slope = (1 / math.log(10) + 1 / math.log(3)) / 9
    assert evaluate(derivative(law.propensity, A), {A: 9}) == pytest.approx(slope)


def test_a_comparison_too_long_to_keep_is_pointed_out(read):
    total = "+".join(f"G/{n}" for n in range(3, 40))
    text = net([], groups=["G 1"], functions=[f"f() if({total} > 3, 1, 0)"])
    assert evaluate(read(text, warns="too long").observables["f"], {sk.species("A()"): 7}) == 1
