"""Rate rules, rateOf and sizes that change, against values worked out by hand."""

import antimony
import pytest
import sympy
from pytest import approx

import symkin as sk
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
    rate_rule,
    reaction,
    rule,
    sbml,
    species,
    tag,
    value,
)

GROWING = compartment(2), rate_rule("V", "3")


def test_antimony_gives_derivatives_and_needs_no_species(read):
    model = read("x' = v; v' = -k*x + time; x = 2; v = 0.5; k = 3")
    assert not model.species
    assert derivatives(model, t=1) == {"x": 0.5, "v": -5}
    assert read("k = 3").parameters["k"] == 3
    assert read("species X; X := 2*time").observables["X"] == 2 * sk.time
    with pytest.raises(sk.ModelError, match="nothing to simulate"):
        read(sbml(compartment(None), parameter("k")))


def test_antimony_derivatives_survive_writing(read, tmp_path):
    """Antimony's own library reads the written file back to the same equations."""
    model = read("species D = 2.5; D’ = -k*D; J: => A; D; A = 0; k = 3", counts_per_unit=1)
    sk.write_sbml(model, tmp_path / "m.xml")
    assert antimony.loadSBMLFile(str(tmp_path / "m.xml")) >= 0
    text = antimony.getAntimonyString()
    assert "D' = " in text
    assert derivatives(read(text), D=2) == derivatives(model, D=2) == {"D": -6}


def test_antimony_names_a_species_that_also_reacts(read):
    with pytest.raises(sk.ModelError, match="line 1: The species 'X' occurs in both .* 'J'.$"):
        read("J: X => ; X; X' = 1; X = 3")


def test_a_species_under_a_rate_rule_is_a_count_that_need_not_be_whole(read):
    drug = species("D", 0.25, boundaryCondition=True), rate_rule("D", "-D^2")
    text = sbml(*drug, species("A", 1), reaction("D + A ->", "D*A"), event("A < 1", {"D": 0.125}))
    model = read(text, counts_per_unit=10)
    assert (model.parameters["D"], model.events[0].assign["D"]) == (2.5, 1.25)
    assert derivatives(model) == approx({"D": -10 * 0.25**2})
    assert propensities(model) == approx([2.5])
    with pytest.raises(sk.ModelError, match="'D'.*0.25, which is not a whole.*counts_per_unit"):
        read(sbml(*drug, substanceUnits="mole"))


@pytest.mark.parametrize(
    ("size", "growth"),
    [
        ([compartment(2)], 0),
        (GROWING, 3),
        ([compartment(None), rule("V", "2*exp(4*time)")], 8),
        ([compartment(None), rule("V", "2*r^3"), parameter("r", 1), rate_rule("r", "7")], 42),
    ],
)
def test_a_rate_rule_for_a_concentration_follows_the_size(read, size, growth):
    model = read(sbml(concentration("S", 5), rate_rule("S", "-S"), *size), counts_per_unit=10)
    assert model.parameters["S"] == 100
    assert derivatives(model)["S"] == approx(10 * (2 * -5 + 5 * growth))


def test_a_reacting_species_is_diluted(read):
    model = read(sbml(*GROWING, concentration("A", 6), reaction("2 A ->", "V*A^2")))
    assert propensities(model, V=4) == [4 * 3**2]


@pytest.mark.parametrize(
    ("subject", "rate"),
    [
        ("V", 3),
        ("k", 0),
        ("Fixed", 0),
        ("B", 2 * 12),
        ("A", (-2 * 12 + 5 - 6 * 3) / 2),
        ("Held", -4 * 3 / 2),
        ("x", 24 + 1),
    ],
)
def test_rate_of(read, subject, rate):
    text = sbml(
        *GROWING,
        concentration("A", 6),
        concentration("Held", 4, boundaryCondition=True),
        species("B", 0, conversionFactor="k"),
        species("Fixed", 1),
        *(parameter(name, 2) for name in ("k", "x", "now", "first")),
        reaction("2 A + Held -> B", "k*A"),
        reaction("-> A", "5 + rateOf(k)", id="make"),
        rate_rule("x", "rateOf(B) + 1"),
        rule("now", f"rateOf({subject})"),
        initially("first", f"rateOf({subject})"),
    )
    model = read(text, warns="conversionFactor was fixed")
    assert value(model, model.observables["now"]) == model.parameters["first"] == rate


def test_a_local_parameter_has_no_rate(read):
    local = tag("listOfLocalParameters", tag("localParameter", id="V", value=1))
    text = sbml(*GROWING, species("A", 0), reaction("-> A", "1 + rateOf(V)", local=local))
    assert propensities(read(text)) == [1]


