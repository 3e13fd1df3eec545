import pytest
from pytest import approx

import symkin as sk
from tests.formats.writing import net, parameter, propensities, reaction, rule, sbml, species

ELEMENTS = (
    *(species(name, count) for name, count in {"A": 7, "B": 5, "M": 1}.items()),
    species("S", 4, boundaryCondition=True),
    *(parameter(name, value) for name, value in {"f": 3, "r": 2, "N": 10, "neg": -2}.items()),
)


def test_a_net_law_keeps_its_noise(read):
    model = read(sbml(species("A", 100), species("B", 0), reaction("A <-> B", "A - B")))
    runs = 10_000
    variance = sk.simulate(model, [10], runs=runs, seed=1)["A"].var()
    assert variance == approx(25, abs=4 * 25 * (2 / runs) ** 0.5)


@pytest.mark.parametrize(
    ("equation", "law", "expected"),
    [
        ("A <-> B", "f*A - r*B", [21, 10]),
        ("A <-> B", "V*(f*A - r*B)", [21, 10]),
        ("A <-> B", "-f*(B - A)", [21, 15]),
        ("A <-> B", "f*A + neg*B", [21, 10]),
        ("A <-> B", "M*(f*A - r*B)/(1 + A + B)", [21 / 13, 10 / 13]),
        ("A <-> B", "f*A*(1 - B/(A*N))", [21, 1.5]),
        ("A <-> B", "f*(A - B) + r*(A - B/N)", [35, 16]),
        ("A <-> B", "f*(N - B)*A - r*B", [105, 10]),
        ("A <-> B", "(N - M)*(A - B)", [63, 45]),
        ("A <-> B", "piecewise(f*A - r*B, time < 1, A)", [21, 10]),
        ("A + B <-> 2 B", "B*(f*A - r)", [105, 10]),
        ("A <-> B", "-r*B", [0, 10]),
        ("2 A <-> B", "f*A*(A - 1)/2 - r*B", [63, 10]),
        ("A <-> 2 B", "f*A - r*B*(B - 1)", [21, 40]),
        ("A <-> B", "f*A/(N + A)", [21 / 17]),
        ("2 A <-> B", "f*A*(A - 1)/2", [63]),
        ("2 A <-> B", "f*(A/V)*(A/V - 1)", [126]),
        ("3 A <-> B", "A*(A - 1)*(A - 2)/6", [35]),
        ("A <-> B", "max(A - 2, 0)", [5]),
        ("<-> B", "f*(1 - (B/V)^2/(r + (B/V)^2))", [3 * 2 / 27]),
        ("A <-> B", "f*A - f*A*B/(N + B)", [14]),
        ("A <-> B", "f*A*(1 - B/(N + B)) - r*B", [14, 10]),
        ("S <->", "f - r*S", [0]),
    ],
)
def test_a_reversible_law_splits_as_its_author_wrote_it(read, equation, law, expected):
    model = read(sbml(*ELEMENTS, reaction(equation, law)))
    assert propensities(model) == approx(expected)
    for reverse in model.reactions[1:]:
        assert reverse.change == {s: -n for s, n in model.reactions[0].change.items()}


@pytest.mark.parametrize(
    ("equation", "law", "expected"),
    [
        ("A + Free <-> B", "f*A*Free", [105]),
        ("A + Free <-> B", "f*A*Free - r*B", [105, 10]),
        ("Free <-> B", "2*Free", [10]),
    ],
)
def test_a_conservation_rule_is_no_reverse_reaction(read, equation, law, expected):
    free = species("Free", boundaryCondition=True), rule("Free", "N - B")
    model = read(sbml(*ELEMENTS, *free, reaction(equation, law)))
    assert propensities(model) == approx(expected)


@pytest.mark.parametrize(
    "law",
    [
        "f*A*(1 - B/N)",
        "f*A - r",
        "(f*A - r)/(1 + B)",
        "f*ln(A/B)",
        "(A - B)^3",
        "(A - B)*(N - B)",
        "tanh(A - B)",
    ],
)
def test_a_law_with_no_clear_directions_is_refused(read, law):
    with pytest.raises(sk.ModelError, match="reaction 'J': it is reversible"):
        read(sbml(*ELEMENTS, reaction("A <-> B", law)))


@pytest.mark.parametrize(
    ("equation", "law", "expected"),
    [("A <-> 2 A", "(f - r)*A", 7), ("A <-> B", "A*(N - M)", 63), ("A -> B", "f*A - r*B", 11)],
)
def test_a_doubtful_law_runs_forward_with_a_warning(read, equation, law, expected):
    model = read(sbml(*ELEMENTS, reaction(equation, law)), warns="forward only.*: J")
    assert propensities(model) == [expected]


@pytest.mark.parametrize(
    ("equation", "law", "expected"),
    [
        ("A <-> 2 A", "f*A*(1 - A/N)", [21, 14.7]),
        ("2 A <-> A", "f*A^2 - r*A", [147, 14]),
        ("<-> B", "f*(N - B)", [30, 15]),
        ("<-> B", "f*(N - B) - r*B", [15, 10]),
        ("A <->", "f*(A - 2)", [21, 6]),
        ("A <-> S", "f*A - r*S", [21, 8]),
    ],
)
def test_a_split_that_might_be_one_rate_is_pointed_out(read, equation, law, expected):
    model = read(sbml(*ELEMENTS, reaction(equation, law)), warns="split in two.*: J")
    assert propensities(model) == approx(expected)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Jé: A -> B; f*A - r*B; A = 50; B = 0; f = 1; r = 1", "Jé"),
        ("Jé: A => B; f*A; A = 50; B = 0; f = 1", "Jé"),
        (net(["1 2 g"], parameters=["f 1"], functions=["g() f*(1 + time())"]), "1"),
    ],
    ids=["split", "irreversible", "net"],
)
def test_a_run_that_meets_a_negative_law_advises_the_id_that_mends_it(text, key):
    options = {"parameters": {"f": -1}, "seed": 1}
    with pytest.raises(sk.SimulationError, match=rf"signed=True.*signed=\['{key}'\]"):
        sk.simulate(sk.loads(text), [1], **options)
    assert min(propensities(sk.loads(text, signed=[key]), f=-1)) == 0
