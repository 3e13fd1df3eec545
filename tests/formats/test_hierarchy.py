"""Models of SBML's comp package, against what the package's rules give by hand."""

import gzip
import re

import pytest
from pytest import approx

import symkin as sk
from symkin.formats import limits
from tests.formats.test_sources import archive
from tests.formats.writing import (
    derivatives,
    event,
    function,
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

COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"'
DECAY = species("A", 7), parameter("k", 3), reaction("A ->", "k*A")


def comp(name, body="", /, **attributes):
    return tag(f"c:{name}", body, **{f"c:{key}": value for key, value in attributes.items()})


def part(id, model, body="", **attributes):
    return comp("submodel", body, id=id, modelRef=model, **attributes)


def external(id, source, model=None):
    return comp("externalModelDefinition", id=id, source=source, modelRef=model)


def replacing(element, *replaced):
    """Each of `replaced` is a submodel, an id in it, and perhaps a conversion factor."""
    keys = "submodelRef", "idRef", "conversionFactor"
    listed = (comp("replacedElement", **dict(zip(keys, each, strict=False))) for each in replaced)
    return element.replace("><", f">{comp('listOfReplacedElements', ''.join(listed))}<", 1)


def hierarchy(*elements, **attributes):
    """A document of core elements, submodels, definitions and external definitions."""

    def listed(name, start):
        found = "".join(element for element in elements if element.startswith(start))
        return comp(name, found) if found else ""

    definitions = listed("listOfModelDefinitions", "<c:modelDefinition")
    definitions += listed("listOfExternalModelDefinitions", "<c:external")
    ending = f"{listed('listOfSubmodels', '<c:submodel')}</model>{definitions}"
    return sbml(*elements, root=COMP, **attributes).replace("</model>", ending)


def definition(id, *elements, **attributes):
    model = re.search("<model(.*)</model>", hierarchy(*elements, **attributes), re.DOTALL)[1]
    return f"<c:modelDefinition{model}</c:modelDefinition>".replace('id="m"', f'id="{id}"', 1)


def using(source):
    return hierarchy(external("e", source), part("s", "e"))


def test_submodels_are_copies_that_share_what_is_replaced(read):
    shared = replacing(parameter("rate", 5), ("a", "k"))
    text = hierarchy(definition("d", *DECAY), part("a", "d"), part("b", "d"), shared)
    model = read(text)
    assert [s.name for s in model.species] == ["a__A", "b__A"]
    assert (model.name, propensities(model, b__A=2)) == ("m", [35, 6])
    assert read(text.replace('required="true"', 'required="false"'), warns="required") == model


def test_flattening_keeps_every_digit_and_function(read):
    third, count = 1 / 3, 2**53 - 1
    law = f"<apply><times/><cn>{third}</cn><apply><ci>f</ci><ci>k</ci></apply></apply>"
    elements = species("A", count), parameter("k", third), function("f", "lambda(A, A)")
    model = read(hierarchy(definition("d", *elements, reaction("-> A", law)), part("s", "d")))
    assert (model.initial["s__A"], model.parameters["s__k"]) == (count, third)
    assert propensities(model, s__k=1) == [third]


def test_time_is_converted_in_rules_and_in_rates_that_are_read(read):
    """The submodel counts minutes and metres, and the model seconds and centimetres."""
    elements = parameter("x", 1), rate_rule("x", "2*time"), parameter("v"), rule("v", "rateOf(x)")
    model = read(
        hierarchy(
            definition("d", *elements),
            part("s", "d", timeConversionFactor="minute"),
            parameter("minute", 60),
            parameter("metre", 100),
            replacing(parameter("y", 0), ("s", "x", "metre")),
        )
    )
    assert derivatives(model, t=180) == approx({"y": 6 * 100 / 60})
    assert value(model, model.observables["s__v"], t=180) == approx(6)


def test_a_submodel_keeps_what_it_states_for_all_its_species(read):
    doubled = definition("d", *DECAY, parameter("two", 2), conversionFactor="two")
    assert read(hierarchy(doubled, part("s", "d")), warns="fixed").changes[0]["s__A"] == -2
    with pytest.raises(sk.ModelError, match="amounts are in gram"):
        read(hierarchy(definition("d", *DECAY, substanceUnits="gram"), part("s", "d")))


@pytest.mark.parametrize("source", ["a b.xml", "./a%20b.xml", "file:a b.xml"])
def test_external_models_are_read_from_beside_the_file(read, tmp_path, source):
    """The middle file hands on a model of a third, which is of another version and gzipped."""
    inner = sbml(*DECAY[:2], reaction("A ->", "k*A", fast=False), level=(3, 1))
    (tmp_path / "inner.gz").write_bytes(gzip.compress(inner.encode()))
    (tmp_path / "a b.xml").write_text(hierarchy(external("handed", "inner.gz")))
    model = read(hierarchy(external("e", source, "handed"), part("s", "e")))
    assert propensities(model, s__A=2) == [6]


def test_an_archive_has_its_own_neighbours(read, tmp_path):
    (tmp_path / "other.xml").write_text(sbml(*DECAY))
    files = {"in/top.xml": using("other.xml"), "other.xml": sbml(*DECAY)}
    with pytest.raises(sk.ModelError, match="the archive has no 'in/other.xml'"):
        read(archive(files), member="in/top.xml")
    files["in/other.xml"] = sbml(species("B", 4))
    assert read(archive(files), member="in/top.xml").initial["s__B"] == 4


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("../outside.xml", "not the name of a file beside"),
        ("..%2Foutside.xml", "not the name of a file beside"),
        ("..\\outside.xml", "not the name of a file beside"),
        ("{folder}/outside.xml", "not the name of a file beside"),
        ("file:///{folder}/outside.xml", "not the name of a file beside"),
        ("C:outside.xml", "not the name of a file beside"),
        ("..", "not the name of a file beside"),
        ("https://models.invalid/outside.xml", "is a URL"),
        ("urn:miriam:biomodels.db:BIOMD0000000012", "is a URL"),
        ("outside.xml", "external file 'outside.xml': it cannot be read"),
        ("top.xml", "cannot be a part of itself"),
        ("old.xml", "of Level 2"),
        ("broken.xml", "external file 'broken.xml': line 2: the file is truncated"),
    ],
)
def test_no_other_file_is_read(tmp_path, monkeypatch, source, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "outside.xml").write_text(sbml(*DECAY))
    (inside := tmp_path / "inside").mkdir()
    (inside / "old.xml").write_text(sbml(*DECAY, level=(2, 4)))
    (inside / "broken.xml").write_text(sbml(*DECAY)[:60])
    (inside / "top.xml").write_text(using(source.format(folder=tmp_path.as_posix())))
    with pytest.raises(sk.ModelError, match=message):
        sk.load(inside / "top.xml")


