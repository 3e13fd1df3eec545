"""Files that load only with an option, or under an assumption that the user is told of."""

import re
import warnings

import pytest
from pytest import approx
from scipy import stats

import symkin as sk
from tests.formats.writing import (
    compartment,
    concentration,
    event,
    initially,
    net,
    parameter,
    propensities,
    reaction,
    sbml,
    species,
)
from tests.sampling import assert_distribution, assert_mean

LOGISTIC = "J: => N; r*N*(1 - N/K); N = 150; K = 100; r = 1"
LAYOUT = 'xmlns:p="http://www.sbml.org/sbml/level3/version1/layout/version1"'


def load_as_advised(load, source):
    options = {}
    for _ in range(4):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                model, told = load(source, **options), " ".join(str(w.message) for w in caught)
            except sk.ModelError as error:
                model, told = None, str(error)
        if scale := re.search(r"counts_per_unit=([\d.e+-]*\d)", told):
            options["counts_per_unit"] = float(scale[1])
        elif "signed=True" in told:
            options["signed"] = True
        elif model:
            return model
    pytest.fail(told)


def test_a_placeholder_reactant_is_a_source(read):
    model = read("Dummy => Y; k; Dummy = 0; Y = 0; k = 100", warns="sources.*: Dummy")
    result = sk.simulate(model, [10], runs=4000, seed=1, threads=1)
    assert_distribution(result["Y"], stats.poisson(1000), bins=20)


@pytest.mark.parametrize(
    "text",
    [
        net(["1 2 Sat k"], species=["S 0", "Y 0"]),
        sbml(species("S", 0), species("Y", 0), reaction("S <-> Y", "3 - Y")),
        sbml(species("S"), species("Y", 0), initially("S", "1 - 1"), reaction("2 S -> Y", "3")),
    ],
)
def test_sources_are_found_in_every_format(read, text):
    assert [s.name for s in read(text, warns="sources.*: S").constant] == ["S"]


@pytest.mark.parametrize(
    "elements",
    [
        [species("S", 5)],
        [species("S", 0), reaction("-> S", "1", id="make")],
        [species("S", 0), reaction("-> Y", "S", id="read")],
        [species("S", 0), event("time > 1", {"S": 4})],
    ],
)
def test_any_other_ignored_reactant_will_stop_its_reaction(read, elements):
    text = sbml(species("Y", 0), reaction("S -> Y", "3"), *elements)
    assert not read(text, warns="will stop the reaction.*: S in J").constant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOGISTIC, r"negative at the start.*signed=True.*: J \(-75\)"),
        (net(["1 2 f"], groups=["G 1"], functions=["f() 5-G"]), r"negative at the start.*: 1 \("),
        (sbml(species("A", 0), reaction("-> A", "1/A")), r"not finite at the start.*: J \(inf"),
        (sbml(species("A", 0), reaction("-> A", "A/(A + time)")), r"not finite.*: J \(nan"),
        (sbml(species("A", 0), reaction("A ->", "A/(A + time)")), None),
    ],
)
def test_a_law_that_cannot_start_is_named(read, text, message):
    read(text, warns=message)


@pytest.mark.parametrize("signed", [True, ["J"], "J"])
@pytest.mark.parametrize(
    ("equation", "law", "expected"),
    [
        ("A <-> B", "A*(3 - B)", [0, 14]),
        ("A <-> B", "A*(8 - B)", [21, 0]),
        ("A -> B", "A - 2*B", [0, 3]),
        ("A -> B", "A/(4 - B)", [0, 7]),
        ("A <-> B", "A - 2*B", [7, 10]),
        ("A <-> B", "A*(3 - B) - 2*B", [0, 24]),
    ],
)
def test_signed_laws_keep_their_drift(read, signed, equation, law, expected):
    model = read(sbml(species("A", 7), species("B", 5), reaction(equation, law)), signed=signed)
    assert propensities(model) == expected
    assert [dict(change.items()) for change in model.changes][1] == {
        s: -n for s, n in model.changes[0].items()
    }


