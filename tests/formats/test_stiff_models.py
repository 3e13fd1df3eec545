"""The main job on published stiff models, each loaded with the options in its manifest."""

import csv
import re

import pytest

import symkin as sk
from symkin.codegen.steppers import fits_in_lanes
from symkin.model.evaluate import evaluate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::symkin.ModelWarning")]

MODELS = 34
RUNS = 8
# A run lasts for so many firings at the manifest's mean pace, or at the pace of its start.
FIRINGS, FIRINGS_AT_START = 20_000, 5
# With 300 reactions, the SSA reads it from tables. The adaptive method still runs it in lanes.
TABLED = "BIOMD0000000014.xml.gz"
# The models that must end in an error, with its advice.
ERRORS = {"BIOMD0000000959.xml.gz": "a larger counts_per_unit, start that species above 0"}


def manifest(test_data):
    with (test_data / "stiff" / "manifest.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == MODELS
    return rows


def load(test_data, row, signed):
    scale = float(row["counts_per_unit"]) if row["counts_per_unit"] else None
    return sk.load(test_data / "stiff" / row["file"], counts_per_unit=scale, signed=signed)


@pytest.mark.parametrize("number", range(MODELS))
def test_each_model_makes_a_short_ensemble_or_says_what_to_do(test_data, number):
    row = manifest(test_data)[number]
    model = load(test_data, row, signed=row["signed"] == "yes")
    assert fits_in_lanes(model) == (row["file"] != TABLED)
    end = float(row["end_time"]) * FIRINGS / float(row["firings"])
    start = {**model.parameters, **model.initial, sk.time: 0.0}
    if (pace := sum(evaluate(each.propensity, start) for each in model.reactions)) > 0:
        end = max(end, FIRINGS_AT_START / pace)
    for method in ("ssa", "adaptive"):
        options = {"method": method, "runs": RUNS, "seed": 1, "threads": 1}
        if row["file"] in ERRORS:
            with pytest.raises(sk.SimulationError, match=ERRORS[row["file"]]):
                sk.simulate(model, [0, end], **options)
            continue
        counts = sk.simulate(model, [0, end], **options).counts.transpose("run", "time", ...).values
        assert counts.shape == (RUNS, 2, len(model.species))
        assert counts.min() >= 0
        assert (counts[:, 1] != counts[:, 0]).any()


@pytest.mark.parametrize("entry", [691, 723, 751, 759, 954])
def test_a_law_that_turns_negative_is_named_for_signed(test_data, entry):
    (row,) = (row for row in manifest(test_data) if f"{entry:010}" in row["file"])
    with pytest.raises(sk.SimulationError, match="signed=True") as stopped:
        sk.simulate(load(test_data, row, signed=False), [float(row["end_time"])], runs=RUNS, seed=1)
    key = re.search(r"signed=\['(\w+)'\]", str(stopped.value))[1]
    assert f"{key} (reverse)" in [each.name for each in load(test_data, row, [key]).reactions]
