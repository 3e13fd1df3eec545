"""What solve refuses, prints, draws and saves."""

import os
import pickle
import re
import signal
import sys
import threading

import matplotlib.pyplot as plt
import numpy as np
import pandas
import pytest
import sympy
import xarray

import symkin as sk
from symkin import limits
from symkin.cli import main
from symkin.resources import TEMPLATES
from symkin.solving import sundials

A, B, X = sk.species("A B X")
c, k = sk.parameters("c k")
SCHLOGL = sk.models.schlogl()
t, draw = sk.time, sk.random


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_rate_equations_are_shown():
    model = sk.Model([sk.Reaction(2 * A, B, c), sk.Reaction(B, 0, propensity=k)], {}, {c: 1, k: 1})
    equations = sk.derive(model).equations("ode")
    assert isinstance(equations, list) and all(isinstance(e, sympy.Eq) for e in equations)
    assert {e.lhs.expr: e.rhs for e in equations} == {A: -c * A**2, B: c * A**2 / 2 - k}
    assert "dA/dt = -c*A**2" in str(equations)
    noise = sk.derive(model).equations("lna")
    assert "dVar[A]/dt" in str(noise) and len(noise) == 5
    assert r"\operatorname{Cov}[\mathrm{A}, \mathrm{B}]" in noise._repr_latex_()
    assert pickle.loads(pickle.dumps(noise)) == noise


