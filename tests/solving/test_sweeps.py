"""The prepared problem, and the points of a sweep on threads and executors."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray

import symkin as sk
from symkin import compiling
from symkin.solving.problem import Problem

X = sk.species("X")
a, k, c = sk.parameters("a k c")
MODEL = sk.Model(
    [sk.Reaction(0, X, propensity=a / c), sk.Reaction(X, 0, k)],
    {X: sk.random.poisson(a)},
    {a: 5, c: 1, k: 1},
)
METHODS = pytest.mark.parametrize(
    "method", ["ode", *(pytest.param(m, marks=pytest.mark.slow) for m in ("lna", "master"))]
)


@METHODS
def test_a_problem_is_asked_again_with_other_values(method, monkeypatch):
    problem = Problem(MODEL, [1], method=method, parameters={k: 2})
    problem()
    monkeypatch.setattr(compiling, "load", None)
    kept = np.exp(-2)
    assert problem({a: 8})["mean"].item() == pytest.approx(4 + 4 * kept)
    assert problem({"a": 8}, {X: 1})["mean"].item() == pytest.approx(4 - 3 * kept)
    assert problem()["mean"].item() == pytest.approx(2.5 + 2.5 * kept)
    with pytest.raises(sk.SimulationError, match="inf"):
        problem({c: 0})
    with pytest.raises(ValueError, match="'a' must have one value"):
        problem({a: [1, 2]})


@METHODS
def test_a_sweep_is_the_same_wherever_it_is_solved(method):
    options = {"method": method, "parameters": {a: np.arange(1, 40), k: [1, 2]}}
    alone = sk.solve(MODEL, [1, np.inf], threads=1, **options)
    np.testing.assert_allclose(alone[X][..., 1], alone[X]["a"] / alone[X]["k"], rtol=1e-6)
    assert not alone.failed.any() and alone.failures.empty
    assert sk.solve(MODEL, [1, np.inf], threads=3, **options) == alone
    with ThreadPoolExecutor(2) as pool:
        assert sk.solve(MODEL, [1, np.inf], executor=pool, **options) == alone


@METHODS
def test_a_point_that_fails_is_marked(method, tmp_path):
    options = {"method": method, "parameters": {a: [2, 3], c: [1, 0]}}
    with pytest.warns(sk.FailureWarning, match="2 of 4 points failed") as caught:
        solution = sk.solve(MODEL, [0, 1], on_failure="mark", **options)
    assert len(caught) == 1
    assert solution.failed.values.tolist() == [[False, True]] * 2
    np.testing.assert_allclose(solution[X], [[[n, n], [np.nan] * 2] for n in (2, 3)], rtol=1e-6)
    table = solution.failures
    np.testing.assert_allclose(table[["a", "c", "time"]], [[2, 0, 0], [3, 0, 0]], atol=1e-3)
    assert "with a = 3.0, c = 0.0" in table["cause"][1]
    if method == "master":
        total = solution.distribution(X).sum("count", skipna=False)
        np.testing.assert_allclose(total[..., 1], [[1, np.nan]] * 2)
    solution.save(tmp_path / "marked.nc")
    assert (
        sk.load_result(tmp_path / "marked.nc") == solution == pickle.loads(pickle.dumps(solution))
    )
    with pytest.warns(sk.FailureWarning, match="1 of 1"):
        alone = sk.solve(MODEL, [1], method=method, parameters={c: 0}, on_failure="mark")
    assert alone.failed and len(alone.failures) == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ode", "master"])
def test_failures_come_back_from_other_processes(method):
    options = {"method": method, "parameters": {c: [1, 2, 0]}}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(sk.SimulationError, match="with c = 0.0"):
            sk.solve(MODEL, [np.inf], executor=pool, **options)
        with pytest.warns(sk.FailureWarning, match="1 of 3"):
            solution = sk.solve(MODEL, [np.inf], executor=pool, on_failure="mark", **options)
    np.testing.assert_allclose(solution[X][:, 0], [5, 2.5, np.nan], rtol=1e-6)


def test_values_that_share_a_dimension_vary_together():
    table = xarray.Dataset({"a": ("case", [2, 3, 8]), "c": ("case", [1, 0, 4])})
    with pytest.warns(sk.FailureWarning):
        solution = sk.solve(MODEL, np.inf, parameters=table, on_failure="mark")
    np.testing.assert_allclose(solution[X][:, 0], [2, np.nan, 2], rtol=1e-6)
    assert solution.failures[["case", "a", "c"]].values.tolist() == [[1, 3, 0]]
