import csv
import subprocess
import sys

import numpy as np
import pandas
import pytest

import symkin as sk
from symkin.cli import main

RUN = ["run", "isomerization", "--until", "1", "--runs", "20", "--seed", "3"]


def expected(times=1, **options):
    return sk.simulate(sk.models.isomerization(), times, runs=20, seed=3, **options)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_run_prints_final_means_and_deviations(capsys):
    assert main([*RUN, "--set", "c1=2.5", "--set", "S2=10"]) == 0
    out, err = capsys.readouterr()
    rows = {name: numbers for name, *numbers in map(str.split, out.splitlines()[1:])}
    result = expected(parameters={"c1": 2.5}, initial={"S2": 10})
    assert (list(rows), err) == (["S1", "S2"], "")
    for name, numbers in rows.items():
        final = result[name].values[:, -1]
        assert list(map(float, numbers)) == pytest.approx([final.mean(), final.std(ddof=1)], 1e-5)


def test_runs_stop_at_a_condition(capsys):
    S1, S2 = sk.species("S1 S2")
    right = expected([0, 1], stop=(S2 >= 1.5 * S1) & (sk.time > 0.1), initial={S1: 9, S2: 0})
    stop = ["--stop", "S2 >= 1.5*S1 && time > 0.1", "--set", "S1=9", "--set", "S2=0"]
    note = f"{right.stop_times.count().item()} of 20 runs stopped"
    assert 0 < right.stop_times.count() < 20
    for output in [], ["--output", "runs.csv"]:
        assert main([*RUN, *stop, "--points", "2", *output]) == 0
        assert note in capsys.readouterr().err
    last = pandas.read_csv("runs.csv").query("time == 1")
    np.testing.assert_allclose(last.stop_time, right.stop_times)
    np.testing.assert_array_equal(last.S2, right["S2"][:, -1])


def test_failed_runs_are_marked_and_left_out(capsys):
    limit = int(expected().steps.median())
    command = [*RUN, "--max-firings", str(limit), "--points", "2"]
    assert main(command) == 1
    assert f"--max-firings = {limit:,}" in capsys.readouterr().err
    failed = expected().steps.values >= limit
    assert main([*command, "--mark-failures"]) == 0
    out, err = capsys.readouterr()
    assert f"{20 - failed.sum()} runs" in out
    assert f"{failed.sum()} of 20 runs failed" in err
    assert main([*command, "--mark-failures", "--output", "runs.csv"]) == 0
    np.testing.assert_array_equal(pandas.read_csv("runs.csv").query("time == 1").failed, failed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["S3 > 1"], "--stop: 'S3' is not defined"),
        (["S1 = 1"], "--stop: expected an operator"),
        (["open(S1) > 1"], "the function 'open' is not supported"),
        (["S1 + 1"], "condition"),
        (["S1 > 1", "--method", "explicit", "--tau", "0.1"], "does not support --stop"),
    ],
)
def test_a_bad_stop_is_named(arguments, message, capsys):
    assert main([*RUN, "--stop", *arguments]) == 1
    assert message in capsys.readouterr().err


def test_signed_is_advised_as_an_option_and_runs(capsys, tmp_path):
    (tmp_path / "m.ant").write_text("=> N; N*(1 - N/100); N = 1500")
    command = ["run", "m.ant", "--until", "1", "--seed", "1"]
    assert main(command) == 1
    assert "with --signed a reaction" in capsys.readouterr().err
    assert main([*command, "--signed"]) == 0
    assert float(capsys.readouterr().out.split()[-2]) < 1500


def test_a_run_that_meets_a_negative_law_names_the_reaction_to_sign(capsys, tmp_path):
    (tmp_path / "m.ant").write_text("J: => N; 100*(1 - time); N = 0")
    command = ["run", "m.ant", "--until", "2", "--seed", "1"]
    assert main(command) == 1
    assert "with --signed, which" in (err := capsys.readouterr().err)
    assert main([*command, *err[err.index("--signed-reaction") :].split()[:2]]) == 0


