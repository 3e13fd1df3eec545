"""Other people's models. benchmarks/agreement.py runs them all against other simulators."""

import csv
import warnings

import pytest

import symkin as sk
from tests.formats.writing import propensities

REFUSED = {
    "BIOMD0000000026.xml": "1e-09 mole.*counts_per_unit",
    "BIOMD0000000072.xml": r"species 'L'.*2\*\*53",
    "BIOMD0000000329.xml": "1e-09 mole.*counts_per_unit",
}
pytestmark = pytest.mark.filterwarnings("ignore::symkin.ModelWarning")


def test_every_file_loads_whole_or_is_refused_for_its_reason(test_data):
    with open(test_data / "models" / "manifest.csv", encoding="utf-8") as manifest:
        entries = list(csv.DictReader(manifest))
    assert entries
    for entry in entries:
        path = test_data / "models" / entry["file"]
        if path.name in REFUSED:
            with pytest.raises(sk.ModelError, match=REFUSED[path.name]):
                sk.load(path)
            continue
        model = sk.load(path)
        split = sum((each.name or "").endswith(" (reverse)") for each in model.reactions)
        assert len(model.reactions) - split == int(entry["reactions"]), path.name
        assert 0 <= int(entry["species"]) - len(model.species) <= len(model.observables), path.name
        if "reversibleWithNetRateLaw" in entry["features"]:
            assert f"reversibleWithNetRateLaw:{split} " in entry["features"] + " "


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
