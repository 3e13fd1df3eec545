"""Delays and random draws in SBML and Antimony."""

import math as python_math

import libsbml
import pytest
import sympy
from scipy import stats

import symkin as sk
from tests.formats.writing import (
    concentration,
    event,
    function,
    initially,
    math,
    parameter,
    reaction,
    rule,
    sbml,
    species,
    tag,
)
from tests.sampling import SMALLEST_P, assert_distribution

X, Y = sk.species("X Y")
k = sk.parameters("k")
DISTRIB = (
    'xmlns:distrib="http://www.sbml.org/sbml/level3/version1/distrib/version1" '
    'distrib:required="true"'
)
# With the meanings of the package's specification.
CONTINUOUS = {
    "normal(1, 2)": stats.norm(1, 2),
    "normal(1, 2, 0, inf)": stats.truncnorm(-0.5, python_math.inf, 1, 2),
    "normal(1, 2, -inf, 2)": stats.truncnorm(-python_math.inf, 0.5, 1, 2),
    "uniform(1, 3)": stats.uniform(1, 2),
    "cauchy(1, 2)": stats.cauchy(1, 2),
    "cauchy(2)": stats.cauchy(0, 2),
    "chisquare(3)": stats.chi2(3),
    "exponential(4)": stats.expon(scale=0.25),
    "exponential(4, 1, 2)": stats.truncexpon(4, 1, 0.25),
    "gamma(2, 3)": stats.gamma(2, scale=3),
    "laplace(1, 2)": stats.laplace(1, 2),
    "laplace(2)": stats.laplace(0, 2),
    "lognormal(1, 0.5)": stats.lognorm(0.5, scale=python_math.e),
    "rayleigh(2)": stats.rayleigh(scale=2),
    "difference(normal(0, 1)) + fresh() - fresh()": stats.norm(0, 2**0.5),
}
DISCRETE = {
    "bernoulli(0.3)": stats.bernoulli(0.3),
    "binomial(9, 0.3)": stats.binom(9, 0.3),
    "poisson(2.5)": stats.poisson(2.5),
    "binomial(3, 0.5, 1, 2)": stats.randint(1, 3),
}


def test_every_distribution_of_antimony_has_its_meaning_after_a_round_trip(read, tmp_path):
    text = "function difference(x) x - x end\nfunction fresh() normal(0, 1) end\n"
    text += "".join(f"p{n} = {call}\n" for n, call in enumerate(CONTINUOUS))
    text += "".join(f"species S{n} = {call}\n" for n, call in enumerate(DISCRETE))
    text += "species Y = 0; species level = 0; woke = 0\n"
    text += "E: at exponential(2) after (time > 1), fromTrigger=false: "
    text += "woke = time, level = normal(5, 1)\n"
    model = read(text, warns="became parameters.*: level")
    burst = sk.Event(sk.time > 1, {Y: sk.random.geometric(0.25)}, delay=3)
    sk.write_sbml(model.replace(events=[*model.events, burst]), tmp_path / "again.xml")
    document = libsbml.readSBMLFromFile(str(tmp_path / "again.xml"))
    document.checkConsistency()
    assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR)

    again = sk.load(tmp_path / "again.xml")
    record = [*again.species, *again.parameters]
    result = sk.simulate(again, [3.9, 20], runs=20_000, seed=1, record=record)
    exact = {f"p{n}": each for n, each in enumerate(CONTINUOUS.values())}
    for name, each in (exact | {"woke": stats.expon(1, 0.5), "level": stats.norm(5)}).items():
        assert stats.kstest(result[name][:, 1].values, each.cdf).pvalue > SMALLEST_P, name
    for n, each in enumerate(DISCRETE.values()):
        assert_distribution(result[f"S{n}"][:, 1], each)
    assert not result[Y][:, 0].any()
    assert_distribution(result[Y][:, 1], stats.geom(0.25))


@pytest.mark.parametrize("options", [{"values_at_trigger": True}, {"persistent": False}])
def test_a_delayed_event_comes_back_equal(options, tmp_path):
    given = sk.Event(X > 3, {X: sk.random.binomial(X, k)}, delay=k * X, name="E", **options)
    sk.write_sbml(sk.Model([], {X: 0}, {k: 0.5}, events=[given]), tmp_path / "model.xml")
    assert sk.load(tmp_path / "model.xml").events == (given,)