def test_csv_keeps_each_name_in_one_cell(tmp_path):
    names = ["a\r=1+1", "b\n=2", "c;=3", "d\t=4", 'e",=5', "=6"]
    sk.write_sbml(sk.Model([], dict.fromkeys(names, 1)), tmp_path / "m.xml")
    assert main(["run", "m.xml", "--until", "1", "--points", "2", "--output", "runs.csv"]) == 0
    with open("runs.csv", newline="") as file:
        header, *rows = csv.reader(file)
        file.seek(0)
        assert '"c;=3","d\t=4"' in file.read()
    assert header == ["run", "time", *names[:-1], "'=6"] and len(rows) == 2


def test_a_drawn_seed_is_told_and_repeats_the_runs(capsys):
    assert main(RUN[:-2]) == 0
    first = capsys.readouterr()
    assert main([*RUN[:-2], *first.err.split()[2:4]]) == 0
    assert capsys.readouterr().out == first.out


def test_csv_holds_every_run_and_progress_goes_to_stderr(capsys):
    assert main([*RUN, "--points", "11", "--output", "my runs.CSV", "--progress"]) == 0
    out, err = capsys.readouterr()
    assert out == "" and "20/20" in err
    table = pandas.read_csv("my runs.CSV")
    assert list(table) == ["run", "time", "S1", "S2"]
    assert list(table.time[:11]) == [tenths / 10 for tenths in range(11)]
    assert np.array_equal(table.S1, expected(np.arange(11) / 10)["S1"].values.ravel())


def test_points_fall_on_round_times():
    assert main([*RUN, "--until", "0.3", "--points", "4", "--output", "runs.csv"]) == 0
    times = pandas.read_csv("runs.csv", dtype=str).time[:4]
    assert list(times) == ["0.0", "0.1", "0.2", "0.3"]


def test_netcdf_and_a_plot(tmp_path):
    leaping = ["--method", "TR-TR", "--tau", "0.1", "--record", "S2"]
    assert main([*RUN, *leaping, "--output", "runs.nc", "--plot", "runs.png"]) == 0
    assert sk.load_result("runs.nc") == expected(method="tr-tr", tau=0.1, record=["S2"])
    assert (tmp_path / "runs.png").read_bytes().startswith(b"\x89PNG")
    assert main([*RUN, "--plot", "mean.svg"]) == 0
    assert "S1" in (tmp_path / "mean.svg").read_text()


def test_names_stay_text_in_a_spreadsheet():
    model = sk.models.isomerization()
    names = ["=1+1", "@c::A(x,y)", "-2", "1e5", 'a"b\nc', "α", "time"]
    observables = dict.fromkeys(names, model.species[0])
    odd = sk.Model(model.reactions, model.initial, model.parameters, observables=observables)
    sk.write_sbml(odd, "odd.xml")
    assert main(["run", "odd.xml", "--until", "1", "--output", "odd.csv"]) == 0
    with open("odd.csv", encoding="utf-8-sig", newline="") as file:
        header = next(csv.reader(file))
    assert header[4:] == ["'=1+1", "'@c::A(x,y)", "'-2", "'1e5", 'a"b\nc', "α", "time_"]


