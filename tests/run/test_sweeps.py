import itertools

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import symkin as sk


@pytest.mark.parametrize("runs", [1, 5, 70])
@pytest.mark.parametrize("method", [{}, {"method": "tr-tr", "tau": 0.05}])
def test_each_point_equals_a_plain_call(birth_death, method, runs):
    options = {"runs": runs, "seed": 2, "threads": 2, **method}
    births, scales, counts = [300, 500, 100], [1, 3], [200, 400]
    parameters = {"birth": births, "death": 0.5, "scale": scales}
    swept = sk.simulate(birth_death, 1, parameters=parameters, initial={"X": counts}, **options)
    assert swept["X"].dims == ("birth", "scale", "X", "run", "time")
    for birth, scale, count in itertools.product(births, scales, counts):
        parameters = {"birth": birth, "death": 0.5, "scale": scale}
        plain = sk.simulate(birth_death, 1, parameters=parameters, initial={"X": count}, **options)
        point = {"birth": birth, "scale": scale, "X": count}
        assert_array_equal(swept.counts.sel(point), plain.counts)
        assert_array_equal(swept["scaled"].sel(point), plain["scaled"])
        assert_array_equal(swept.steps.sel(point), plain.steps)


def test_each_run_takes_its_own_value(birth_death):
    births = xr.DataArray(np.linspace(1, 50, 37), dims="run")
    counts = xr.DataArray(np.arange(37), dims="run")
    parameters = {"birth": births, "death": [1, 2]}
    result = sk.simulate(birth_death, 2, seed=1, parameters=parameters, initial={"X": counts})
    assert result["scaled"].dims == ("death", "run", "time")
    assert_array_equal(result["scaled"].birth, births)
    for run, death in itertools.product([0, 1, 17, 36], [1, 2]):
        given = {"parameters": {"birth": births[run], "death": death}, "initial": {"X": run}}
        plain = sk.simulate(birth_death, 2, runs=37, seed=1, **given)
        assert_array_equal(result["scaled"].sel(death=death, run=run), plain["scaled"][run])


def test_a_sequence_of_one_value_is_still_a_sweep(birth_death):
    result = sk.simulate(birth_death, [1], runs=3, parameters={"birth": [5]})
    assert result["X"].sizes == {"birth": 1, "run": 3, "time": 1}


def test_formulas_follow_the_values_given(birth_death):
    birth, death, scale = birth_death.parameters
    parameters = {birth: 0, death: 0, scale: 5 * death + 1}
    model = sk.Model(
        birth_death.reactions, {"X": 10 * scale + birth}, parameters, observables={"s": scale}
    )
    result = sk.simulate(model, [0], parameters={birth: [0, 1, 2], death: [1, 2]})
    assert result["X"].squeeze().values.tolist() == [[60, 110], [61, 111], [62, 112]]
    assert result["s"].squeeze().values.tolist() == [[6, 11]] * 3
    assert sk.simulate(model, [0], parameters={death: 1, scale: 3})["X"] == 30
    assert sk.simulate(model, [0], parameters={death: 1}, initial={"X": 7})["X"] == 7
    assert sk.simulate(model, [0])["X"] == 10


def test_a_buffered_count_can_be_swept():
    options = {"method": "tr-tr", "tau": 0.1, "runs": 20, "seed": 1}
    result = sk.simulate(sk.models.schlogl(), 4, initial={"B1": [50_000, 150_000]}, **options)
    low, high = result["X"].sel(time=4)
    assert low.max() < 250 < high.min()
    assert (result["B1"].sel(B1=50_000) == 50_000).all()


def test_the_callers_arrays_are_not_kept(birth_death):
    times, births = np.array([1.0, 2.0]), np.array([1.0, 2.0])
    result = sk.simulate(birth_death, times, parameters={"birth": births})
    times[:] = births[:] = 0
    assert result.times.tolist() == result.parameters["birth"].tolist() == [1, 2]
