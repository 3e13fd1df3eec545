"""Runs every script in examples/, in a small setting."""

import math
import re
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
TESTED_BELOW = {"dimerization.py", "first_model.py", "inspect_formulas.py", "paper_study.py"}
TESTED_BELOW |= {"delayed_feedback.py", "growing_cell.py"}
# The arguments that make any other example small.
SMALL = {"schlogl_sweep.py": ["--runs", "20"]}
# test_recipes.py runs these.
RECIPES = {"biomodels_entry.py", "dividing_cells.py", "dosing.py", "extinction.py", "fit_rate.py"}
RECIPES |= {"stiff_model.py", "genetic_switch.py"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_dimerization_needs_no_extra(run, monkeypatch):
    for extra in ("matplotlib", "libsbml", "antimony", "distributed"):
        monkeypatch.setitem(sys.modules, extra, None)
    mean = re.search(r"0\.2: mean ([\d.]+)", run("dimerization.py", "--runs", "2000"))[1]
    assert float(mean) == pytest.approx(387.2, abs=4 * (344.7 / 2000) ** 0.5)


def test_first_model_finds_the_variances_of_a_switching_gene(run, tmp_path):
    """The steady count is Poisson, with the mean 40 times a Beta(switch, switch) variate."""
    text = run("first_model.py")
    rows = re.findall(r"(?m)^([\d.]+) +([\d.]+)$", text)
    assert len(rows) == 6
    for switch, variance in rows[3:]:
        assert float(variance) == pytest.approx(20 + 400 / (2 * float(switch) + 1), rel=1e-5)
    assert len(list(tmp_path.glob("gene_*.png"))) == 2


def test_first_model_is_the_code_of_the_tutorial():
    page = (EXAMPLES.parent / "docs" / "tutorial.md").read_text(encoding="utf-8")
    blocks = re.findall(r"(?s)```python\n(.*?)```", page)
    script = (EXAMPLES / "first_model.py").read_text(encoding="utf-8")
    assert "\n".join(blocks) == script.split('"""\n\n', 1)[1]


def test_a_long_delay_makes_feedback_oscillate(run, tmp_path):
    short, long = map(float, re.findall(r"swings by (\d+)", run("delayed_feedback.py")))
    assert long > 5 * short
    assert (tmp_path / "delayed_feedback.png").read_bytes().startswith(b"\x89PNG")


def test_a_growing_cell_keeps_its_concentration(run, tmp_path):
    """Made at 200 in unit volume and diluted at the rate log 2, the protein nears 200 / log 2."""
    mean = re.search(r"concentration is (\d+\.\d)", run("growing_cell.py"))[1]
    settled = 200 / math.log(2) * (1 - 2**-7.5)
    assert float(mean) == pytest.approx(settled, abs=4.5 * (settled / 2**0.5 / 1000) ** 0.5)
    assert (tmp_path / "growing_cell.png").read_bytes().startswith(b"\x89PNG")


def test_inspect_formulas(run, tmp_path):
    assert re.search(r"explicit +0\.00022", run("inspect_formulas.py", "--latex", "scheme.tex"))
    assert r"\begin{aligned}" in (tmp_path / "scheme.tex").read_text()


@pytest.mark.slow
def test_paper_study(run, tmp_path):
    run("paper_study.py", "--runs", "48")
    folder = tmp_path / "paper_study"
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert {name: len(table) for name, table in tables.items()} == {
        "dimerization": 37,
        "schlogl": 37,
        "elf": 74,
    }
    assert sum(table.unstable.sum() for table in tables.values()) == 6
    assert len(list(folder.glob("*.png"))) == 13


OTHERS = {path.name for path in EXAMPLES.glob("*.py")} - TESTED_BELOW - RECIPES


@pytest.mark.parametrize("name", sorted(OTHERS))
def test_any_other_example_runs_and_reports(run, name):
    assert run(name, *SMALL.get(name, ()))