def test_a_signed_law_runs_backwards(read):
    model = read("J: => N; 100 - N; N = 150", signed=True)
    assert_mean(sk.simulate(model, [1], runs=2000, seed=1, threads=1)["N"], 100 + 50 / 2.718281828)


def test_signed_touches_only_what_it_must(read):
    text = net(["1 2 k", "1 2 f"], groups=["G 2"], functions=["f() 3-G"])
    for signed in (True, [2]):
        model = read(text, signed=signed)
        assert model.reactions[0].rate is not None
        assert propensities(model) == [21, 0, 14]
    with pytest.raises(sk.ModelError, match="signed names '3', which is no reaction"):
        read(text, signed=[2, 3])
    with pytest.raises(sk.ModelError, match="reaction 'J'.*signed=True"):
        read(sbml(species("A", 7), species("B", 5), reaction("A <-> B", "A*(8 - B)")))


def test_the_size_of_a_point_counts_in_level_3(read):
    point = compartment(2, spatialDimensions=0)
    model = read(sbml(point, concentration("A", 5), reaction("A ->", "3*A")))
    assert (model.initial["A"], propensities(model)) == (10, [15])


@pytest.mark.filterwarnings("ignore::symkin.ModelWarning")
@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("unit substance = 1e-3 mole; A => ; k*A; k = 1; A = 1", [10_000]),
        (sbml(species("A", 1e-21), substanceUnits="mole"), [602]),
        (sbml(species("A", 0.5), species("B", 3e20)), [0, 30_000]),
        (sbml(species("A", 0.5), event("time > 1", {"A": 2e14})), [0]),
        (sbml(species("S", 8e9), species("I", 1.5)), [80_000_000_000, 15]),
        (sbml(species("A", 2.5), species("B", 1e-30)), [25_000, 0]),
        (sbml(species("A", 2.5), event("time > 1", {"A": "A + 3e-6"})), [25_000_000]),
        (sbml(species("A", 0), substanceUnits="gram"), [0]),
        (net([], species=["A 2.5e-9"]), [25_000]),
    ],
)
def test_the_advised_scale_works_and_its_noise_is_explained(text, counts):
    with pytest.raises(sk.ModelError, match="noise"):
        sk.loads(text)
    assert list(load_as_advised(sk.loads, text).initial.values()) == counts


SIR = "S + I => 2 I; b*S*I/5e6; I => R; g*I; S = 5e6; I = 20.5; R = 0; b = 0.5; g = 0.2"


def test_the_advised_scale_keeps_an_epidemics_first_cases():
    """By the final-size equation, z = 1 - exp(-2.5 z), 89.26% are infected in the end."""
    solution = sk.solve(load_as_advised(sk.loads, SIR), [400])
    assert solution["R"].item() == approx(0.8926 * 5e6, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "subject"),
    [
        (SIR, r"I \(0.205\)"),
        ("X => ; X; X = 500; at time > 1: X = 20", r"X \(0.2\)"),
        ("X => ; X; X = 500; d = 20; at time > 1: X = X + d", r"change to X \(0.2\)"),
        (net([], species=["A 500", "B 20"]), r"B \(0.2\)"),
    ],
)
def test_an_amount_that_rounds_to_zero_has_its_own_warning(read, text, subject):
    read(text, counts_per_unit=0.01, warns=f"rounded to 0.*larger counts_per_unit.*{subject}")


@pytest.mark.parametrize(
    "text",
    [
        sbml(species("A", 20.0000000009), species("B", -1e-30)),
        sbml(species("A", 19.9999999), species("B", 1e-17)),
        net([], species=["A 20", "B tiny"], parameters=["tiny -1e-12"]),
    ],
)
def test_round_off_is_dropped(read, text):
    assert list(read(text, warns="round-off.*B").initial.values()) == [20, 0]


def test_round_off_is_told_from_real_fractions(read):
    text = sbml(species("A", 2), species("B", -1e-30), reaction("2.0000000003 A -> B", "A"))
    model = read(text, counts_per_unit=10, warns="round-off.*B.*A")
    assert (list(model.initial.values()), model.changes[0]["A"]) == ([20, 0], -2)
    for amount in (20.001, -1e-3, 1e-9):
        with pytest.raises(sk.ModelError, match="species 'B'"):
            read(sbml(species("A", 20), species("B", amount)))


