"""Runs that begin at another time than zero."""

import numpy as np
import pytest
import xarray as xr

import symkin as sk
from tests.sampling import assert_mean, assert_variance


@pytest.mark.parametrize("options", [{}, {"method": "tr-tr", "tau": 0.05}], ids=["ssa", "tr-tr"])
def test_legs_with_one_seed_are_independent(birth_death, options):
    counts = xr.DataArray(np.zeros(4000), dims="run")
    options = {"parameters": {"death": 0.1}, "seed": 1, **options}
    for leg in range(10):
        result = sk.simulate(birth_death, [leg + 1], start=leg, initial={"X": counts}, **options)
        counts = result["X"][:, 0]
    assert_mean(counts, 100 * (1 - np.exp(-1)))
    assert_variance(counts, 100 * (1 - np.exp(-1)))


def test_both_zeros_are_one_start(birth_death):
    plus, minus = (sk.simulate(birth_death, 1, start=zero, seed=1) for zero in (0.0, -0.0))
    assert plus == minus


@pytest.mark.parametrize("options", [{}, {"method": "tr-tr", "tau": 0.5}], ids=["ssa", "tr-tr"])
@pytest.mark.parametrize(
    ("times", "start"),
    [
        (np.logspace(np.log10(0.005), 3, 8), 0.005),
        ([0.3], 0.1 + 0.2),
        ([0.3 - 0.1 - 0.2, 0.1], 0),
        ([-0.1 - 0.2, 1], -0.3),
        (np.array([0.005, 1], np.float32), 0.005),
    ],
)
def test_a_first_time_that_rounding_made_early_is_the_start(birth_death, times, start, options):
    assert float(times[0]) < start
    options = {"start": start, "seed": 1, "initial": {"X": 7}, **options}
    result = sk.simulate(birth_death, times, **options)
    assert result.times.tolist() == list(times)
    exact = sk.simulate(birth_death, [start, *map(float, times[1:])], **options)
    assert (result.counts.values == exact.counts.values).all()
    assert sk.summarize(birth_death, times, **options).mean()["X"][0] == 7


@pytest.mark.parametrize(
    ("times", "start"), [([0.005 - 1e-12, 1], 0.005), ([1e-10, 1e9], 1e-9), ([-1e-300], 0)]
)
def test_a_time_that_is_truly_early_is_refused(birth_death, nothing_compiled, times, start):
    with pytest.raises(ValueError, match="before the start"):
        sk.simulate(birth_death, times, start=start)


@pytest.mark.parametrize("function", [sk.simulate, sk.summarize])
@pytest.mark.parametrize(
    ("times", "options"),
    [
        ([1e16 + 16], {"start": 1e16}),
        (2e16 + 16, {"start": 2e16, "method": "adaptive"}),
        (-1e16 + 16, {"start": -1e16, "method": "tr-tr", "tau": 8}),
        ([1e12 + 16], {"start": 1e12, "method": "explicit", "tau": 1e-4}),
    ],
)
def test_a_clock_too_coarse_is_refused(birth_death, nothing_compiled, function, times, options):
    with pytest.raises(ValueError, match="clock.*nearer to zero"):
        function(birth_death, times, **options)


def test_a_step_that_the_clock_cannot_see_is_refused(nothing_compiled):
    model = sk.Model([sk.Reaction(0, "X", sk.time)], {})
    with pytest.raises(ValueError, match="clock"):
        sk.Stepper(model, "tr-tr").step([0], 0.1, [0], time=1e16)


def test_seconds_since_1970_will_do(birth_death):
    options = {"parameters": {"birth": 100, "death": 0}, "runs": 1000, "seed": 1}
    assert_mean(sk.simulate(birth_death, [1.8e9 + 16], start=1.8e9, **options)["X"], 1600)
