"""The command's messages advise its own options, and not Python's."""

from symkin.cli import main
from tests.formats.writing import parameter, rate_rule, sbml


def test_a_refusal_to_solve_advises_the_command_that_samples(tmp_path, capsys):
    path = tmp_path / "growth.xml"
    path.write_text(sbml(parameter("x", 1), rate_rule("x", "x")))
    assert main(["solve", str(path), "--until", "1", "--method", "master"]) == 1
    assert "symkin run can sample it" in capsys.readouterr().err


def test_a_solution_that_is_too_large_advises_the_option_that_records_less(monkeypatch, capsys):
    monkeypatch.setattr("symkin.run.machine.ALWAYS_FITS", 0)
    monkeypatch.setattr("symkin.run.machine.free_memory", lambda: 0)
    assert main(["solve", "elf", "--until", "1"]) == 1
    assert "keep less with --record," in capsys.readouterr().err
