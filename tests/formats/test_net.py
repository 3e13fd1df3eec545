import math

import pytest
from pytest import approx

import symkin as sk
from tests.formats.writing import NET, net, propensities, value


def test_a_file_gives_species_formulas_and_groups(read):
    model = read(NET, name="dimers.net")
    assert model.name == "dimers"
    assert {s.name: n for s, n in model.initial.items()} == {"A(b)": 50, "A(b!1).A(b!1)": 0}
    assert model.formulas["A0"] == 100 * sk.parameters("k")
    assert model.formulas["A(b)"] == sk.parameters("A0")
    assert value(model, model.observables["Total"], **{"A(b!1).A(b!1)": 4}) == 58


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("0 3 k", 3),
        ("1,2 3 2*k", 6 * 7 * 5),
        ("1,1 3 0.5*k", 1.5 * 7 * 6),
        ("1,1,1,2 3 k", 3 * 7 * 6 * 5 * 5),
        ("1 0 1e-3", 0.007),
        ("1 3 f", 3 / (1 + 12) * 7),
        ("1,1 3 0.5*f #_R1", 0.5 * 3 / 13 * 7 * 6),
        ("1 3 Sat k", 3),
        ("1,2 3,2 Sat k K", 3 * 7 / (4 + 7) * 5),
        ("1,1 3 2*Sat k K K", 2 * 3 * 7 / 11 * 6 / 11),
        ("1,2 3,2 Hill k K 2", 3 * 49 / (16 + 49) * 5),
        # The free substrate solves S + 5 S/(4 + S) = 7.
        ("1,2 3,2 MM k K", 3 * 5 * (math.sqrt(29) - 1) / (4 + math.sqrt(29) - 1)),
    ],
)
def test_rate_laws_are_those_of_bionetgen(read, line, expected):
    blocks = {"groups": ["Both 1,2"], "functions": ["f() k/(1+Both)"]}
    warns = "their law ignores" if line.endswith("Sat k") else None
    model = read(net([line], parameters=["k 3", "K 4"], **blocks), warns=warns)
    assert propensities(model) == approx([expected])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*k - 4/k/2", 7 - 2 / 3),
        ("10-k-2", 5),
        ("12/k*2", 8),
        ("2^-k*4", 0.5),
        ("(-k)^2 + 2**k", 17),
        ("k*-2 + --1", -5),
        ("1.e1 + .5 + 1E-1", 10.6),
        ("ln(_e^k) + log10(1000) + log2(8) + sqrt(k*k)", 12),
        ("rint(k/2) + rint(2.5) + abs(-k) + sign(-k)", 7),
        ("min(k, 2, 9) + max(k, 1) + sum(k, 1) + avg(k, 1)", 11),
        ("if(k > 2 && k != 4 || 0, 10, 20) + if(k - 3, 1, 2)", 12),
        ("(k >= 3) + (k < 3) + !0 + (1 < 2 == 1)", 3),
        ("cos(_pi*k) + atan(k)", math.atan(3) - 1),
        ("if((k>1) + (k>2) + if(k<0, 5, k>4) == 2, 10, 20)", 10),
        ("if(exp(if(k>3, 1, k)) * if(k>1, 2, 0) > 40, 10, 20)", 10),
        ("if(k>1, 2, 3)^2 + 6/if(k>5, 2, 3)", 6),
        ("later*2", 8),
        ("lambda + E + I + gamma", 10),
    ],
)
def test_expressions(read, text, expected):
    others = ["k 3", "later k+1", "lambda 1", "E 2", "I 3", "gamma 4"]
    model = read(net(["1 0 k"], parameters=[f"p {text}", *others]))
    assert model.parameters["p"] == approx(expected)


@pytest.mark.parametrize(("text", "expected"), [("-k^2", -9), ("-(k+1)^2", -16), ("2^(k)^2", 512)])
def test_powers_on_which_tools_differ_are_pointed_out(read, text, expected):
    model = read(net(["1 0 k"], parameters=["k 3", f"p {text}"]), warns="tools differ")
    assert model.parameters["p"] == expected


def test_functions_read_time_and_each_other(read):
    functions = ["g() 2*f()", "f() time()*t", "_rateLaw1() g()", "unused(x) t(x)"]
    model = read(net(["0 3 _rateLaw1"], functions=functions, groups=["t 1", "Empty"]))
    assert propensities(model, t=2) == [28]
    assert list(model.observables) == ["t", "Empty", "g", "f"]


