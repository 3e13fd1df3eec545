"""Checks of a sample against exact values, with tolerances from the standard error."""

import numpy as np
from scipy import stats

# One correct check in 150,000 falls outside these.
SIGMAS = 4.5
SMALLEST_P = 7e-6


def assert_mean(sample, expected, *, reference_error=0.0):
    sample = np.asarray(sample, dtype=float).ravel()
    error = np.hypot(sample.std() / np.sqrt(sample.size), reference_error)
    assert abs(sample.mean() - expected) <= SIGMAS * error, (sample.mean(), expected, error)


def assert_variance(sample, expected, *, reference_error=0.0):
    sample = np.asarray(sample, dtype=float).ravel()
    assert_mean((sample - sample.mean()) ** 2, expected, reference_error=reference_error)


def assert_distribution(sample, distribution, *, bins=200):
    """A chi-square test against a discrete SciPy distribution, in bins of about equal weight."""
    sample = np.asarray(sample).ravel()
    tails = np.array([20, 200]) / sample.size
    levels = np.concatenate([tails, np.arange(1, bins) / bins, 1 - tails])
    edges = np.unique(distribution.ppf(levels))
    edges = edges[distribution.sf(edges) * sample.size >= 10]
    expected = np.diff(distribution.cdf(edges), prepend=0, append=1) * sample.size
    observed = np.bincount(np.searchsorted(edges, sample), minlength=expected.size)
    assert expected.size > 1
    assert stats.chisquare(observed, expected).pvalue > SMALLEST_P, (observed, expected)