def test_a_drawn_concentration_is_rounded_under_a_scale(read):
    text = sbml(species("A"), initially("A", "uniform(1, 2)"), reaction("A ->", "A"), root=DISTRIB)
    with pytest.raises(sk.ModelError, match="species 'A': .* drawn from a continuous distribution"):
        read(text)
    model = read(text, counts_per_unit=1000)
    assert model.initial["A"] == 1500
    assert model.formulas["A"].has(sympy.floor)


def delayed(*arguments, by="1", **options):
    return event(*arguments, extra=tag("delay", math(by)), **options)


OLD_STYLE = "<distrib:drawFromDistribution/></functionDefinition>"


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        (
            [reaction("A ->", "uniform(0, 1)")],
            "reaction 'J': .*the propensity uses the random draw",
        ),
        ([rule("k", "uniform(0, 1)")], "parameter 'k': its rule uses the random draw"),
        ([event("A > poisson(1)", {"A": 0})], "event 'E': .* condition uses the random draw"),
        ([initially("k", "normal(0, -1)")], r"'k': the draw normal\(0, -1\) is impossible"),
        ([initially("k", "normal(0, 1, 3, 2)")], "'k': the draw .* is impossible"),
        ([initially("k", "exponential(0)")], "the rate of exponential must be positive"),
        ([delayed("A > 1", {"A": 0}, by="-1")], "event 'E': an event's delay is -1"),
        (
            [initially("k", "poisson(1)"), event("A > 1", {}, extra=tag("priority", math("k")))],
            "a priority that is drawn at random is not supported",
        ),
        (
            [concentration("B", 1), delayed("A > 1", {"B": "A"}), event("A > 2", {"V": 2}, id="F")],
            "set after a delay is not supported in a compartment whose size changes",
        ),
        (
            [function("f", "lambda(x, x)").replace("</functionDefinition>", OLD_STYLE)]
            + [initially("k", "f(1)")],
            "the function 'f' draws random numbers",
        ),
    ],
)
def test_draws_and_delays_that_cannot_be_run_are_refused(read, elements, message):
    with pytest.raises(sk.ModelError, match=message):
        read(sbml(species("A", 1), parameter("k", 1), *elements, root=DISTRIB))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("distrib/normal", "distrib/zipf", "'zipf' is not part of"),
        ("distrib/normal", "distrib/poisson", "poisson takes 1 or 3"),
    ],
)
def test_a_malformed_call_is_refused(read, old, new, message):
    text = sbml(species("A", 1), parameter("k"), initially("k", "normal(0, 1)"), root=DISTRIB)
    with pytest.raises(sk.ModelError, match=message):
        read(text.replace(old, new))


DRAW, TABLE = sk.random.poisson(3), sk.interpolate([0, 1], [1, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"reactions": [sk.Reaction(0, {X: DRAW}, 1, name="J")]},
            "'J' .* has a random coefficient",
        ),
        ({"reactions": [sk.Reaction(0, X, 1, delay=2)]}, "reaction 0 -> X has a delay"),
        ({"reactions": [sk.Reaction(0, X, TABLE)]}, "0 -> X uses a table from sk.interpolate"),
        ({"observables": {"y": TABLE}}, "observable 'y' uses a table"),
        ({"events": [sk.Event(sk.every(1), {X: 0})]}, r"every\(1\) uses sk.every"),
        ({"events": [sk.Event(X > 1, {X: DRAW}, delay=DRAW)]}, "reads the one draw poisson"),
        ({"initial": {X: DRAW, Y: DRAW}}, r"start of a run reads the one draw poisson\(3\) in 2"),
    ],
)
def test_what_sbml_cannot_hold_is_refused_by_name(arguments, message, tmp_path):
    with pytest.raises(sk.ModelError, match=f"{message}.*which SBML cannot hold"):
        sk.write_sbml(sk.Model([], {X: 0}).replace(**arguments), tmp_path / "model.xml")
    assert not list(tmp_path.iterdir())