def test_a_scheduler_gives_the_same_runs():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=1, dashboard_address=None, **options) as cluster:
        assert main([*RUN, "--scheduler", cluster.scheduler_address, "--output", "runs.nc"]) == 0
        assert cluster.workers[0].state.executed_count > 0
    assert sk.load_result("runs.nc") == expected()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (RUN[:2], "--until"),
        ([*RUN, "--until", "nan"], "not a finite number"),
        ([*RUN, "--runs", "0"], "--runs"),
        ([*RUN, "--points", "2.5"], "--points"),
        ([*RUN, "--method", "tr-t"], "did you mean 'tr-tr'"),
        ([*RUN, "--method", "tr-tr"], "tau"),
        ([*RUN, "--tolerance", "0.1"], "adaptive"),
        ([*RUN, "--set", "c1"], "NAME=VALUE"),
        ([*RUN, "--set", "C1=2"], "did you mean 'c1'"),
        ([*RUN, "--set", "S1=2.5"], "whole number"),
        ([*RUN, "--set", "c1=-1", "--output", "runs.csv"], "negative"),
        ([*RUN, "--record", "Z"], "'Z'"),
        ([*RUN, "--runs", "1e13", "--output", "runs.csv"], "memory"),
        ([*RUN, "--output", "runs.xlsx"], ".csv, .nc"),
        ([*RUN, "--output", "missing/runs.csv"], "folder"),
        ([*RUN, "--output", "runs.csv", "--plot", "runs.gif2"], ".png"),
        ([*RUN, "--scheduler", "nonsense://127.0.0.1:0"], "no Dask scheduler"),
        (["run", "schloegl", "--until", "1"], "schlogl"),
        (["show", "."], "directory"),
        (["show", "moles.net"], "give --counts-per-unit"),
        (["show", "schlogl", "--latex", "--source"], "not allowed"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(capsys, tmp_path, arguments, message):
    text = "begin species\n1 A() 0.5\nend species\nbegin reactions\nend reactions"
    (tmp_path / "moles.net").write_text(text)
    with pytest.raises(SystemExit) as ending:
        sys.exit(main(arguments))
    out, err = capsys.readouterr()
    assert ending.value.code in (1, 2)
    assert out == "" and err.count("\n") == 1 and err.startswith("symkin: error: ")
    assert message in err
    assert [file.name for file in tmp_path.iterdir()] == ["moles.net"]


def test_an_interrupted_write_leaves_the_older_file(tmp_path, monkeypatch):
    def interrupted(table, file, **options):
        file.write("0,0.")
        raise KeyboardInterrupt

    (tmp_path / "runs.csv").write_text("older")
    monkeypatch.setattr(pandas.DataFrame, "to_csv", interrupted)
    assert main([*RUN, "--output", "runs.csv"]) == 130
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


@pytest.mark.filterwarnings("always")
def test_a_warning_is_one_line(capsys, tmp_path):
    text = "begin species\n1 A() 0.26\nend species\nbegin reactions\n1 1 0 2\nend reactions"
    (tmp_path / "m.net").write_text(text)
    assert main(["show", "m.net", "--counts-per-unit", "10"]) == 0
    assert capsys.readouterr().err == (
        "symkin: warning: m.net: amounts were rounded to whole counts: A() (2.6)\n"
    )


def test_show_prints_the_model_its_scheme_or_its_source(capsys):
    model = sk.models.dimerization()
    scheme = sk.derive(model).scheme("tr-tr")
    forms = {
        (): repr(model),
        ("--latex",): model.latex(),
        ("--method", "tr-tr"): repr(scheme),
        ("--method", "tr-tr", "--latex"): scheme.latex(),
        ("--source",): sk.generate(model, "ssa"),
    }
    for options, text in forms.items():
        assert main(["show", "dimerization", *options]) == 0
        assert capsys.readouterr().out.strip() == text.strip()


def test_cache_counts_and_clears(capsys, tmp_path, monkeypatch):
    library = sk.compile(sk.models.isomerization()).path
    assert main(["cache"]) == 0
    folder, usage = capsys.readouterr().out.splitlines()
    assert str(library).startswith(folder) and not usage.startswith("0 ")
    cleared = []
    monkeypatch.setattr("symkin.compiling.clear_cache", lambda: cleared.append(True))
    assert main(["cache", "--clear"]) == 0
    assert cleared


def test_the_module_is_the_command():
    command = [sys.executable, "-m", "symkin", "run", "--help"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert all(word in text for word in ("--until T", "--scheduler ADDRESS", "schlogl", "tr-tr"))
