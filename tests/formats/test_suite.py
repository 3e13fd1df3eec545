"""A sample of the SBML Test Suite with each of its tags. benchmarks/conformance.py runs it all."""

import re
import shutil

import pytest

from tests.formats import suite

# Each costs a build, so these are the fewest that have every tag of the cases that load.
PASSING = [
    *(f"semantic/{number:05}" for number in (1111, 1133, 1153, 1183, 1291, 1337, 1459)),
    *(f"semantic/{number:05}" for number in (1495, 1509, 1553, 1597, 1653, 1661, 1809)),
    "stochastic/00047",
]
REFUSED = {
    "semantic/01167": "'enzyme_identical-l3v2.xml': it cannot be read",  # The archive lacks it.
    "semantic/01519": "event 'E0': the function 'delay'",
    "semantic/01523": "assignment to 'P2': the function 'delay'",
    "semantic/01589": "algebraic rules",
    "semantic/01591": "'Qinc'.*'Rinc'.*a random order of events",
    "semantic/01625": "flux balance",
    "semantic/01629": "flux balance",
}


@pytest.fixture(scope="module")
def cases(test_data, tmp_path_factory):
    return suite.unpack(test_data / suite.ARCHIVE, tmp_path_factory.mktemp("suite"))


def test_the_sample_has_every_tag(cases):
    sampled = {tag for name in (*PASSING, *REFUSED) for tag in cases[name].tags}
    assert "RateRule" in sampled
    assert sampled == {tag for case in cases.values() for tag in case.tags}


@pytest.mark.parametrize("name", PASSING)
def test_a_case_passes(cases, name):
    assert suite.verdict(cases[name]) == ("pass", "")


@pytest.mark.parametrize(("name", "cause"), REFUSED.items())
def test_a_case_is_refused_by_name(cases, name, cause):
    outcome, reason = suite.verdict(cases[name])
    assert outcome == "refused"
    assert re.search(cause, reason)


@pytest.mark.parametrize(("name", "factor"), [("semantic/01111", 1.01), ("stochastic/00047", 1.1)])
def test_the_verdict_catches_one_wrong_value(cases, tmp_path, name, factor):
    folder = shutil.copytree(cases[name].path.parent, tmp_path / name)
    table = cases[name].expected
    table.iloc[-1, table.iloc[-1].argmax()] *= factor
    table.to_csv(next(folder.glob("*-results.csv")), index_label="time")
    assert suite.verdict(suite.Case(folder / cases[name].path.name))[0] == "wrong"
