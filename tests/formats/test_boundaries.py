"""Each limit on models and files, just inside and just outside, at the manual's number."""

import re
import sys
import time
from pathlib import Path

import pytest
import sympy

import symkin as sk
from symkin import limits as model_limits
from symkin.formats import antimony
from symkin.formats import limits as file_limits
from tests.formats.writing import function, net, reaction, sbml, species

MANUAL = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
A = sk.species("A")


def limit(name):
    return getattr(model_limits, name, None) or getattr(file_limits, name)


def lower(monkeypatch, name, value):
    for module in [each for key, each in sys.modules.items() if key.startswith("symkin.")]:
        if name in vars(module):
            monkeypatch.setattr(module, name, value)


def formula(text):
    return sk.loads(net([], functions=[f"f() {text}"], groups=["G 1"]))


def law(mathematics, *elements):
    return sk.loads(sbml(species("A", 7), reaction("-> A", mathematics), *elements))


def nested(operator, count):
    return f"<apply><{operator}/>" * count + "<ci>A</ci>" + "</apply>" * count


def sines(count):
    value = A
    for _ in range(count):
        value = sympy.sin(value)
    return value


def python_sum(parts):
    names = sk.species(f"x:{parts - 1}")
    return sk.Model([], dict.fromkeys(names, 0), observables={"y": sympy.Add(*names)})


def block(kind, line):
    return lambda n: sk.loads(net([], **{kind: [line.format(i) for i in range(n)]}))


def notes(depth):
    inner = "<b>" * (depth - 2) + "</b>" * (depth - 2)
    return sk.loads(sbml(species("A", 7)).replace("<model", f"<notes>{inner}</notes><model"))


def level_1(operators):
    return sk.loads(f"""<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>
    <listOfCompartments><compartment name="V"/></listOfCompartments>
    <listOfSpecies><species name="A" compartment="V" initialAmount="1"/></listOfSpecies>
    <listOfReactions><reaction name="J"><listOfReactants><speciesReference species="A"/>
    </listOfReactants><kineticLaw formula="{"A+" * operators}A"/></reaction></listOfReactions>
    </model></sbml>""")


def pieces(count):
    return "piecewise(" + "".join(f"{n + 1}, A < {n}, " for n in range(count)) + "0)"


def calls(count):
    layers = [function(f"f{n + 1}", f"lambda(x, f{n}(x))") for n in range(count - 1)]
    return law(f"f{count - 1}(A)", function("f0", "lambda(x, x)"), *layers)


DECAY = sk.Reaction(A, 0, 1)
# The constant, a lower value where its own is too slow to reach, the refusal, and what to build.
BOUNDARIES = [
    ("COUNT", None, r"2\*\*53", lambda n: sk.Model([], {A: n})),
    ("COUNT", None, r"2\*\*53", lambda n: sk.loads(net([], species=[f"A {n}"]))),
    ("COUNT", None, r"2\*\*53", lambda n: sk.loads(sbml(species("A", n)))),
    ("SPECIES", 9, "9", lambda n: sk.Model([], {f"x{i}": 0 for i in range(n)})),
    ("SPECIES", 9, "9 species", block("species", "x{} 0")),
    ("SPECIES", 9, "9 species", lambda n: sk.loads(sbml(*(species(f"x{i}", 0) for i in range(n))))),
    ("REACTIONS", 9, "limit is 9", lambda n: sk.Model([DECAY] * n, {})),
    ("REACTIONS", 9, "9 reactions", lambda n: sk.loads(net(["1 0 k"] * n))),
    ("REACTIONS", 9, "9 parameters", block("parameters", "p{} 1")),
    ("REACTIONS", 9, "9 functions", block("functions", "f{}() 1")),
    ("REACTIONS", 9, "9 groups", block("groups", "g{} 1")),
    ("COEFFICIENT", None, "1,000,000", lambda n: sk.Reaction(0, {A: n}, 1)),
    ("MASS_ACTION_ORDER", None, "at most 50", lambda n: sk.Reaction({A: n}, 0, 1)),
    ("MASS_ACTION_ORDER", None, "most 50", lambda n: sk.loads(net([",".join("1" * n) + " 0 k"]))),
    ("EXPRESSION_DEPTH", None, "than 64", lambda n: sk.Reaction(0, A, propensity=sines(n - 1))),
    ("EXPRESSION_DEPTH", None, "64", lambda n: formula("sin(" * (n - 1) + "G" + ")" * (n - 1))),
    ("EXPRESSION_DEPTH", None, "than 64", lambda n: law(nested("sin", n - 1))),
    ("EXPRESSION_SIZE", 99, "parts", python_sum),
    ("EXPRESSION_SIZE", 99, "parts", lambda n: formula("+".join("G" * (n - 1)))),
    (
        "EXPRESSION_SIZE",
        99,
        "parts",
        lambda n: law(f"<apply><plus/>{'<ci>A</ci>' * (n - 1)}</apply>"),
    ),
    ("BRACKETS", None, "deeper than 192", lambda n: formula("(" * n + "G" + ")" * n)),
    ("BRACKETS", None, "deeper than 192", lambda n: formula("(1+1*" * n + "G" + ")" * n)),
    ("BRACKETS", None, "deeper than 192", lambda n: formula("abs(" * n + "G" + ")" * n)),
    ("BRACKETS", None, "deeper than 192", lambda n: law(nested("abs", n))),
    ("BRACKETS", None, "deeper than 192", calls),
    ("BRANCHES", 9, "9 pieces", lambda n: law(pieces(n))),
    ("CASES", 9, "9 piecewise cases", lambda n: law(f"piecewise(1, {pieces(n - 1)} > 3, 0)")),
    ("COMPARED", 5, "at most 5", lambda n: formula(f"max(G,{','.join('123456'[: n - 1])})")),
    ("XML_DEPTH", None, "XML nests deeper", notes),
    ("FORMULA_OPERATORS", None, "900 operators", level_1),
]


