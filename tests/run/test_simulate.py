import os
import pickle
import subprocess
import sys
import tracemalloc
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import sympy
from numpy.testing import assert_array_equal

import symkin as sk
from symkin.run.recording import Recording

pytestmark = pytest.mark.slow

METHODS = {"ssa": {}, "tr-tr": {"method": "tr-tr", "tau": 0.05}}


def python(program, *arguments, **environment):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_first_example():
    model = sk.models.dimerization()
    result = sk.simulate(model, 0.2, method="tr-tr", tau=8e-4, runs=2000, seed=1)
    assert result.counts.dims == ("run", "time", "species")
    assert result.counts.dtype == np.int64
    assert result.counts.sel(time=0).values.tolist() == [[400, 798, 0]] * 2000
    assert result["S1"].sel(time=0.2).shape == result["S1"].sel(time=0.1).shape == (2000,)
    assert (result.steps == 250).all()
    assert (result.implicit_leaps == 250).all()
    assert not (result.firings + result.explicit_leaps + result.rejected).any()
    assert (result.method.name, result.tau, result.seed) == ("tr-tr", 8e-4, 1)


def test_steps_count_firings(birth_death):
    result = sk.simulate(birth_death, 3, runs=50, seed=1, parameters={"death": 0})
    assert_array_equal(result.steps, result["X"].sel(time=3))
    assert_array_equal(result.firings, result.steps)


def test_exact_paths_do_not_depend_on_the_output_times(birth_death):
    coarse = sk.simulate(birth_death, np.arange(11), runs=20, seed=1)
    fine = sk.simulate(birth_death, np.arange(1001) / 100, runs=20, seed=1)
    assert_array_equal(coarse["X"], fine["X"].sel(time=coarse.times))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("times", "start"), [([0, 0.1, 0.2, 0.3], 0), ([0, 0.001, 1, 50], 0), ([-4.5, 0], -5), ([0], 0)]
)
def test_times_are_those_asked_for(birth_death, method, times, start):
    runs = 2000
    options = {"runs": runs, "seed": 1, "parameters": {"birth": 1000}, **METHODS[method]}
    result = sk.simulate(birth_death, times, start=start, initial={"X": 500}, **options)
    assert result.times.tolist() == result["X"].time.values.tolist() == times
    alive = np.exp(start - np.array(times))
    mean, variance = 1000 - 500 * alive, (1 - alive) * (1000 + 500 * alive)
    assert (abs(result.mean()["X"] - mean) <= 4.5 * np.sqrt(variance / runs)).all()


def test_millions_of_firings_between_outputs(birth_death):
    runs, options = 16, {"parameters": {"birth": 1000}, "seed": 1}
    sk.simulate(birth_death, 1)
    tracemalloc.start()
    result = sk.simulate(birth_death, [2000], runs=runs, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    assert (abs(result.steps - 4e6) < 20_000).all()
    assert abs(result["X"].mean() - 1000) < 4 * np.sqrt(1000 / runs)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_depends_on_the_seed_and_its_number_alone(birth_death, method):
    options = {"parameters": {"birth": 500}, "initial": {"X": 500}, **METHODS[method]}
    many = sk.simulate(birth_death, 2, runs=1003, seed=7, threads=1, **options).counts.values
    assert len(np.unique(many, axis=0)) == 1003
    for runs, threads in (1003, 2), (1003, 7), (100, 2), (9, 3), (1, 2):
        few = sk.simulate(birth_death, 2, runs=runs, seed=7, threads=threads, **options)
        assert_array_equal(few.counts, many[:runs])
    other = sk.simulate(birth_death, 2, runs=1003, seed=8, **options).counts.values
    assert len(np.unique(np.concatenate([many, other]), axis=0)) == 2006


def test_a_drawn_seed_is_kept(birth_death):
    generator = np.random.default_rng(3)
    drawn = [sk.simulate(birth_death, 5, seed=seed) for seed in (None, None, generator, generator)]
    assert len({result.counts.values.tobytes() for result in drawn}) == 4
    for result in drawn:
        assert sk.simulate(birth_death, 5, seed=result.seed) == result
    assert sk.simulate(birth_death, 5, seed=np.random.default_rng(3)) == drawn[2]


def test_forked_processes_draw_different_seeds(birth_death):
    program = """
import multiprocessing, pickle, sys
import symkin as sk
model = pickle.loads(bytes.fromhex(sys.argv[1]))
def path(_):
    return tuple(sk.simulate(model, 10)["X"].values[0].tolist())
first = path(0)
with multiprocessing.get_context("fork").Pool(4, maxtasksperchild=1) as pool:
    print(len({first, *pool.map(path, range(4), chunksize=1)}))
"""
    assert python(program, pickle.dumps(birth_death).hex()) == "5\n"


@pytest.mark.parametrize("name", sk.methods.NAMES)
def test_extinct_species_stay_at_zero(name):
    model = sk.Model([sk.Reaction("A", 0, 1), sk.Reaction("B", 0, 1)], {"A": 10, "B": 10})
    tau = 0.5 if sk.methods.NAMES[name].fixed_step else None
    for count in 10, 0:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sk.StepSizeWarning)
            initial = {"A": count, "B": count}
            result = sk.simulate(model, 1e6, method=name, tau=tau, runs=8, seed=1, initial=initial)
        assert (result.counts[:, 0] == count).all()
        assert not result.counts[:, 1:].any()


def test_ctrl_c_stops_one_long_run(growth):
    # Were the run not stopped, the process would outlive the timeout.
    program = """
import os, pickle, signal, sys, threading
import symkin as sk
stepper = sk.compile(pickle.loads(bytes.fromhex(sys.argv[1])), "ssa")
before = stepper.simulate(2, seed=1)
timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
timer.start()
try:
    stepper.simulate(100, runs=40, threads=2)
except KeyboardInterrupt:
    timer.join()
    print(threading.active_count(), stepper.simulate(2, seed=1) == before)
"""
    assert python(program, pickle.dumps(growth).hex()) == "1 True\n"