@pytest.mark.filterwarnings("ignore::symkin.ModelWarning")
@pytest.mark.parametrize("required", ['p:required="false"', 'p:required="true"', ""])
def test_a_level_3_layout_in_a_level_2_file_is_passed_over(required):
    elements = species("A", 7), parameter("k", 3), reaction("A ->", "k*A")
    text = sbml(*elements, level=(2, 4), root=f"{LAYOUT} {required}")
    assert propensities(sk.loads(text.replace("</model>", "<p:listOfLayouts/></model>"))) == [21]


def test_antimony_as_a_word_processor_leaves_it(read):
    model = read("Jé: A\u00a0→ B; µ×A − 2·B # ² is fine here\nA is “α ²”; A = 7; B = 5; µ = 3")
    assert propensities(model) == [21, 10]
    assert (model.reactions[0].name, model.parameters["µ"]) == ("Jé", 3)
    with pytest.raises(sk.ModelError, match=r"line 2: .*'²' \(U\+00B2 SUPERSCRIPT TWO"):
        read("A = 1\nA => ; A²")
    assert propensities(read(net(["1 2 k×2\u00a0−1"]))) == approx([35])


def test_a_net_file_without_index_columns(read):
    text = net(["1,2 3 k", "3 0 2"], groups=["G 1,2*3"])
    bare = re.sub(r"(?m)^  \d ", "  ", text)
    assert read(bare) == read(text)
    assert read(re.sub(r"(?m)^  \d (?=[ABC])", "  ", text)) == read(text)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::symkin.ModelWarning")
@pytest.mark.parametrize("entry", [64, 288, 412, 482, 534, 596])
def test_published_files_load_as_their_messages_advise(test_data, entry):
    path = test_data / "models" / "awkward" / f"BIOMD{entry:010}.xml.gz"
    model = load_as_advised(sk.load, path)
    assert min(propensities(model)) >= 0
    assert (len(model.constant) >= 23) == (entry == 412)


@pytest.mark.filterwarnings("ignore::symkin.ModelWarning")
def test_a_published_file_with_delayed_events_runs(test_data):
    """A drug is given from 100 until 800 after P passes a threshold."""
    model = load_as_advised(sk.load, test_data / "models" / "awkward" / "BIOMD0000000493.xml.gz")
    assert [event.delay for event in model.events] == [100, 800]
    result = sk.simulate(model, range(0, 1500, 5), runs=2, seed=1, record="zO")
    assert result["zO"].sum("time").values.tolist() == [700 / 5] * 2


# At one time, from RoadRunner 2.12. benchmarks/rate_rules.py compares whole paths.
RATE_RULES = {
    6: (40, {"u": 0.0021436431, "v": 0.065673947}),
    47: (2, {"Ca_Cyt": 806.94795, "p3": 0.93204441}),
    119: (10, {"Ca": 43909.488, "V": -64.479028, "hhs": 0.94532904}),
    234: (20, {"Ce": 10622.613, "Size": 3.2836939}),
}


@pytest.mark.slow
@pytest.mark.parametrize("entry", RATE_RULES)
def test_published_rate_rules_agree_with_roadrunner(test_data, entry):
    model = load_as_advised(sk.load, test_data / "models" / "awkward" / f"BIOMD{entry:010}.xml.gz")
    end, right = RATE_RULES[entry]
    solution = sk.solve(model, [end])
    assert {name: solution[name].item() for name in right} == approx(right, rel=1e-5)


def test_a_published_course_of_doses_is_sampled(test_data):
    """It has no reactions, so each run is the solution."""
    model = load_as_advised(sk.load, test_data / "models" / "awkward" / "BIOMD0000000234.xml.gz")
    end, right = RATE_RULES[234]
    result = sk.simulate(model, [end], seed=1)
    assert {name: result[name].item() for name in right} == approx(right, rel=1e-5)