@pytest.mark.parametrize("method", ["ode", "lna", "moments"])
def test_the_equations_shown_are_those_solved(method):
    from scipy.integrate import solve_ivp

    model = sk.models.dimerization()
    equations = sk.derive(model).equations(method)
    unknowns = [equation.lhs.expr for equation in equations]
    sides = [equation.rhs.subs(dict(model.parameters)) for equation in equations]
    rates = sympy.lambdify([t, unknowns], sides, dummify=True)
    start = [model.initial.get(unknown, 0) for unknown in unknowns]
    exact = solve_ivp(rates, (0, 0.01), start, "LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
    solution = sk.solve(model, [0.01], method=method)
    found = list(solution.to_dataframe().iloc[0])
    found += list(solution.covariance()[0].values[np.triu_indices(3)]) if method != "ode" else []
    np.testing.assert_allclose(found, exact, rtol=2e-6)


def test_the_master_equation_is_shown():
    model = sk.Model(
        [sk.Reaction(0, {X: draw.poisson(3)}, c), sk.Reaction(X, 0, k)], {}, {c: 1, k: 1}
    )
    (equation,) = equations = sk.derive(model).equations("master")
    P = equation.lhs.expr.func
    (arriving,) = equation.rhs.atoms(sympy.Sum)
    assert sympy.expand(equation.rhs - arriving - k * (X + 1) * P(X + 1) + (c + k * X) * P(X)) == 0
    assert "Pr(poisson#1(3) == n)" in str(equations) and "P(X - n)" in str(equations)
    assert r"\sum" in equations.latex()


def with_event(*arguments, **options):
    event = sk.Event(*arguments, **options)
    return sk.Model([sk.Reaction(0, X, k)], {X: 0}, {k: 1}, events=[event])


def with_burst(size, **options):
    return sk.Model([sk.Reaction(0, {X: size}, 1, **options)], {X: 0})


@pytest.mark.parametrize(
    ("model", "method", "message"),
    [
        (with_burst(1, delay=1), "ode", "reaction 0 -> X has a delay"),
        (with_burst(sympy.floor(draw.exponential(2))), "lna", "not a polynomial in the draw"),
        (with_burst(sympy.floor(draw.exponential(2))), "master", "continuous draw exponential"),
        (with_burst(draw.poisson(t)), "master", "random coefficient that reads the time"),
        (with_event(X > 3, {X: 0}), "lna", "X > 3 is set off by counts"),
        (with_event(t < X, {X: 0}), "master", "reads the time as well"),
        (with_event(X > 3, {k: 0}), "master", "gives 'k' another value in each run"),
        (with_event(t > 3, {k: X}), "moments", "gives 'k' another value in each run"),
        (with_event(t > 3, {k: draw.uniform()}), "ode", "gives 'k' another value in each run"),
        (with_event(t > 3, {X: 0}, delay=1), "master", "has a delay"),
        (with_event(t > 3, {X: 0}, delay=draw.uniform()), "ode", "delay that differs"),
        (with_event(t > 3, {X: X}, delay=1, values_at_trigger=True), "lna", "values_at_trigger"),
        (sk.Model([sk.Reaction(0, X, k)], {}, {k: draw.uniform()}), "ode", "'k' is drawn anew"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(model, method, message, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(sk.ModelError, match=message):
        sk.solve(model, 1, method=method)


def test_a_drawn_parameter_may_be_given_and_draws_have_a_limit_on_their_outcomes():
    model = sk.Model([], {X: draw.geometric(k)}, {k: draw.uniform()})
    # Of a geometric draw, about 40 / k are not negligible.
    assert sk.solve(model, [0], method="master", parameters={k: 5e-5})[X] == pytest.approx(20_000)
    with pytest.raises(sk.SimulationError, match=f"over {limits.MASTER_OUTCOMES:,} outcomes"):
        sk.solve(model, [0], method="master", parameters={k: 3.5e-5})


def test_the_limit_on_species_with_covariances():
    def derive(size):
        names = sk.species(f"S0:{size}")
        return sk.derive(sk.Model([], dict.fromkeys(names, 1))).equations("lna")

    assert len(derive(150)) == 150 + 150 * 151 // 2
    with pytest.raises(sk.ModelError, match="151 changing species"):
        derive(151)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "lan"}, ValueError, "one of ode, lna, moments, master, not 'lan'"),
        ({"tolerance": 0.1}, ValueError, "tolerance must be from 1e-13 to 0.01"),
        ({"times": [np.inf, 1]}, ValueError, "times must be finite"),
        ({"times": []}, ValueError, "at least one time"),
        ({"record": "Z"}, ValueError, "record gives 'Z'"),
        ({"initial": {"X": xarray.DataArray([1, 2], dims="run")}}, ValueError, "makes no runs"),
        ({"model": "file.xml"}, TypeError, "sk.load"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        sk.solve(**{"model": SCHLOGL, "times": 1} | options)


def test_each_method_refuses_what_it_does_not_know():
    solution = sk.solve(SCHLOGL, 1)
    for asking in solution.var, solution.std, solution.covariance, lambda: solution.hist("X"):
        with pytest.raises(ValueError, match="'ode' gives no"):
            asking()
    with pytest.raises(ValueError, match="'lna' gives no distribution"):
        sk.solve(SCHLOGL, 1, method="lna").distribution("X")
    with pytest.raises(ValueError, match="use sk.solve"):
        sk.simulate(SCHLOGL, 1, method="ode")


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksundae._cy_cvode", None)
    with pytest.raises(ImportError, match="'solve' extra"):
        sundials.function_table.__wrapped__()


@pytest.mark.parametrize("method", ["ode", "lna", "master"])
def test_a_solution_is_saved_and_pickled(method, tmp_path):
    solution = sk.solve(SCHLOGL, [1, np.inf], method=method, initial={"X": [100, 600]})
    solution.save(tmp_path / "solution.nc")
    loaded = sk.load_result(tmp_path / "solution.nc")
    assert loaded == solution == pickle.loads(pickle.dumps(solution))
    assert (loaded.method, loaded.tolerance) == (method, 1e-8)
    assert f"Solution of schlogl by {method}" in repr(loaded)
    with xarray.open_dataset(tmp_path / "solution.nc") as file:
        assert np.array_equal(file["mean"].sel(quantity="X"), solution["X"])


def test_names_keep_their_colours_beside_runs():
    model = sk.models.dimerization()
    ax = sk.simulate(model, 0.001, runs=2, seed=1).plot()
    colours = [line.get_color() for line in ax.lines[::2]]
    solution = sk.solve(model, 0.001, method="lna")
    solution.plot(["S3", "S1"], ax=ax)
    assert [line.get_color() for line in ax.lines[6:]] == [colours[2], colours[0]]
    top = ax.collections[1].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx((solution.mean() + solution.std())["S1"].max())
    steady = sk.solve(model, [1, np.inf]).plot("S3")
    assert steady.lines[1].get_ydata()[0] == pytest.approx(195.94, abs=0.01)


def test_a_distribution_is_drawn_in_the_bins_of_a_histogram():
    ax = sk.simulate(SCHLOGL, [0.1], runs=100, seed=1).hist("X", bin_width=10)
    solution = sk.solve(SCHLOGL, [0.1], method="master")
    solution.hist("X", ax=ax)
    sk.solve(SCHLOGL, [0.1], method="lna").hist("X", 0.1, ax=ax)
    heights, edges, _ = ax.patches[1].get_data()
    table = solution.distribution("X")[0].sel(count=slice(250, 259))
    assert heights[list(edges).index(249.5)] == pytest.approx(table.mean())
    assert ax.patches[2].get_data().values.max() == pytest.approx(heights.max(), rel=0.05)


def test_ctrl_c_stops_long_work_which_shows_progress(capsys):
    model = sk.models.dimerization()
    sk.solve(model, [0], method="master")
    timer = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sk.solve(model, [0.2], method="master", progress=True)
    timer.join()
    assert "symkin" not in [thread.name for thread in threading.enumerate()]
    assert "%|" in capsys.readouterr().err


def test_the_command(capsys, tmp_path):
    assert main(["solve", "schlogl", "--until", "4", "--method", "master", "--record", "X"]) == 0
    assert re.search(r"X +309\.8847\d* +216\.009", capsys.readouterr().out)
    files = ["--output", str(tmp_path / "x.csv"), "--plot", str(tmp_path / "x.png")]
    lna = ["solve", "schlogl", "--method", "lna", "--set", "X=600"]
    assert main([*lna, "--until", "2", "--points", "3", *files]) == 0
    table = pandas.read_csv(tmp_path / "x.csv")
    exact = sk.solve(SCHLOGL, [0, 1, 2], method="lna", initial={"X": 600})
    np.testing.assert_allclose(table[["X", "std(X)"]].T, [exact["X"], exact.std()["X"]])
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")
    assert main([*lna, "--until", "inf"]) == 0 and "t = inf, lna" in capsys.readouterr().out
    assert main(["show", "schlogl", "--method", "lna"]) == 0
    assert "dVar[X]/dt" in capsys.readouterr().out
    assert main(["solve", "schlogl", "--until", "1", "--method", "ssa"]) == 1
    assert main(["run", "schlogl", "--until", "inf"]) == 1


def test_python_agrees_with_the_headers():
    def header(name):
        return re.sub(r"/\*.*?\*/", "", (TEMPLATES / "include" / name).read_text(), flags=re.DOTALL)

    functions = header("integrator.h").partition("} Sundials;")[0]
    assert re.findall(r"\(\*(\w+)\)", functions) == sundials.FUNCTIONS