def test_a_pickled_stepper_builds_anew_in_another_process(birth_death, tmp_path):
    stepper = sk.compile(birth_death, "ssa")
    (tmp_path / "in").write_bytes(pickle.dumps((birth_death, stepper)))
    program = """
import pathlib, pickle, sys
import symkin as sk
folder = pathlib.Path(sys.argv[1])
model, stepper = pickle.loads((folder / "in").read_bytes())
results = stepper.simulate(5, runs=10, seed=1), sk.simulate(model, 5, runs=10, seed=1)
(folder / "out").write_bytes(pickle.dumps(results))
print(stepper.path.is_relative_to(folder), "xarray" in sys.modules)
"""
    assert python(program, tmp_path, SYMKIN_CACHE_DIR=str(tmp_path / "cache")) == "True False\n"
    expected = stepper.simulate(5, runs=10, seed=1)
    assert pickle.loads((tmp_path / "out").read_bytes()) == (expected, expected)


def test_record_keeps_what_it_names_in_its_order():
    base = sk.models.dimerization()
    S1, S2, S3 = base.species
    observables = {"monomers": S1 + 2 * S2, "rate": sympy.Symbol("c4"), "clock": sk.time}
    model = sk.Model(base.reactions, base.initial, base.parameters, observables=observables)
    options = {"method": "tr-tr", "tau": 8e-4, "runs": 70, "seed": 1, "threads": 2}
    everything = sk.simulate(model, 0.2, **options)
    assert list(everything) == ["S1", "S2", "S3", "monomers", "rate", "clock"]
    assert_array_equal(everything["monomers"], everything[S1] + 2 * everything[S2])
    assert (everything["rate"] == 0.1).all()
    assert (everything["clock"] == everything.times).all()
    for record in ["S3", "S1"], ["S2", "monomers"], ["monomers"], ["rate"]:
        result = sk.simulate(model, 0.2, record=record, **options)
        assert list(result) == record
        for name in record:
            assert_array_equal(result[name], everything[name])
    assert list(sk.simulate(model, 0.2, record=S3, **options)) == ["S3"]


@pytest.mark.parametrize("largest", [1000, 2**53])
def test_long_sums_of_species(largest):
    species = sk.species("S:40")
    weights = range(-500, 3500, 100)
    sums = {"whole": np.dot(weights, species), "halves": np.dot(weights, species) / 200}
    model = sk.Model([], dict.fromkeys(species, 0), observables=sums)
    counts = np.random.default_rng(1).integers(largest, size=(1, 2, 3, 40))
    out = np.empty((1, 2, 3, 2))
    recording = Recording.of(model, ["S7", *sums])
    recording.observe(np.arange(3), np.empty(0), counts[..., recording.numbers], None, out)
    exact = (counts.astype(object) @ list(weights)).astype(float)
    np.testing.assert_allclose(out, np.stack([exact, exact / 200], axis=-1), rtol=1e-14)


def test_observables_see_what_events_assign():
    X = sk.species("X")
    inflow, limit, first = sk.parameters("inflow limit first")
    model = sk.Model(
        [sk.Reaction(0, X, inflow)],
        {X: 0},
        {first: 0, limit: 5, inflow: 10},
        observables={"open": inflow},
        events=[sk.Event(limit <= X, {inflow: 0, first: 1})],
    )
    result = sk.simulate(model, 1, runs=50, seed=1, parameters={limit: [3, 8]})
    assert_array_equal(result["open"], 10 * (result["X"] < result["X"].limit))
    assert set(np.unique(result["open"])) == {0, 10}


def test_progress_is_shown_when_asked_for(birth_death, capsys):
    sk.simulate(birth_death, 1, runs=200)
    assert capsys.readouterr() == ("", "")
    sk.simulate(birth_death, 1, runs=200, progress=True)
    assert "200/200" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (True, False, False), (False, None, False)],
)
def test_long_work_shows_a_bar_in_a_terminal(
    birth_death, capsys, monkeypatch, terminal, progress, shown
):
    monkeypatch.setattr("symkin.run.workers.progress.LONG_SECONDS", 0)
    monkeypatch.setattr("symkin.run.workers.threads.POLL_SECONDS", 1e-4)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    sk.simulate(birth_death, 5000, runs=100, progress=progress)
    assert ("/100" in capsys.readouterr().err) == shown


def test_pandas_rows_decimals_and_bare_arrays_serve_in_every_call(birth_death):
    def answers(mapping, number):
        values = {"parameters": mapping({"birth": number("2.5"), "death": number("3")})}
        options = {**values, "initial": mapping({"X": number("4")}), "runs": number("9")}
        options["seed"] = number("1")
        table = sk.compare(
            birth_death,
            number("1"),
            "X",
            methods="tr-tr",
            taus=number("0.25"),
            bin_width=number("2"),
            **options,
        )
        return (
            sk.simulate(birth_death, number("2"), start=number("1"), **options),
            sk.summarize(birth_death, 1, histograms=mapping({"X": [0, 5]}), **options),
            table[["mean", "distance"]].values.tolist(),
            sk.compile(birth_death, "tr-tr").step([4], number("0.5"), [0, 0], **values).tolist(),
            sk.stiffness(birth_death, options["initial"], **values),
        )

    def plain(text):
        return int(text) if text.isdigit() else float(text)

    expected = answers(dict, plain)
    assert answers(pd.Series, Decimal) == expected
    assert answers(dict, lambda text: np.array(plain(text))) == expected
