from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symkin.run.options.grid import count_leaps, output_times


def test_the_default_grid_holds_the_numbers_that_people_type():
    assert output_times(0.2, 0.0, None).tolist() == [float(f"{2 * i}e-3") for i in range(101)]
    assert output_times(0.7, -0.3, None).tolist() == [float(f"{i}e-2") for i in range(-30, 71)]


@pytest.mark.parametrize(
    ("end", "tau", "expected"),
    [
        (0.2, 8e-4, [i / 250 for i in range(51)]),
        (4, 0.8, [0, 0.8, 1.6, 2.4, 3.2, 4]),
        (3, 0.01, [3 * i / 100 for i in range(101)]),
        (1, 0.3, [0, 0.25, 0.5, 0.75, 1]),
        (1, 5, [0, 1]),
        (1.01, 0.01, [i / 50 for i in range(51)] + [1.01]),
    ],
)
def test_default_grids_of_fixed_steps(end, tau, expected):
    assert output_times(end, 0.0, tau).tolist() == expected


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(-(10**6), 10**6), st.integers(1, 10**7), st.integers(1, 10**4))
def test_a_default_grid_lies_on_the_steps(start, span, tau):
    steps = -(-span // tau)
    start, end, tau = start / 1000, (start + span) / 1000, tau / 1000
    times = output_times(end, start, tau)
    leaps = count_leaps(times, start, tau)
    assert len(times) <= 101
    assert (times[0], times[-1]) == (start, end)
    assert leaps.sum() == steps
    np.testing.assert_allclose(times, start + np.cumsum(leaps) * (end - start) / steps, atol=1e-9)


@pytest.mark.parametrize(
    ("times", "start", "tau", "expected"),
    [
        ([0, 0.1, 0.4, 0.45], 0, 0.1, [0, 1, 3, 1]),
        ([0, 1e-300, 1, 50], 0, 0.3, [0, 1, 4, 164]),
        (np.cumsum([0.1] * 1000), 0, 0.1, [1] * 1000),
        ([1e9 + 0.1, 1e9 + 0.4], 1e9, 0.1, [1, 3]),
        ([1.000001], 0, 0.1, [11]),
    ],
)
def test_rounding_error_adds_no_leap(times, start, tau, expected):
    assert count_leaps(np.array(times, float), start, tau).tolist() == expected


@pytest.mark.parametrize("times", [range(3), (t for t in (0, 1, 2)), [Fraction(0), 1, 2.0]])
def test_any_sequence_of_numbers_serves(times):
    assert output_times(times, 0.0, None).tolist() == [0, 1, 2]
