"""A wrong option is refused, by name, before anything is compiled."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import symkin as sk
from symkin.run import machine

pytestmark = pytest.mark.usefixtures("nothing_compiled")


def per_run(*values):
    return xr.DataArray(list(values), dims="run")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"times": 0}, ValueError, "must be after the start"),
        ({"times": np.inf}, ValueError, "times must be finite"),
        ({"times": [0, np.nan]}, ValueError, "times must be finite"),
        ({"times": []}, ValueError, "at least one time"),
        ({"times": [[0, 1]]}, ValueError, "flat sequence"),
        ({"times": [0, 2, 1]}, ValueError, "1.0 follows 2.0"),
        ({"times": [0, 1, 1]}, ValueError, "must increase"),
        ({"times": [-1, 1]}, ValueError, "before the start"),
        ({"times": "1"}, TypeError, "times must be given as real numbers"),
        ({"times": None}, TypeError, "times must be given as real numbers"),
        ({"start": np.nan}, ValueError, "start must be finite"),
        ({"start": [0]}, TypeError, "start must be one number"),
        ({"method": "trtr"}, ValueError, "did you mean 'tr-tr'"),
        ({"method": "tr-tr"}, ValueError, "needs tau"),
        ({"tau": 0.1}, ValueError, "takes no tau"),
        ({"method": "adaptive", "tau": 0.1}, ValueError, "takes no tau"),
        ({"method": "tr-tr", "tau": 0}, ValueError, "tau must be above zero"),
        ({"method": "tr-tr", "tau": np.inf}, ValueError, "tau must be finite"),
        ({"method": "tr-tr", "tau": 1e-320}, ValueError, "more than 2**53 leaps"),
        ({"method": "tr-tr", "tau": 1e-30, "times": [1]}, ValueError, "more than 2**53 leaps"),
        ({"runs": 0}, ValueError, "runs must be a whole number"),
        ({"runs": 2.5}, ValueError, "runs must be a whole number"),
        ({"runs": True}, TypeError, "runs must be given as real numbers"),
        ({"threads": 0}, ValueError, "threads must be a whole number"),
        ({"seed": -1}, ValueError, "seed must not be negative"),
        ({"seed": 1.5}, TypeError, "seed must be an integer"),
        ({"seed": np.random.RandomState(1)}, TypeError, "seed must be an integer"),
        ({"method": "adaptive", "on_failure": "raise"}, ValueError, "as a matter of course"),
        ({"parameters": pd.DataFrame({"birth": [1, 2]})}, TypeError, "must map"),
        ({"on_failure": "clip"}, ValueError, "'raise' or 'mark'"),
        ({"progress": "yes"}, TypeError, "progress must be"),
        ({"executor": "dask"}, TypeError, "executor must be"),
        ({"record": ["s1"]}, ValueError, "did you mean 'S1'"),
        ({"record": []}, ValueError, "record is empty"),
        ({"record": [0]}, TypeError, "record takes symbols or names"),
        ({"parameters": [1, 2]}, TypeError, "parameters must map"),
        ({"parameters": {"C1": 1}}, ValueError, "did you mean 'c1'"),
        ({"parameters": {"S1": 1}}, ValueError, "set it with initial="),
        ({"initial": {"c1": 1}}, ValueError, "set it with parameters="),
        ({"parameters": {"c1": 1, sk.parameters("c1"): 2}}, ValueError, "'c1' twice"),
        ({"parameters": {"c1": "2"}}, TypeError, "parameter 'c1' must be given as real numbers"),
        ({"parameters": {"c1": 1j}}, TypeError, "parameter 'c1' must be given as real numbers"),
        ({"parameters": {"c1": sk.parameters("c2")}}, TypeError, "real numbers"),
        ({"parameters": {"c1": 10**400}}, ValueError, "too large"),
        ({"parameters": {"c1": np.nan}}, sk.ModelError, "parameter 'c1' is nan"),
        ({"parameters": {"c3": -1}}, sk.ModelError, "reaction S2 -> 2 S1 has the rate c3 = -1"),
        ({"parameters": {"c1": [1, -2]}}, sk.ModelError, "the rate c1 = -2"),
        ({"parameters": {"c1": []}}, ValueError, "empty sequence"),
        ({"parameters": {"c1": [[1, 2]]}}, ValueError, "the shape (1, 2)"),
        ({"max_firings": 0}, ValueError, "max_firings must be a whole number"),
        ({"parameters": {"c1": per_run(1, 2)}, "runs": 3}, ValueError, "but there are 3 runs"),
        ({"parameters": {"c1": per_run(1, 2), "c2": per_run(1)}}, ValueError, "'c2' has 1 values"),
        ({"initial": {"S1": 2.5}}, sk.ModelError, "initial count of 'S1' is 2.5"),
        ({"initial": {"S1": [1, -1]}}, sk.ModelError, "initial count of 'S1' is -1"),
        ({"initial": {"S1": 2**53 + 1}}, sk.ModelError, "from 0 to 2**53"),
        ({"initial": {"S1": 2**70}}, sk.ModelError, "from 0 to 2**53"),
        ({"run": 5}, TypeError, "'run'"),
    ],
)
@pytest.mark.parametrize("function", [sk.simulate, sk.summarize])
def test_wrong_option(function, options, error, words):
    with pytest.raises(error, match=re.escape(words)):
        function(sk.models.dimerization(), **{"times": 1, **options})


@pytest.mark.parametrize(
    ("histograms", "words"),
    [
        ({"Y": [0, 1]}, "not a species or an observable"),
        ({"X": 10}, "at least two finite numbers"),
        ({"X": [0, np.inf]}, "at least two finite numbers"),
        ({"X": [0, 2, 1]}, "must increase"),
    ],
)
def test_wrong_histogram(histograms, words):
    with pytest.raises(ValueError, match=words):
        sk.summarize(sk.models.schlogl(), 1, histograms=histograms)


def test_a_path_is_not_a_model():
    with pytest.raises(TypeError, match="sk.load"):
        sk.simulate("model.xml", 1)


def test_a_rate_made_negative_through_a_formula_is_refused():
    total, share, rest = sk.parameters("total share rest")
    model = sk.Model(
        [sk.Reaction("A", 0, 2 * rest)], {"A": 1}, {total: 3, share: 1, rest: total - share}
    )
    with pytest.raises(sk.ModelError, match=r"A -> 0 has the rate 2\*rest = -4"):
        sk.simulate(model, 1, parameters={share: 5})


def test_a_result_too_large_for_memory_is_refused_with_its_size():
    # 1e12 runs of 101 x 3 counts and four tallies, at eight bytes each.
    with pytest.raises(ValueError, match=r"2\.5 PB of memory.*record=.*sk\.summarize"):
        sk.simulate(sk.models.dimerization(), 1, runs=10**12)


@pytest.mark.parametrize("function", [sk.simulate, sk.summarize])
def test_a_huge_grid_is_refused_before_it_is_laid_out(function):
    grid = dict.fromkeys(["c1", "c2", "c3", "c4"], range(10_000))
    with pytest.raises(ValueError, match="PB of memory"):
        function(sk.models.dimerization(), 1, parameters=grid)


def test_the_limits_of_a_container_count(tmp_path, monkeypatch):
    (tmp_path / "membership").write_text("0::/jobs/one\n")
    (tmp_path / "jobs/one").mkdir(parents=True)
    (tmp_path / "jobs/one/memory.max").write_text("max\n")
    (tmp_path / "jobs/memory.max").write_text("50000000\n")
    (tmp_path / "jobs/one/cpu.max").write_text("50000 100000\n")
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_core_quota", machine._core_quota.__wrapped__)
    assert machine.cores() == 1
    with pytest.raises(ValueError, match=r"99\.8 MB of memory"):
        sk.simulate(sk.models.dimerization(), 1, runs=40_000)