def test_text_has_no_neighbours_and_a_link_is_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.xml").write_text(sbml(*DECAY))
    with pytest.raises(sk.ModelError, match="not loaded from a file"):
        sk.loads(using("other.xml"))
    (inside := tmp_path / "inside").mkdir()
    (inside / "top.xml").write_text(using("other.xml"))
    try:
        (inside / "other.xml").symlink_to(tmp_path / "other.xml")
    except OSError:
        pytest.skip("this account cannot make links")
    with pytest.raises(sk.ModelError, match="link to another folder"):
        sk.load(inside / "top.xml")


LOCAL = tag("listOfLocalParameters", tag("localParameter", id="c", value=2))
DOUBLING = [definition(f"d{n}", part("a", f"d{n + 1}"), part("b", f"d{n + 1}")) for n in range(40)]


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([], "submodel 's': the file has no model 'd'"),
        ([definition("d", *DECAY)] * 2, "two models have the id 'd'"),
        ([definition("d", part("t", "d"))], "cannot be a part of itself"),
        ([external("d", "model", "d")], "refer to each other"),
        ([definition("d", part("t", "d0")), *DOUBLING, definition("d40")], "200,000 XML elements"),
        ([definition("d", *DECAY), replacing(parameter("r", 1), ("s", "kk"))], "flattened.*'kk'"),
        ([definition("d", *DECAY[::2]), DECAY[1]], "'k' is not defined in this submodel"),
        ([definition("d", *DECAY[:2], reaction("A ->", None))], "model: reaction 's__J': it has"),
        ([definition("d", *DECAY, event("delay(A, 1) > 2", {}))], "the function 'delay'"),
        ([definition("d", *DECAY, function("f", "lambda(x, time)"))], "'f' reads the time"),
        (
            [definition("d", *DECAY), replacing(parameter("r", 1), ("s", "k", "c"), ("s", "V"))],
            "'r' replaces two elements of one submodel",
        ),
        (
            [
                definition("d", *DECAY, conversionFactor="k"),
                replacing(parameter("r", 1), ("s", "k", "c")),
            ],
            "factor 'k' is itself replaced",
        ),
        (
            [definition("d", *DECAY[:2], reaction("A ->", "c*A", local=LOCAL))],
            "the local parameter 'c' would hide",
        ),
    ],
)
def test_a_hierarchy_without_a_clear_meaning_is_refused(read, elements, message):
    text = hierarchy(*elements, part("s", "d", timeConversionFactor="c"), parameter("c", 60))
    with pytest.raises(sk.ModelError, match=message):
        read(text)


def test_flattening_is_stopped_at_its_time_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "FLATTENING_SECONDS", 0)
    with pytest.raises(sk.ModelError, match="did not flatten"):
        read(hierarchy(definition("d", *DECAY), part("s", "d")))
