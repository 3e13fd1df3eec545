"""The compiled steppers against values that were worked out elsewhere."""

import csv
import json
import warnings

import numpy as np
import pytest
from scipy import stats

import symkin as sk
from tests.sampling import SIGMAS, assert_distribution, assert_mean, assert_variance

LEAPING = [name for name, method in sk.methods.NAMES.items() if method.fixed_step]
PAPER_RUNS = 100_000


def model_named(name):
    return getattr(sk.models, name)()


def read_rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("method", LEAPING)
def test_one_step_equals_the_general_formula(test_data, method):
    for case in json.loads((test_data / "reference/steps.json").read_text()):
        stepper = sk.compile(model_named(case["model"]), method)
        new_state = stepper.step(case["state"], case["tau"], case["dW"], case["V"])
        np.testing.assert_allclose(new_state, case["new_state"][method], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("case", "runs"), [(0, 4_000), (1, 600), (2, 40_000), (3, 4_000)], ids=lambda value: str(value)
)
def test_the_ssa_has_the_exact_moments_and_distribution(test_data, case, runs):
    exact = json.loads((test_data / "reference/exact.json").read_text())[case]
    result = sk.simulate(model_named(exact["model"]), [exact["time"]], runs=runs, seed=1)
    reference_runs = np.inf if exact["source"] == "master equation" else 200_000
    rows = read_rows(test_data / "reference/distributions.csv")
    for name, variance in exact["variance"].items():
        error = np.sqrt(variance / reference_runs)
        assert_mean(result[name], exact["mean"][name], reference_error=error)
        assert_variance(result[name], variance, reference_error=error * np.sqrt(2 * variance))
        wanted = (exact["model"], name, exact["time"])
        table = [r for r in rows if (r["model"], r["species"], float(r["time"])) == wanted]
        if table:
            counts, weights = np.array([[r["count"], r["probability"]] for r in table], float).T
            distribution = stats.rv_discrete(values=(counts, weights / weights.sum()))
            assert_distribution(result[name], distribution, bins=40)


@pytest.mark.parametrize("method", [name for name in LEAPING if name != "taylor2-1-1-full"])
def test_the_papers_tables(test_data, method):
    """A small sample: the bounds for 100,000 runs, plus this sample's own standard error."""
    set_aside = {("schlogl", "be-be", "0.8"), ("schlogl", "taylor2-1-1", "0.8")}
    studies = {
        "dimerization": ("S1", 0.2, 4_000, 1.5, 0.05),
        "schlogl": ("X", 4, 40_000, 3.5, 0.03),
    }
    cells = [
        r for r in read_rows(test_data / "reference/paper-tables.csv") if r["method"] == method
    ]
    assert len(cells) == 8
    for cell in cells:
        if (cell["model"], method, cell["tau"]) in set_aside:
            continue
        name, end, runs, mean_bound, variance_bound = studies[cell["model"]]
        stepper = sk.compile(model_named(cell["model"]), method)
        options = {"tau": float(cell["tau"]), "seed": 2}
        if cell["mean"] == "inf":
            with pytest.warns(sk.StepSizeWarning, match=method):
                stepper.simulate([end], runs=50, **options)
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sk.StepSizeWarning)
            sample = stepper.simulate([end], runs=runs, **options)[name].values.ravel()
        squares = (sample - sample.mean()) ** 2
        slack = SIGMAS * np.sqrt(1 / runs - 1 / PAPER_RUNS)
        mean, variance = float(cell["mean"]), float(cell["variance"])
        assert abs(sample.mean() - mean) < mean_bound + slack * sample.std(), cell
        assert abs(squares.mean() - variance) < variance_bound * variance + slack * squares.std(), (
            cell
        )


@pytest.mark.parametrize("method", ["trapezoidal", "tr-tr"])
def test_carried_rounding_keeps_the_mean_and_the_enzyme_totals_of_elf(method):
    result = sk.simulate(sk.models.elf(), [3], method=method, tau=0.04, runs=PAPER_RUNS, seed=3)
    assert abs(result["A"].mean() - 10338.29) < 5
    assert (result["EA"] + result["EAB"] + result["EAB2"] == 1200).all()
    assert (result["EB"] + result["EBA"] + result["EBA2"] == 1200).all()
