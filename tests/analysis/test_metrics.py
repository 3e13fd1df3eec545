import math

import numpy as np
import pytest
from scipy import stats

import symkin as sk


def test_small_samples_worked_by_hand():
    p, q = [0, 0, 0, 1], [0, 1]
    assert sk.distance(p, q) == 0.5
    assert sk.kl_divergence(p, q) == pytest.approx(0.75 * math.log(1.5) + 0.25 * math.log(0.5))
    assert sk.kl_divergence(q, p) == pytest.approx(0.5 * math.log(2 / 3) + 0.5 * math.log(2))
    assert sk.distance(p, p) == sk.kl_divergence(p, p) == 0


def test_bins_start_at_multiples_of_the_width():
    assert sk.distance([10, -1], [19, -10], bin_width=10) == 0
    assert sk.distance([9], [10], bin_width=10) == 20
    assert sk.distance([0.3], [0.35], bin_width=0.1) == 0
    assert sk.distance([0, 2**53], [0, 2**53 - 1]) == 1


def test_against_scipy():
    rng = np.random.default_rng(1)
    p, q = rng.binomial(29, 0.4, 5000), rng.integers(30, size=3000)
    P, Q = (np.histogram(sample, range(0, 31, 5))[0] / len(sample) for sample in (p, q))
    assert sk.kl_divergence(p, q, bin_width=5) == pytest.approx(stats.entropy(P, Q))
    assert sk.distance(p, q, bin_width=5) == pytest.approx(5 * np.abs(P - Q).sum())


def test_empty_bins_are_left_out_but_never_hide_a_difference():
    assert sk.kl_divergence([0] * 9 + [5], [0, 1]) == pytest.approx(0.9 * math.log(1.8))
    assert sk.kl_divergence([0, 5], [0]) == 0.5  # the sum over shared bins is negative
    assert sk.kl_divergence([0], [1]) == math.inf


@pytest.mark.parametrize("metric", [sk.distance, sk.kl_divergence])
@pytest.mark.parametrize(
    ("sample", "width", "complaint"),
    [
        ([], 1, "empty"),
        ([np.nan], 1, "finite"),
        (np.ones((3, 2)), 1, "one time"),
        ([1], 0, "width"),
    ],
)
def test_bad_input_is_refused(metric, sample, width, complaint):
    with pytest.raises(ValueError, match=complaint):
        metric(sample, [1], bin_width=width)
