"""Other people's models. benchmarks/agreement.py runs them all against other simulators."""

import gzip
import re
import warnings

import libsbml
import pytest

import symkin as sk
from tests.formats.writing import propensities

REFUSED = {
    "BIOMD0000000026.xml": "1e-09 mole.*counts_per_unit",
    "BIOMD0000000072.xml": r"species 'L'.*2\*\*53",
    "BIOMD0000000329.xml": "1e-09 mole.*counts_per_unit",
}
NET_RATE_LAWS = {"BIOMD0000000019.xml": 91, "BIOMD0000000112.xml": 4}
pytestmark = pytest.mark.filterwarnings("ignore::symkin.ModelWarning")


def declared(path):
    """The numbers of species and reactions in a file, counted without symkin."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        text = file.read()
    if path.suffix == ".xml":
        document = libsbml.readSBMLFromString(text)
        return document.getModel().getNumSpecies(), document.getModel().getNumReactions()
    blocks = (text.split(f"begin {b}\n")[1].split("\nend ")[0] for b in ("species", "reactions"))
    return [len(re.findall(r"(?m)^\s*\d", block)) for block in blocks]


@pytest.mark.slow
def test_every_file_loads_whole_or_is_refused_for_its_reason(test_data):
    paths = [*test_data.glob("models/networks/*"), *test_data.glob("models/biomodels/*")]
    assert paths
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(sk.ModelError, match=REFUSED[path.name]):
                sk.load(path)
            continue
        model = sk.load(path)
        species, reactions = declared(path)
        split = sum((each.name or "").endswith(" (reverse)") for each in model.reactions)
        assert len(model.reactions) - split == reactions, path.name
        assert 0 <= species - len(model.species) <= len(model.observables), path.name
        assert split == NET_RATE_LAWS.get(path.name, split)


def test_one_network_in_two_formats_has_the_same_propensities(test_data):
    values = []
    for name in ("multistate.net", "multistate_no_obs.xml"):
        model = sk.load(test_data / "models" / "networks" / name)
        state = {s.name: 3 + 2 * place for place, s in enumerate(model.species)}
        values.append(propensities(model, **state))
    assert values[0] == pytest.approx(values[1])


@pytest.mark.parametrize("name", ["biomodels/BIOMD0000000286.xml", "networks/tcr_signaling.net"])
def test_a_published_model_survives_writing(test_data, tmp_path, name):
    model = sk.load(test_data / "models" / name)
    sk.write_sbml(model, tmp_path / "model.xml")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        loaded = sk.load(tmp_path / "model.xml")
    state = {s.name: 3 + place for place, s in enumerate(model.species)}
    assert (loaded.initial, loaded.changes) == (model.initial, model.changes)
    assert propensities(loaded, 3630, **state) == pytest.approx(propensities(model, 3630, **state))
