"""The compiled steppers against values that were worked out elsewhere."""

import warnings

import numpy as np
import pytest
from scipy import stats

import symkin as sk
from tests.reference import DISTRIBUTIONS, EXACT, PAPER, PAPER_RUNS, STEPS, paper_cells, step_inputs
from tests.sampling import SIGMAS, SMALLEST_P, assert_mean, assert_variance
from tests.tiers import sampled

LEAPING = [name for name, method in sk.methods.NAMES.items() if method.fixed_step]


def model_named(name):
    return getattr(sk.models, name)()


@pytest.mark.parametrize("model", sampled(STEPS, PAPER))
@pytest.mark.parametrize("method", LEAPING)
def test_one_step_equals_the_general_formula(method, model):
    new_state = sk.compile(model_named(model), method).step(*step_inputs(model))
    np.testing.assert_allclose(new_state, STEPS[model][method], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("case", "runs"), [(0, 4_000), (1, 600), (2, 40_000), (3, 4_000)], ids=lambda value: str(value)
)
def test_the_ssa_has_the_exact_moments_and_distribution(case, runs):
    model, time, reference_runs, moments = EXACT[case]
    result = sk.simulate(model_named(model), [time], runs=runs, seed=1)
    for name, (mean, variance) in moments.items():
        error = np.sqrt(variance / reference_runs)
        assert_mean(result[name], mean, reference_error=error)
        assert_variance(result[name], variance, reference_error=error * np.sqrt(2 * variance))
        if table := DISTRIBUTIONS.get((model, time, name)):
            expected = np.diff([0, *(at_most for _, at_most in table.values()), 1]) * runs
            bins = np.searchsorted(list(table), result[name].values.ravel())
            observed = np.bincount(bins, minlength=expected.size)
            assert stats.chisquare(observed, expected).pvalue > SMALLEST_P


@pytest.mark.parametrize("model", PAPER)
@pytest.mark.parametrize("method", [name for name in LEAPING if name != "taylor2-1-1-full"])
def test_the_papers_tables(method, model):
    """A small sample: the bounds for 100,000 runs, plus this sample's own standard error."""
    set_aside = {("schlogl", "be-be", 0.8), ("schlogl", "taylor2-1-1", 0.8)}
    studies = {
        "dimerization": ("S1", 0.2, 4_000, 1.5, 0.05),
        "schlogl": ("X", 4, 40_000, 3.5, 0.03),
    }
    cells = [cell for cell in paper_cells() if cell[:2] == (model, method)]
    assert len(cells) == 4
    for cell in cells:
        tau, mean, variance = cell[2:]
        if (model, method, tau) in set_aside:
            continue
        name, end, runs, mean_bound, variance_bound = studies[model]
        stepper = sk.compile(model_named(model), method)
        options = {"tau": tau, "seed": 2}
        if np.isinf(mean):
            with pytest.warns(sk.StepSizeWarning, match=method):
                stepper.simulate([end], runs=50, **options)
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sk.StepSizeWarning)
            sample = stepper.simulate([end], runs=runs, **options)[name].values.ravel()
        squares = (sample - sample.mean()) ** 2
        slack = SIGMAS * np.sqrt(1 / runs - 1 / PAPER_RUNS)
        assert abs(sample.mean() - mean) < mean_bound + slack * sample.std(), cell
        assert abs(squares.mean() - variance) < variance_bound * variance + slack * squares.std(), (
            cell
        )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["trapezoidal", "tr-tr"])
def test_carried_rounding_keeps_the_mean_and_the_enzyme_totals_of_elf(method):
    result = sk.simulate(sk.models.elf(), [3], method=method, tau=0.04, runs=PAPER_RUNS, seed=3)
    assert abs(result["A"].mean() - 10338.29) < 5
    assert (result["EA"] + result["EAB"] + result["EAB2"] == 1200).all()
    assert (result["EB"] + result["EBA"] + result["EBA2"] == 1200).all()
