import math as python_math

import pytest
from pytest import approx

import symkin as sk
from symkin.model.evaluate import evaluate
from tests.formats.writing import (
    compartment,
    concentration,
    derivatives,
    event,
    function,
    initially,
    math,
    parameter,
    propensities,
    reaction,
    rule,
    sbml,
    species,
    tag,
    value,
)

A, B, K = species("A", 7), species("B", 5), parameter("k", 3)
DECAY = reaction("A ->", "k*A")


def unit(id, kind, scale=0):
    units = tag("unit", kind=kind, scale=scale, exponent=1, multiplier=1)
    return tag("unitDefinition", tag("listOfUnits", units), id=id)


def test_a_concentration_is_an_amount_over_its_compartment(read):
    law = reaction("A ->", "k*A*V")
    model = read(sbml(compartment(2), concentration("A", 50), parameter("k", 1), law))
    assert model.initial["A"] == 100
    runs, survival = 10_000, python_math.exp(-1)
    mean = sk.simulate(model, [1], runs=runs, seed=1)["A"].mean()
    assert mean == approx(100 * survival, abs=4 * (100 * survival * (1 - survival) / runs) ** 0.5)


@pytest.mark.parametrize(
    ("member", "size", "count", "seen"),
    [
        (species("A", 8, hasOnlySubstanceUnits=False), compartment(4), 8, 2),
        (species("A", initialConcentration=8), compartment(4), 32, 32),
        (species("A", 8), compartment(None), 8, 8),
        (
            species("A", 8, hasOnlySubstanceUnits=False),
            compartment(None, spatialDimensions=0),
            8,
            8,
        ),
        (concentration("A", 8e15), compartment(1e-15), 8, 8e15),
        (concentration("A", 99.9999999999), compartment(1), 100, 100),
    ],
)
def test_amounts_and_concentrations(read, member, size, count, seen):
    model = read(sbml(member, size, reaction("A ->", "A")))
    assert (model.initial["A"], *propensities(model)) == approx((count, seen))


def test_a_law_is_the_whole_propensity(read):
    model = read(sbml(A, B, K, reaction("A + A + 2 B -> 3 B", "k*A^2")))
    assert propensities(model) == [147]
    assert {s.name: n for s, n in model.changes[0].items()} == {"A": -2, "B": 1}


def test_local_parameters_shadow_only_in_their_own_law(read):
    local = tag("localParameter", id="k", value=10) + tag("localParameter", id="B", value=2)
    shadowed = reaction("-> A", "k*B*r", id="L", local=tag("listOfLocalParameters", local))
    model = read(sbml(A, B, K, parameter("r"), rule("r", "k + B"), shadowed, DECAY))
    assert propensities(model) == [10 * 2 * 8, 21]
    assert model.parameters["L.k"] == 10


def test_function_arguments_are_bound_together(read):
    functions = function("g", "lambda(A, k, f(k, A) + 1)"), function("f", "lambda(A, k, A - 2*k)")
    assert propensities(read(sbml(A, K, *functions, reaction("A ->", "g(k, A)")))) == [2]


def test_rules_are_observables_in_any_order(read):
    elements = parameter("r"), parameter("c"), concentration("T", 0, boundaryCondition=True)
    rules = rule("r", "T*time + c"), rule("T", "A + B"), rule("c", "2*k")
    model = read(sbml(A, B, K, compartment(2), *elements, *rules, reaction("A + T -> B", "r")))
    assert propensities(model, t=2) == [30]
    assert {name: value(model, o, t=2) for name, o in model.observables.items()} == {
        "T": 24,
        "r": 30,
        "c": 6,
    }
    assert model.formulas["c"] == 2 * sk.parameters("k")


def test_initial_assignments_see_the_start_and_follow_overrides(read):
    elements = concentration("C", 1), parameter("p", 0), parameter("r"), compartment(1)
    formulas = initially("C", "p + J"), initially("p", "r + time"), initially("V", "k - 1")
    model = read(sbml(A, K, *elements, *formulas, rule("r", "A + time"), DECAY))
    assert (model.parameters["p"], model.initial["C"]) == (7, (7 + 21) * 2)
    assert value(model, model.formulas["C"], k=4, V=3) == (7 + 28) * 3