def test_fixed_species_are_buffered(read):
    model = read(net(["1,2 3 k"], species=["$A() 7", "@c::$B() 5", "C() 0"]))
    assert [s.name for s in model.constant] == ["A()", "@c::B()"]
    assert [s.name for s in model.changes[0]] == ["C()"]


def test_a_fixed_species_keeps_a_fractional_level(read):
    model = read(net(["1,2 3 k"], species=["$A() 1e-9", "B() 5", "C() 0"]), warns="parameters")
    assert propensities(model) == approx([15e-9], rel=1e-12)


def test_a_group_may_have_the_name_of_a_species(read):
    model = read(net(["1 0 k"], species=["A 7"], groups=["A 2*1"]))
    assert value(model, model.observables["A"]) == 14


def test_counts_per_unit_scales_amounts_and_every_order(read):
    lines = ["0 3 k", "1 3 k", "1,2 3 k", "1 3 f", "1 3 Sat k k"]
    text = net(lines, species=["A() 0.7", "B() 0.5", "C() 0"], groups=["b 2"], functions=["f() b"])
    with pytest.raises(sk.ModelError, match=r"line 5: species 'A\(\)'.*counts_per_unit"):
        read(text)
    model = read(text, counts_per_unit=1000)
    assert list(model.initial.values()) == [700, 500, 0]
    rates = [3, 3 * 0.7, 3 * 0.7 * 0.5, 0.5 * 0.7, 3 * 0.7 / 3.7]
    assert propensities(model) == approx([1000 * rate for rate in rates])


def test_the_older_layout_with_rules_and_settings(read):
    rules = "begin reaction rules\n R1: \\\n A() -> 0 k\nend reaction rules\n"
    text = 'substanceUnits("Number");\n' + rules + net(["1 0 \\\n k"], parameters=["k = 3"])
    assert propensities(read(text)) == [21]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (net(["1 9 k"]), "line 10: there is no species number '9'"),
        (net(["1 2 kk"]), "line 10: 'kk' is not defined; did you mean 'k'"),
        (net(["1 2"]), "line 10: expected a number, reactants, products and a rate"),
        (net(["1 2 k k"]), "line 10: expected an operator"),
        (net(["1 2 1,5"]), "line 10: expected an operator"),
        (net(["1 2 -1"]), "line 10: .*negative"),
        (net(["1 2 k/0"]), "line 10: .*divides by zero"),
        (net(["1 2 sqrt(-1)"]), "line 10: .*not a finite"),
        (net(["1 2 mratio(1,2,k)"]), "'mratio' is not supported"),
        (net(["1 2 Hill k k"]), "Hill takes 3"),
        (net(["1 2 __import__('os')"]), "line 10: expected a number or a name"),
        (net([], functions=["f() tfun('a.tfun',time)"]), "tfun"),
        (net(["1 0 f(2)"], functions=["f(x) k*x"]), "the function 'f' is not supported"),
        (net([], parameters=["a b", "b a"]), "defined by each other"),
        (net([], parameters=["k 1", "k 2"]), "line 3: 'k' is defined twice"),
        (net([], parameters=["k time()"]), "only a function may depend on time"),
        (net([], species=["A() 1", "A() 2"]), "used twice"),
        (net([], species=["A() -1"]), r"'A\(\)'.*counts run from 0"),
        (net([], species=["A() 1e-15"]), "not a whole count"),
        (net([], species=[f"A() {2**53 + 1}"]), r"2\*\*53"),
        (net([]) + 'setConcentration("A()", 5)', "line 11: .*no part of a .net file"),
        (net([]) + "begin events\nend events", "line 11: .*no part of a .net file"),
        (net([]).replace("end species\n", ""), "line 8: expected 'end species'"),
        (NET[: NET.index("begin reactions")], "no reactions block"),
        (
            "begin model\nbegin reaction rules\nend reaction rules\nend model\nsimulate()",
            "generate_network",
        ),
    ],
    ids=lambda argument: argument[:40] if "\n" not in argument else "",
)
def test_faults_are_named(read, text, message):
    with pytest.raises(sk.ModelError, match=message):
        read(text)
