"""The samplers, seen through one explicit leap of 0 -> X, which ends at the number drawn."""

import numpy as np
import pytest
import xarray
from scipy import stats

import symkin as sk
from tests.sampling import SMALLEST_P, assert_distribution, assert_mean, assert_variance

pytestmark = pytest.mark.slow

X, Y = sk.species("X Y")
k = sk.parameters("k")
BIRTH = sk.Model([sk.Reaction(0, X, k)], {X: 0}, {k: 1})


def drawn(mean, runs, noise="poisson", seed=1):
    method = sk.methods.Euler(0, noise=noise)
    result = sk.simulate(
        BIRTH, [1], method=method, tau=1, parameters={k: mean}, runs=runs, seed=seed
    )
    assert not result.rejected.any()
    return result["X"].values.ravel()


# Inversion gives way to rejection at 10, and a table to Stirling's series at a count of 15.
@pytest.mark.parametrize(
    "mean", [0.01, 0.3, 1, 4, 9.999, 10, 10.001, 13, 15, 17, 40, 1e3, 1e5, 1e7, 1e9]
)
def test_poisson_counts_pass_a_chi_square_test(mean):
    assert_distribution(drawn(mean, 1_000_000), stats.poisson(mean))


@pytest.mark.parametrize("mean", [1e12, 1e15])
def test_poisson_counts_of_huge_mean_are_normal(mean):
    standard = (drawn(mean, 200_000) - mean) / np.sqrt(mean)
    assert stats.kstest(standard, "norm").pvalue > SMALLEST_P


@pytest.mark.parametrize("noise", ["poisson", "gaussian"])
def test_a_draw_does_not_depend_on_the_means_beside_it(noise):
    means = np.resize([3.0, 50.0, 1e6] if noise == "poisson" else [100.0, 500.0, 1e6], 600)
    mixed = drawn(xarray.DataArray(means, dims="run"), 600, noise)
    for mean in means[:3]:
        assert (mixed[means == mean] == drawn(mean, 600, noise)[means == mean]).all()


def test_gaussian_noise():
    standard = (drawn(1e12, 200_000, "gaussian") - 1e12) / 1e6
    assert stats.kstest(standard, "norm").pvalue > SMALLEST_P


@pytest.mark.parametrize(
    ("noise", "mean", "counts", "odds"),
    [("two-point", 100, [90, 110], [1, 1]), ("three-point", 300, [270, 300, 330], [1, 4, 1])],
)
def test_discrete_noise(noise, mean, counts, odds):
    values, seen = np.unique(drawn(mean, 60_000, noise), return_counts=True)
    assert values.tolist() == counts
    assert stats.chisquare(seen, np.multiply(odds, 60_000 / sum(odds))).pvalue > SMALLEST_P


@pytest.mark.filterwarnings("ignore::symkin.StepSizeWarning")
def test_the_drawn_areas_are_those_of_the_scheme():
    """A leap ends, with equal odds, where Stepper.step does for each noise that could be drawn."""
    model = sk.Model(
        [sk.Reaction(0, X, propensity=Y), sk.Reaction(0, Y, propensity=9 * X)], {X: 400, Y: 900}
    )
    stepper, tau = sk.compile(model, sk.methods.Taylor2(0, noise="two-point")), 30
    signs = [(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)]
    possible = [
        stepper.step(
            [400, 900], tau, np.sqrt(tau) * np.array([a, b]), tau * np.array([[-1, c], [-c, -1]])
        )
        for a, b, c in signs
    ]
    counts = stepper.simulate([tau], tau=tau, runs=8_000, seed=2).counts.values[:, 0]
    outcomes, seen = np.unique(counts, axis=0, return_counts=True)
    assert outcomes.tolist() == sorted(np.floor(np.add(possible, 0.5)).tolist())
    assert stats.chisquare(seen).pvalue > SMALLEST_P


def test_runs_and_seeds_are_uncorrelated():
    first, second = (drawn(1e6, 200_000, seed=seed) / 1e3 - 1e3 for seed in (1, 2))
    assert_variance(first, 1)
    assert_mean(first * second, 0)
    for lag in (1, 2, 8):
        assert_mean(first[lag:] * first[:-lag], 0)