def test_a_compartment_with_a_rule_dilutes(read):
    elements = compartment(None), rule("V", "2 + time"), concentration("A", 6)
    model = read(sbml(*elements, reaction("A ->", "A")))
    assert (model.initial["A"], propensities(model, t=2)) == (12, [3])


def test_boundary_species_never_change(read):
    model = read(sbml(species("A", 7, boundaryCondition=True), B, K, reaction("A -> B", "k*A")))
    assert [s.name for s in model.changes[0]] == ["B"]
    assert propensities(model) == [21]


def test_stoichiometry_from_math(read):
    text = sbml(A, K, initially("n", "1 + 1"), reaction("-> A", "n*k"))
    model = read(text.replace("<speciesReference ", '<speciesReference id="n" '))
    assert (model.changes[0]["A"], propensities(model)) == (2, [6])
    text = sbml(A, K, unit("substance", "item"), DECAY, level=(2, 4))
    text = text.replace(' stoichiometry="1">', ">" + tag("stoichiometryMath", math("k")))
    assert read(text, warns="ignores overrides of: k").changes[0]["A"] == -3


def test_level_1(read):
    text = """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">
    <listOfCompartments><compartment name="V" volume="2"/></listOfCompartments>
    <listOfSpecies><species name="A" compartment="V" initialAmount="8"/></listOfSpecies>
    <listOfParameters><parameter name="r" value="0"/></listOfParameters>
    <listOfRules><parameterRule name="r" formula="log(A)+sqr(3)"/></listOfRules>
    <listOfReactions><reaction name="J" reversible="false">
      <listOfReactants>
        <speciesReference species="A" stoichiometry="4" denominator="2"/></listOfReactants>
      <kineticLaw formula="k*pow(A,2)*r">
        <listOfParameters><parameter name="k" value="3"/></listOfParameters></kineticLaw>
    </reaction></listOfReactions></model></sbml>"""
    model = read(text, warns="moles")
    assert model.changes[0]["A"] == -2
    assert propensities(model) == approx([3 * 16 * (python_math.log(4) + 9)])
    model = read(text.replace("<parameterRule", '<parameterRule type="rate"'), warns="moles")
    assert derivatives(model) == approx({"r": python_math.log(4) + 9})


def test_level_1_names_are_not_mistaken_for_constants(read):
    text = """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="1"><model name="m">
    <listOfCompartments><compartment name="V"/></listOfCompartments>
    <listOfSpecies><specie name="Pi" compartment="V" initialAmount="8"/></listOfSpecies>
    <listOfParameters><parameter name="inf" value="3"/><parameter name="_e1" value="5"/>
    </listOfParameters><listOfReactions><reaction name="J" reversible="false">
      <listOfReactants><specieReference specie="Pi"/></listOfReactants>
      <kineticLaw formula="2.e1*Pi*pow (inf, 2)*_e1*1e-1"/>
    </reaction></listOfReactions></model></sbml>"""
    assert propensities(read(text, warns="moles")) == approx([2 * 8 * 9 * 5])


def test_a_conversion_factor_multiplies_the_changes_and_not_the_law(read):
    elements = A, species("B", 5, conversionFactor="half"), K, parameter("half", 0.5)
    text = sbml(*elements, reaction("A -> 4 B", "k*A"), conversionFactor="k")
    model = read(text, warns="ignores overrides of: k, half")
    assert {s.name: n for s, n in model.changes[0].items()} == {"A": -3, "B": 2}
    assert propensities(model) == [21]


def test_a_boundary_species_may_have_a_fractional_stoichiometry(read):
    oxygen = species("O2", 4, boundaryCondition=True)
    model = read(sbml(A, oxygen, reaction("A + 0.5 O2 ->", "A*O2")))
    assert (dict(model.changes[0]), propensities(model)) == ({sk.species("A"): -1}, [28])


@pytest.mark.parametrize("start", [0, -2])
def test_a_boundary_species_may_be_a_stimulus_of_any_level(read, start):
    stimulus = species("S", start, boundaryCondition=True)
    steps = event("time > 1", {"S": 2}), event("time > 2", {"S": 0.5}, id="F")
    text = sbml(A, stimulus, *steps, reaction("A + S ->", "A*S^2"))
    model = read(text, warns="became parameters.*: S")
    assert ([s.name for s in model.species], model.parameters["S"]) == (["A"], start)
    assert [float(each.assign["S"]) for each in model.events] == [2, 0.5]
    assert propensities(model, S=0.5) == [7 / 4]