@pytest.mark.filterwarnings("ignore::symkin.ModelWarning")
@pytest.mark.parametrize(("name", "lowered", "refusal", "build"), BOUNDARIES)
def test_a_limit_is_reached_and_not_passed(monkeypatch, name, lowered, refusal, build):
    if lowered:
        lower(monkeypatch, name, lowered)
    build(limit(name))
    with pytest.raises(sk.ModelError, match=refusal):
        build(limit(name) + 1)


@pytest.mark.parametrize(
    ("inside", "outside", "refusal"),
    [
        ("<cn>1.7976931348623157e308</cn>", "<cn>1.8e308</cn>", "not finite"),
        (*(f"xor({', '.join(f'A > {i}' for i in range(n))})" for n in (6, 7)), "at most 6"),
    ],
)
def test_the_limits_without_a_constant(inside, outside, refusal):
    law(inside)
    with pytest.raises(sk.ModelError, match=refusal):
        law(outside)


def test_the_parts_of_a_whole_file(monkeypatch):
    # The parameter, three amounts and the group are one part each, and the function is three.
    text = net([], functions=["f() k*G"], groups=["G 1"])
    monkeypatch.setattr(file_limits, "TOTAL_PARTS", 8 - 2 * len(text))
    sk.loads(text)
    monkeypatch.setattr(file_limits, "TOTAL_PARTS", 7 - 2 * len(text))
    with pytest.raises(sk.ModelError, match="the file's expressions have more than 7 parts"):
        sk.loads(text)


@pytest.mark.parametrize("name", ["VERBATIM_LEVELS", "VERBATIM_STEPS"])
def test_the_operations_that_keep_their_order(read, monkeypatch, name):
    monkeypatch.setattr(file_limits, name, 5)
    for count, warns in ((5, None), (6, "too long")):
        read(net([], groups=["G 1"], functions=[f"f() floor(G{'/3' * count})"]), warns=warns)


def test_antimony_is_given_the_time_that_the_manual_states(monkeypatch):
    given, run = [], antimony.subprocess.run

    def watched(*arguments, **options):
        given.append(options["timeout"])
        return run(*arguments, **options)

    monkeypatch.setattr(antimony.subprocess, "run", watched)
    sk.loads("species A = 1".ljust(3000))
    assert given == pytest.approx([18], abs=0.01)


def test_too_long_a_sum_is_refused_before_any_of_it_is_built():
    started = time.process_time()
    with pytest.raises(sk.ModelError, match="200,000 parts"):
        formula("+".join(f"sin(G+{n})" for n in range(50_001)))
    assert time.process_time() - started < 15  # Building it takes minutes.


@pytest.mark.parametrize(
    ("row", "numbers"),
    [
        ("Species", ["SPECIES"]),
        ("Reactions", ["REACTIONS"]),
        ("A stoichiometric", ["COEFFICIENT"]),
        ("Reactant molecules", ["MASS_ACTION_ORDER"]),
        ("Depth of", ["EXPRESSION_DEPTH"]),
        ("Size of", ["EXPRESSION_SIZE"]),
        ("All of a file's", ["TOTAL_PARTS", "PARTS_PER_CHARACTER"]),
        ("Parameters, functions", ["REACTIONS"]),
        ("Nested brackets", ["BRACKETS"]),
        ("Pieces of", ["BRANCHES"]),
        ("Combinations of", ["CASES"]),
        ("Values in one", ["COMPARED"]),
        ("Operations kept", ["VERBATIM_LEVELS", "VERBATIM_STEPS"]),
        ("Nesting of XML", ["XML_DEPTH"]),
        ("Operators in", ["FORMULA_OPERATORS"]),
    ],
)
def test_the_manual_states_each_constant(row, numbers):
    stated = re.search(rf"(?m)^\| {row}[^|]*\|(.*)", MANUAL)[1]
    assert re.findall(r"\d+(?:,\d+)*", stated) == [f"{limit(name):,}" for name in numbers]


def test_the_manual_states_the_size_of_a_file():
    assert f"| {file_limits.FILE_BYTES / 2**20:g} MiB" in MANUAL
