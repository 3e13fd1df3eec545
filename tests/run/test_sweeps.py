import itertools

import numpy as np
import pandas as pd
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


TABLE = pd.DataFrame(
    {"birth": [10.0, 300, 20], "death": [1, 2, 0.5]},
    pd.Index(["wild", "up", "slow"], name="strain"),
)


@pytest.mark.parametrize("function", [sk.simulate, sk.summarize])
def test_arrays_that_share_a_dimension_vary_together(birth_death, function, tmp_path):
    counts = xr.DataArray([[0, 1], [2, 3], [4, 5]], dims=["strain", "dish"]).T
    given = {"parameters": {"scale": [1, 3], **TABLE.to_xarray()}, "initial": {"X": counts}}
    swept = function(birth_death, 1, runs=20, seed=2, **given)
    assert swept.steps.dims[:3] == ("scale", "strain", "dish")
    assert swept.steps.birth.to_series().equals(TABLE.birth)
    for (row, (strain, values)), dish in itertools.product(enumerate(TABLE.iterrows()), (0, 1)):
        given = {"parameters": {"scale": 3, **values}, "initial": {"X": 2 * row + dish}}
        plain = function(birth_death, 1, runs=20, seed=2, **given).mean()["scaled"]
        assert_array_equal(swept.mean()["scaled"].sel(strain=strain, dish=dish, scale=3), plain)
    swept.save(tmp_path / "strains.nc")
    loaded = sk.load_result(tmp_path / "strains.nc")
    given = {"parameters": loaded.parameters, "initial": loaded.initial}
    assert loaded == swept == function(birth_death, 1, runs=20, seed=2, **given)
    assert xr.load_dataset(tmp_path / "strains.nc").birth.sel(strain="up") == 300
    assert "strain = up" in swept.plot("X").get_legend_handles_labels()[1][2]


def test_a_dataset_is_a_mapping_in_simulate_solve_and_resume(birth_death):
    table = TABLE.to_xarray()
    steady = sk.solve(birth_death, np.inf, parameters=table)["X"]
    assert np.allclose(steady.sel(strain=TABLE.index.values).squeeze(), TABLE.birth / TABLE.death)
    result = sk.simulate(birth_death, [1], runs=2, seed=1, parameters=table)
    births = xr.DataArray([[0, 0], [0, 1e4], [0, 0]], dims=["strain", "run"])
    later = result.resume([2], parameters={"birth": births, "death": 0})["X"]
    assert later.dims == ("strain", "run", "time")
    assert_array_equal(later.values[..., 0] > result["X"].values[..., 0], births > 0)
    rows = table.rename(strain="run")
    assert sk.simulate(birth_death, [1], parameters=rows)["X"].dims == ("run", "time")


def test_arrays_that_cannot_be_paired_are_refused(birth_death):
    table = TABLE.to_xarray()
    for death, words in (table.death[:2], "3 and 2 values"), (table.death[::-1], "differently"):
        with pytest.raises(ValueError, match=f"share the dimension 'strain', but .*{words}"):
            sk.simulate(birth_death, 1, parameters={"birth": table.birth, "death": death})
    with pytest.raises(TypeError, match="to_xarray"):
        sk.simulate(birth_death, 1, parameters=TABLE)


@pytest.mark.filterwarnings("error")
def test_labels_that_look_like_a_parameters_values_are_warned_of(birth_death):
    table = TABLE.set_index("birth").to_xarray()
    with pytest.warns(sk.ModelWarning, match="dimension 'birth'.* do not set it") as caught:
        sk.simulate(birth_death, [1], parameters=table)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(sk.ModelWarning, match="dimension 'X'.* do not set it"):
        sk.compile(birth_death).start(parameters=table.rename(birth="X"))
    result = sk.simulate(birth_death, [1], seed=1, parameters={**table, "birth": table.birth})
    assert result["X"].sel(birth=300) > 50
    result.resume([2], parameters=table)
    result.state.advance(2, parameters=table)