def test_time_written_as_a_plain_name(read):
    model = read(sbml(A, reaction("A ->", "A*t")), warns="read as the time: t")
    assert propensities(model, t=2) == [14]


def test_an_infinite_parameter_switches_a_term_off(read):
    local = tag("listOfLocalParameters", tag("localParameter", id="Ki", value="INF"))
    law = reaction("A ->", "piecewise(A/(1 + A/Ki), time < end, 0)", local=local)
    model = read(sbml(A, parameter("end", "INF"), law), warns="infinite parameters")
    assert propensities(model, t=1e9) == [7]


def test_a_size_that_another_event_changes_is_pointed_out(read):
    events = event("time > 1", {"V": 2}), event("time > 2", {"A": "2*A"}, id="F")
    read(sbml(concentration("A", 1), *events), warns="same instant: A")


def test_counts_per_unit_may_be_applied_to_mixed_units(read):
    text = sbml(A, K, species("B", 2, substanceUnits="gram"), DECAY)
    model = read(text, counts_per_unit=10, warns="different units")
    assert list(model.initial.values()) == [70, 20]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("A/2 + 1/2", 4),
        (
            "log10(A) + log(2, A) + ln(A)",
            sum(python_math.log(7, b) for b in (10, 2, python_math.e)),
        ),
        ("root(3, A + 1) + sqrt(A + 2)", 5),
        ("quotient(-A, 2) + rem(-A, 4) + factorial(4)", -3 - 3 + 24),
        ("piecewise(1, A < 3, 2, 3 < A < 9, 4)", 2),
        ("piecewise(1, xor(A > 1, A > 2, A > 3), 2)", 1),
        ("piecewise(1, implies(A > 9, false) && !(A == 2), 2)", 1),
        ("(A > 3) * 5 + piecewise(1, A, 2)", 6),
        ("sec(A) + arccoth(A) + arcsinh(A)", 1.3264319 + 0.1438410 + 2.6441208),
        ("max(A, k) + min(A, k) + ceil(A/2) + floor(A/2) + abs(-A)", 24),
        ("delay(A, 0) * avogadro/6.02214179e23 + pi", 7 + python_math.pi),
        ("exp(800.5 - 114*A)", python_math.exp(2.5)),
        ('<cn type="integer">99999999999</cn>', 99999999999),
        ('<cn type="rational"> 1 <sep/> 8 </cn>', 0.125),
        ('<cn type="e-notation"> 1.5 <sep/> -2 </cn>', 0.015),
        ("<semantics><apply><times/></apply><annotation>x</annotation></semantics>", 1),
    ],
)
def test_mathematics(read, formula, expected):
    assert propensities(read(sbml(A, K, reaction("-> A", formula)))) == approx([expected])


def test_events_keep_their_options_and_run_by_priority(read):
    late = event("time > 1", {"k": "k + 1"}, id="late", at_trigger=False, persistent=False)
    low, high = (
        event("A < 2", {"A": "10"}, id=id, extra=tag("priority", math(rank)), initialValue=False)
        for id, rank in (("low", -1), ("high", 2))
    )
    model = read(sbml(compartment(2), concentration("A", 4), K, DECAY, late, low, high))
    options = [(e.name, e.at_start, e.values_at_trigger, e.persistent) for e in model.events]
    assert options == [
        ("high", True, True, True),
        ("low", True, True, True),
        ("late", False, False, False),
    ]
    assert value(model, model.events[0].assign["A"]) == 20


def test_a_level_2_event_with_no_delay_to_speak_of(read):
    timed = event("time >= 0", {"k": "0"}, extra=tag("delay", math(0)))
    elements = A, K, parameter("r"), rule("r", "2*k"), unit("substance", "item"), timed
    model = read(sbml(*elements, reaction("-> A", "r"), level=(2, 1)))
    (only,) = model.events
    assert (only.at_start, only.values_at_trigger, only.persistent) == (False, True, True)
    assert propensities(model, k=5) == [10]


def test_whole_numbers_of_moles_are_counts_and_it_is_said_once(read):
    model = read(sbml(A, B, K, DECAY, level=(2, 4)), warns="read as counts")
    assert list(model.initial.values()) == [7, 5]


