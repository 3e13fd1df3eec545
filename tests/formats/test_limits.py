"""Files past a limit are refused, in a process that has little memory and processor time."""

import gzip
import json
import subprocess
import sys

import pytest

import symkin as sk
from symkin.formats import limits
from tests.formats.writing import (
    function,
    net,
    parameter,
    propensities,
    reaction,
    rule,
    sbml,
    species,
)

pytestmark = pytest.mark.slow

CAPPED = """
import json, resource, sys
import libsbml, psutil, symkin
room = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (room, room))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
for path in sys.argv[1:]:
    try:
        answer = f"loaded {len(symkin.load(path).reactions)}"
    except symkin.ModelError as error:
        answer = str(error).removeprefix(path)
    print(json.dumps(answer), flush=True)
"""
A = species("A", 7)


def formula(text):
    return net(["1 2 f"], functions=[f"f() {text}"], groups=["G 1"])


def law(mathematics, *elements):
    return sbml(A, reaction("A ->", mathematics), *elements)


def nested(operator, depth):
    return f"<apply><{operator}/>" * depth + "<ci>A</ci>" + "</apply>" * depth


def calls(body, count):
    layers = [function(f"f{n + 1}", f"lambda(x, {body.format(f=f'f{n}')})") for n in range(count)]
    return law(f"f{count}(A)", function("f0", "lambda(x, x*sin(x))"), *layers)


def doubling_rules():
    rules = [rule(f"r{n + 1}", f"sin(r{n}) + cos(r{n})") for n in range(28)]
    return law("r28", rule("r0", "A"), *rules, *[parameter(f"r{n}") for n in range(29)])


def many_uses():
    layers = [f"f{n + 1}() sin(f{n})+cos(f{n})" for n in range(15)]
    return net(["1 2 f15"] * 1000, functions=["f0() G", *layers], groups=["G 1"])


def level_1(text):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>
    <listOfReactions><reaction name="J"><kineticLaw formula="{text}"/></reaction></listOfReactions>
    </model></sbml>"""


CASES = {
    "gzip bomb": (lambda: gzip.compress(b" " * 2**24) * 200, "unpacked, the file is larger"),
    "tower": (lambda: formula("9^9^9"), "not a finite"),
    "tower in MathML": (lambda: law("9^(9^9)"), "not a finite"),
    "power of a product": (lambda: formula("(2*G)^9e15"), "not finite"),
    "power of a root": (lambda: formula("sqrt(2*G)^9e15"), "not finite"),
    "power by logarithm": (lambda: formula("exp(9e15*ln(2*G))"), "not finite"),
    "repeated powers": (lambda: formula("(" * 40 + "3*G" + ")^60" * 40), "not finite"),
    "exponentials": (lambda: formula("floor(exp(exp(exp(99))))"), "not finite"),
    "exponentials with a symbol": (lambda: formula("exp(exp(G+1e300)/exp(G))"), "finite"),
    "power of a choice": (lambda: formula("if(G>1,9,2)^9e15"), "finite"),
    "tower of choices": (lambda: formula("if(G>1,9,2)^if(G>2,9e15,1)>3"), "finite"),
    "nested minima": (lambda: formula("min(G,k,1,2*" * 25 + "G" + ")" * 25), "where they nest"),
    "digits": (lambda: formula("9" * 10**6), "not finite"),
    "factorial": (lambda: law("factorial(1e15)"), "factorial"),
    "brackets": (lambda: formula("(" * 10**5 + "G" + ")" * 10**5), "nest deeper than 192"),
    "signs": (lambda: formula("-" * 10**5 + "G"), "nests deeper than 64"),
    "long sum": (lambda: formula("+".join(["G"] * 10**6)), "more than 200,000 parts"),
    "cases": (lambda: formula("+".join(f"(G>{n})" for n in range(40)) + ">3"), "piecewise cases"),
    "maximum": (lambda: formula(f"max({','.join(f'G+{n}*k' for n in range(999))})"), "at most 32"),
    "many uses": (many_uses, "the file's expressions have more"),
    "species": (lambda: net([], species=["A() 1"] * 200_001), "limit is 200,000 species"),
    "reactants": (lambda: net([",".join("1" * 10**5) + " 2 k"]), "at most 50 reactants"),
    "stoichiometry": (lambda: sbml(A, reaction("9999999 A ->", "A")), "from 0 to 1,000,000"),
    "deep XML": (lambda: law(nested("sin", 10**5)), "XML nests deeper"),
    "deep notes": (lambda: law("A").replace("<model", "<notes>" * 10**5), "XML nests deeper"),
    "deep MathML": (lambda: law(nested("sin", 900)), "nest deeper than 192"),
    "wide MathML": (
        lambda: law(f"<apply><plus/>{'<ci>A</ci>' * 250_000}</apply>"),
        "200,000 parts",
    ),
    "long formula": (lambda: level_1("+".join("A" * 10**6)), "more than 900 operators"),
    "entities": (lambda: '<!DOCTYPE sbml [<!ENTITY a "aaaa">]><sbml>&a;</sbml>', "DOCTYPE"),
    "branching functions": (lambda: calls("{f}(x + 1) + {f}(2*x)", 60), "200,000 parts"),
    "composed functions": (lambda: calls("{f}({f}(x))", 10), "200,000 parts"),
    "chained functions": (lambda: calls("{f}(x)", 2000), "nest deeper than 192"),
    "doubling rules": (doubling_rules, "200,000 parts"),
    "deep Antimony": (lambda: "A => ; " + "sin(" * 9000 + "A" + ")" * 9000, "nest"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in CASES.items():
        content = make()
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    command = [sys.executable, "-c", CAPPED, *(str(folder / name) for name in CASES)]
    process = subprocess.run(command, capture_output=True, text=True)
    found = dict(zip(CASES, map(json.loads, process.stdout.splitlines()), strict=False))
    return found, f"the process ended with {process.returncode}: {process.stderr[-2000:]}"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
@pytest.mark.parametrize("name", CASES)
def test_past_a_limit_the_refusal_is_clear(answers, name):
    found, ending = answers
    assert CASES[name][1] in found.get(name, ending)
    assert len(found[name]) < 500


def test_long_chains_and_sums_are_within_the_limits(read):
    chain = [f"p{n} p{n + 1}+1" for n in range(1500)]
    assert read(net(["1 0 p0"], parameters=[*chain, "p1500 0"])).parameters["p0"] == 1500
    binary_sum = "<apply><plus/><ci>A</ci>" * 900 + "<cn>1</cn>" + "</apply>" * 900
    assert propensities(read(law(binary_sum))) == [6301]


def test_antimony_is_stopped_at_its_time_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "ANTIMONY_SECONDS", 0)
    modules = [f"model m{n + 1}\n a: m{n}(); b: m{n}()\nend\n" for n in range(40)]
    with pytest.raises(sk.ModelError, match="did not translate the file within"):
        read("model m0\n A => ; A\nend\n" + "".join(modules))
