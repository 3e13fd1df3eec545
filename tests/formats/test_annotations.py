"""Annotations, packages and comments: which bear on the process, and which do not."""

import pytest

import symkin as sk
from tests.formats.test_hierarchy import definition, hierarchy, part
from tests.formats.writing import (
    ANTIMONY,
    event,
    math,
    parameter,
    propensities,
    rate_rule,
    reaction,
    rule,
    sbml,
    species,
    tag,
)

A, B, K, DECAY = species("A", 7), species("B", 0), parameter("k", 3), reaction("A ->", "k*A")
IBIOSIM, MESORD = 'xmlns:i="http://www.fakeuri.com"', 'xmlns:m="http://www.icm.uu.se"'
PACKAGE = 'xmlns:p="http://www.sbml.org/sbml/level3/version1/{}/version1" p:required="true"'


def annotated(element, content):
    return element.replace(">", f">{tag('annotation', content)}", 1)


def bioscrape(element, name, words):
    return annotated(element, tag("BioscrapeAnnotation", tag(name, f" {words}")))


DELAYED = bioscrape(DECAY, "DelayType", "type=fixed reactants= products=B delay=k")
RATE_OF = annotated(
    tag("functionDefinition", math("lambda(x, 0)"), id="f"),
    tag("symbols", xmlns="http://sbml.org/annotations/symbols"),
)


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([A, DELAYED], "line .*: reaction 'J' has a delay in bioscrape's DelayType"),
        ([A, bioscrape(DECAY, "DelayType", "type=gamma reactants=B products= k=k")], "DelayType"),
        ([A, bioscrape(rule("B", "A"), "BioscrapeRule", "rule_frequency=start")], "'B'.*=start"),
        ([A, annotated(event("A < 1", {}), f'<i:ibiosim {IBIOSIM} i:type="Death"/>')], "'Death'"),
        ([annotated(A, f'<i:array {IBIOSIM} i:size="4"/>')], "'A' is spread over a grid"),
        ([annotated(A, f'<m:diffusion {MESORD} m:rate="1"/>')], "'A' diffuses by MesoRD's"),
        ([A, RATE_OF, reaction("-> B", "f(A)")], "'f' stands for rateOf"),
    ],
)
def test_an_annotation_that_changes_the_process_is_refused_by_name(read, elements, message):
    with pytest.raises(sk.ModelError, match=message):
        read(sbml(B, K, *elements))


def test_such_an_annotation_is_seen_in_a_submodel_and_in_an_import(read, tmp_path):
    (tmp_path / "lib.xml").write_text(sbml(A, B, K, DELAYED))
    for text in hierarchy(definition("d", A, B, K, DELAYED), part("s", "d")), 'import "lib.xml"':
        with pytest.raises(sk.ModelError, match="DelayType"):
            read(text)


@pytest.mark.parametrize(
    ("elements", "warning"),
    [
        ([bioscrape(DECAY, "PropensityType", "type=massaction k=k")], None),
        ([bioscrape(DECAY, "PropensityType", "type=hillnegative k=k")], r"K\^n: reaction 'J'"),
        ([bioscrape(DECAY, "DelayType", "type=none reactants= products=")], None),
        ([DECAY, bioscrape(rule("B", "A"), "BioscrapeRule", "rule_frequency=repeated")], None),
        ([DECAY, bioscrape(rate_rule("B", "A"), "BioscrapeRule", "rule_frequency=dt")], None),
        ([annotated(DECAY, f'<i:ibiosim {IBIOSIM} i:sweep="(1,2,1,1)"/>'), RATE_OF], None),
    ],
)
def test_other_annotations_are_passed_over(read, elements, warning):
    assert propensities(read(sbml(A, B, K, *elements), warns=warning)) == [21]


@pytest.mark.parametrize("package", ["arrays", "qual", "multi", "spatial", "dyn"])
def test_a_required_package_is_an_obstacle_only_where_it_is_used(read, package):
    text = sbml(A, K, DECAY, root=PACKAGE.format(package))
    for unused in text, text.replace("</species>", "<p:listOfDimensions/></species>"):
        assert propensities(read(unused)) == [21]
    for used in (
        text.replace("</species>", "<p:listOfDimensions><p:d/></p:listOfDimensions></species>"),
        text.replace('id="A"', 'id="A" p:speciesType="t"'),
    ):
        with pytest.raises(sk.ModelError, match=f"line .*required package '{package}'"):
            read(used)


@pytest.mark.parametrize(
    "text",
    [
        f"/* Converted from\nbegin parameters\n k 1\nend parameters */\n{ANTIMONY}",
        f"{ANTIMONY}decay notes ```\nbegin model\n```",
        sbml(species("A", 50), parameter("k", 0.5), DECAY)
        .replace("<sbml", "<!-- From an <html> page --><sbml")
        .replace("<listOfParameters", '<!-- <kineticLaw>\n fast="True" --><listOfParameters'),
    ],
)
def test_a_comment_is_not_taken_for_content(read, text):
    assert propensities(read(text)) == [25]