def test_an_event_counts_a_concentration_by_the_size_before_it(read):
    model = read(sbml(compartment(2), concentration("A", 1), event("A < 2", {"A": 5, "V": 3})))
    assert value(model, model.events[0].assign["A"]) == 10


def test_a_fixed_concentration_is_counted_when_it_is_set(read):
    late = event("time > 1", {"A": 5}, extra=tag("delay", math(2)))
    model = read(sbml(*GROWING, concentration("A", 1), late))
    assert sk.solve(model, [4])["A"].item() == approx(5 * (2 + 3 * 3))


def tied(id, when, assign, **options):
    return event(when, assign, id=id, extra=tag("priority", math(1)), **options)


def test_events_of_equal_priority_load_where_they_do_not_compete(read):
    events = tied("E", "time > 1", {"x": "y"}), tied("F", "time > 1", {"y": "x"})
    others = tied("G", "time > 2", {"x": 5}), parameter("x", 1), parameter("y", 2)
    assert len(read(sbml(*events, *others), warns="equal priority.*E, F, G").events) == 3


JUMPING = concentration("S", 1), rate_rule("S", "1"), compartment(None)


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([rate_rule("A", "1")], "reaction 'J': it changes 'A', which a rate rule"),
        ([rate_rule("x", "1"), rule("x", "1")], "another for the same variable"),
        ([parameter("z"), rate_rule("z", "1"), rule("x", "z")], "'z' has a rate rule, but no"),
        ([parameter("z"), rate_rule("z", "1")], "'z' has a rate rule, but no finite value"),
        ([rate_rule("x", "rateOf(y)"), rate_rule("y", "rateOf(x)")], "defined by each other"),
        ([reaction("-> A", "rateOf(A)", id="K")], "defined by each other"),
        ([rule("x", "time"), rule("y", "rateOf(x)")], "'x', which has an assignment rule"),
        ([rule("y", "rateOf(J)")], "'J', which is a reaction"),
        ([rule("y", "rateOf(xx)")], "'xx' is not defined"),
        ([rule("y", "rateOf(x)").replace("<ci> x </ci>", "<pi/>")], "rateOf takes one identifier"),
        ([rule("y", "<ci>x'</ci>")], "is not an identifier"),
        ([function("f", "lambda(a, rateOf(a))"), rule("y", "f(x)")], "within a function"),
        ([rate_rule("x", "normal(0, 1)")], "its rate rule uses the random draw"),
        ([*JUMPING, rule("V", "1 + A")], "compartment 'V' can jump"),
        ([*JUMPING, rule("V", "1 + floor(time)")], "compartment 'V' can jump"),
        ([tied("E", "A > 1", {"x": 1}), tied("F", "A > 1", {"x": 2})], "'E'.*'F'.*compete"),
        (
            [tied("E", "A > 1", {"x": 1}), tied("F", "A > 1", {"y": "x"}, at_trigger=False)],
            "compete",
        ),
        ([tied(f"E{n}", f"x > {n}", {"x": 0}, persistent=False) for n in (1, 2)], "compete"),
        (
            [concentration("B", 1), event("A > 1", {"V": 2}, id="F"), event("A > 1", {"B": "A"})],
            "another event with that trigger changes its compartment's size",
        ),
    ],
)
def test_what_has_no_clear_rate_or_order_is_refused_by_name(read, elements, message):
    common = species("A", 7), reaction("A ->", "A"), parameter("x", 1), parameter("y", 1)
    with pytest.raises(sk.ModelError, match=message):
        read(sbml(*common, *elements))


def test_a_stoichiometry_may_change_only_where_it_changes_no_count(read):
    def text(**attributes):
        elements = species("A", 7, **attributes), reaction("A ->", "n"), rate_rule("n", "2")
        return sbml(*elements).replace("<speciesReference ", '<speciesReference id="n" ')

    assert derivatives(read(text(boundaryCondition=True))) == {"n": 2}
    with pytest.raises(sk.ModelError, match="a stoichiometry that changes during a run"):
        read(text())


def test_derivatives_are_written(read, tmp_path):
    (X,), (V, g) = sk.species("X", seq=True), sk.parameters("V[0] g")
    model = sk.Model(
        [sk.Reaction(0, X, propensity=5 * V, name="birth")],
        {X: 1},
        {V: 2 * g, g: 0.25},
        derivatives={V: g * V - X * sympy.sin(sk.time)},
    )
    for written in (model, sk.Model([], {}, {V: 1}, derivatives={V: -V})):
        sk.write_sbml(written, tmp_path / "m.xml")
        assert read((tmp_path / "m.xml").read_text()).replace(name=None) == written
    with pytest.raises(sk.ModelError, match=r"derivative of 'V\[0\]' uses a table"):
        sk.write_sbml(
            model.replace(derivatives={V: sk.interpolate([0, 1], [0, 1])}), tmp_path / "t"
        )