@pytest.mark.parametrize(
    "elements",
    [
        [species("A", 2.5)],
        [species("A", 1e-18)],
        [species("A", 0), species("B", 0.1, boundaryCondition=True)],
        [concentration("A", 3), compartment(1e-15)],
        [A, unit("substance", "mole", -9)],
        [A, unit("substance", "gram")],
        [A, unit("substance", "item", 3)],
        [A, event("time > 1", {"A": "0.5"})],
    ],
)
def test_real_moles_need_counts_per_unit(read, elements):
    with pytest.raises(sk.ModelError, match="counts_per_unit"):
        read(sbml(*elements, K, DECAY, level=(2, 4)))


def test_counts_per_unit_scales_amounts_laws_and_events_together(read):
    elements = compartment(2), concentration("A", 0.25), concentration("B", 0.1234), K
    report = species("T"), parameter("r"), rule("T", "A*V"), rule("r", "A")
    dose = event("A < 0.1", {"A": "A + 0.3331"})
    text = sbml(*elements, *report, dose, reaction("A + B ->", "V*k*A*B"), substanceUnits="mole")
    model = read(text, counts_per_unit=1000, warns=r"rounded.*B \(246.8\)")
    assert list(model.initial.values()) == [500, 247]
    assert propensities(model) == approx([1000 * 2 * 3 * 0.25 * 247 / 2000])
    assert [value(model, o) for o in model.observables.values()] == [500, 0.25]
    assert value(model, model.events[0].assign["A"]) == 1166
    assert value(model, model.events[0].when.lhs - model.events[0].when.rhs, A=200) == approx(0)


PLAIN = sbml(A, K, DECAY)
PACKAGE = 'xmlns:p="http://www.sbml.org/sbml/level3/version1/{}/version1" p:required="{}"'


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLAIN.replace(' boundaryCondition="false"', ""), "'boundaryCondition' is missing"),
        (PLAIN.replace('id="J"', 'id="J" fast="false"'), "unknown attribute 'fast'"),
        (PLAIN.replace('id="J"', 'id="J" sboTerm="12"'), "schema"),
        (PLAIN.replace('"false"', '"False"').replace('"true"', '"True"'), "capitals"),
        (PLAIN.replace('id="k"', 'id="k" units="" metaid=""'), "empty string"),
        (sbml(A, K, DECAY, unit("heat", "Celsius")), "Celsius"),
        (sbml(A, K, DECAY, root=PACKAGE.split()[0].format("layout")), "required attribute"),
        (sbml(A, K, DECAY, compartment(1, spatialDimensions="3.0"), level=(2, 4)), "moles"),
        (PLAIN.replace(' stoichiometry="1"', ""), "stoichiometry was read as 1"),
        (sbml(A, reaction("A ->", "k*A", local=tag("listOfParameters", K))), "localParameter"),
        (sbml(A, K, DECAY, event("A < 1", {"A": 1}, at_trigger=None)), "TriggerTime' is missing"),
        (sbml(A, K, DECAY, species("B")), "start at 0: B"),
        (sbml(concentration("A", 7), compartment(None), K, DECAY), "size 1: V"),
        (sbml(A, K, DECAY, tag("constraint", math("A > 0"))), "constraints"),
        (sbml(A, K, DECAY, parameter("unused"), parameter("bound", "INF")), None),
        (PLAIN.replace("<model", "<notes><b>x</b></notes><annotation/><model"), None),
        (
            sbml(A, K, DECAY, root=PACKAGE.format("layout", "false")).replace(
                "</model>", "<p:listOfLayouts/></model>"
            ),
            None,
        ),
    ],
    ids=lambda argument: str(argument)[:24],
)
def test_slips_that_leave_the_meaning_clear(read, text, warning):
    model = read(text, warns=warning)
    assert (propensities(model), model.changes[0]["A"]) == ([21], -1)


def test_a_random_function_is_not_read_as_its_mean(read):
    mark = tag("annotation", tag("distribution", xmlns="http://sbml.org/annotations/distribution"))
    normal = tag("functionDefinition", mark + math("lambda(m, s, m)"), id="RNORMAL")
    elements = A, K, normal, function("f", "lambda(x, x)"), reaction("-> A", "f(k)")
    assert propensities(read(sbml(*elements))) == [3]
    with pytest.raises(sk.ModelError, match="'RNORMAL' draws random numbers"):
        read(sbml(*elements, initially("k", "RNORMAL(3, 1)")))


