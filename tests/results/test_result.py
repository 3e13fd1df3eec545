import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal

import symkin as sk


@pytest.fixture(scope="module")
def result():
    return sk.simulate(sk.models.dimerization(), 0.2, method="tr-tr", tau=8e-4, runs=30, seed=1)


def test_a_species_is_found_by_name_or_symbol(result):
    for key in "S2", sk.species("S2"), sympy.Symbol("S2"):
        assert key in result
        assert result[key].dims == ("run", "time")
        assert_array_equal(result[key], result.counts.sel(species="S2"))
    assert "c1" not in result
    with pytest.raises(KeyError, match="did you mean 'S2'"):
        result["s2"]


def test_statistics_are_over_runs(result):
    values = result["S1"].values
    assert result.mean()["S1"].dims == ("time",)
    assert_allclose(result.mean()["S1"], values.mean(axis=0))
    assert_allclose(result.var()["S1"], values.var(axis=0))
    assert_allclose(result.std(ddof=1)["S1"], values.std(axis=0, ddof=1))


def test_conversions(result):
    data, frame = result.to_xarray(), result.to_dataframe()
    assert list(data) == list(frame.columns) == ["S1", "S2", "S3"]
    assert np.shares_memory(data["S1"].values, result.counts.values)
    assert frame.index.names == ["run", "time"]
    assert frame.loc[(7, 0.2)].tolist() == result.counts.values[7, -1].tolist()


def test_it_describes_itself(result):
    assert repr(result).splitlines() == [
        "Result of dimerization: 30 runs by tr-tr, tau = 0.0008",
        "  times: 51 from 0 to 0.2",
        "  recorded: S1, S2, S3",
        "  seed: 1",
    ]


def test_results_differ_by_any_setting_or_number(run_study):
    result, changed = run_study(sk.simulate), run_study(sk.simulate)
    assert result == changed
    changed.counts.values[0, 0, 0, 0, 0] += 1
    assert result != changed
    assert result != run_study(sk.simulate, on_failure="raise")
    assert result != run_study(sk.summarize)


def test_odd_names_change_no_number(run_study, odd_names):
    plain, odd = run_study(sk.simulate), run_study(sk.simulate, odd_names)
    assert_array_equal(odd[odd_names[0]], plain["X"])
    assert_array_equal(odd[odd_names[4]], plain["scaled"])
    assert_array_equal(odd.mean().to_array(), plain.mean().to_array())
    assert_array_equal(odd.to_dataframe(), plain.to_dataframe())
    plain, odd = run_study(sk.summarize), run_study(sk.summarize, odd_names)
    assert_array_equal(odd.histogram(odd_names[0]), plain.histogram("X"))
    assert_array_equal(odd.var().to_array(), plain.var().to_array())


def test_a_name_that_is_taken_gains_an_underscore(run_study):
    plain = run_study(sk.simulate)
    assert plain["X"].dims == ("birth", "X", "run", "time")
    assert plain.mean()["X"].dims == ("birth", "X_", "time")
    odd = run_study(sk.simulate, ("time", "run", "species", "time_", "counts"))
    assert odd["time"].dims == ("run_", "time__", "run", "time")
    assert odd["time"].time_.values.tolist() == [1, 2, 3, 0.1]
    assert list(odd.to_xarray()) == ["time_", "counts"]