def test_a_quotient_that_is_whole_is_not_rounded_down(read):
    model = read(sbml(species("A", 49), parameter("r"), rule("r", "floor(A/24.5)"), K, DECAY))
    assert evaluate(model.observables["r"], model.initial) == 2


def law(formula):
    return sbml(A, K, reaction("A ->", formula))


def extra(*elements, **attributes):
    return sbml(A, K, DECAY, *elements, **attributes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (extra(tag("algebraicRule", math("k - 1"))), "algebraicRule: algebraic rules"),
        (extra(event("A < 2", {"A": 5}, extra=tag("priority", math("A")))), "'E': a priority"),
        (extra(event("A < 2", {"Z": 5})), "assignment to 'Z'"),
        (sbml(A, K, reaction("A ->", "k", fast=True), level=(3, 1)), "'J' is fast"),
        (sbml(A, K, reaction("A ->", "k", fast=True)), "'J' is fast"),
        (extra(parameter("c", 0.5), conversionFactor="c"), "1 times the conversionFactor 0.5"),
        (extra(conversionFactor="k", extentUnits="mole"), "converts between units"),
        (extra(species("B", 1, substanceUnits="gram")), "different units"),
        (extra(species("B", 1e16)), r"species 'B'.*2\*\*53"),
        (extra(species("B", 2**53 + 1)), r"species 'B'.*2\*\*53"),
        (extra(species("B", -1)), "species 'B'"),
        (extra(species("B", "NaN")), "species 'B'"),
        (extra(species("B", "1,5")), "line 5"),
        (extra(species("B", 1, initialConcentration=2)), "both an initial amount"),
        (extra(species("B", initialAmmount=2)), "initialAmmount"),
        (extra(parameter("A", 1)), "used twice"),
        (extra(rule("A", "k")), "an assignment rule also sets"),
        (extra(rule("k", "J")), "defined by each other"),
        (extra(rule("k", "1"), rule("k", "2")), "another for the same variable"),
        (extra(function("f", "lambda(x, f(x))")), "defined by each other"),
        (sbml(A, parameter("k"), DECAY), "'k', which has no finite value"),
        (sbml(A, K, reaction("A ->", None)), "reaction 'J': it has no kinetic law"),
        (sbml(A, K, reaction("0.5 A ->", "k")), "reaction 'J': the stoichiometry of 'A' is 0.5"),
        (sbml(A, K, reaction("A -> Z", "k")), "species 'Z' is not defined"),
        (sbml(concentration("A", 1), compartment(0), K, DECAY), "no positive size"),
        (extra(parameter("", 1)), "id is missing"),
        (PLAIN.replace("stoichiometry", "stochiometry"), "stochiometry"),
        (PLAIN.replace("listOfReactants", "listOfReactant"), "line 6: <listOfReactant> is not"),
        (PLAIN.replace("<listOfComp", "<ListOfParameters/><listOfComp"), "BioNetGen's own XML"),
        (PLAIN.replace("</kineticLaw>", math(1) + "</kineticLaw>"), "a second <math>"),
        (PLAIN.replace('stoichiometry="1"', 'stoichiometry=""'), "stoichiometry is empty"),
        (law("kk*A"), "line 6: reaction 'J': 'kk' is not defined; did you mean 'k'"),
        (law("delay(A, 1)"), "reaction 'J': the function 'delay'"),
        (law("f(A)"), "the function 'f' is not defined"),
        (law("factorial(A)"), "factorial"),
        (law("<infinity/>"), "<infinity>"),
        (law("<cn>1,5</cn>"), "'1,5' is not a decimal number"),
        (law('<cn type="integer" base="2">11</cn>'), "not a decimal number"),
        (law("<apply><plus/><ci>k</ci>3</apply>"), "stray text '3'"),
        (law("<apply><divide/><ci>k</ci></apply>"), "divide takes 2"),
    ],
    ids=lambda argument: "" if "\n" in argument else argument[:40],
)
def test_what_cannot_be_run_is_refused_by_name(read, text, message):
    with pytest.raises(sk.ModelError, match=message):
        read(text)
