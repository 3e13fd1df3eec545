"""The options of each command, and the forms of their values."""

import argparse
import contextlib
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from symkin import methods, models
from symkin.cli.commands import cache_command, run_command, show_command, solve_command
from symkin.cli.outputs import report
from symkin.methods.solver import EQUATIONS
from symkin.resources import VERSION

_EXAMPLES = """examples:
  symkin run schlogl --until 4 --runs 1000 --seed 1
  symkin run model.xml --until 100 --set k=0.5 --output runs.csv --plot runs.png
  symkin solve schlogl --until 4 --method master
  symkin show dimerization --method tr-tr
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        report("error", f"{message} (see '{self.prog} --help')")
        sys.exit(2)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="symkin",
        description="Simulate or solve a stochastic reaction network, or show its mathematics.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"symkin {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="{run,solve,show,cache}")

    def command(function: Callable[[Any], None]) -> argparse.ArgumentParser:
        name, summary = function.__name__.removesuffix("_command"), function.__doc__ or ""
        subparser = commands.add_parser(name, help=summary.split("\n")[0], description=summary)
        subparser.set_defaults(command=function)
        return subparser

    functions = run_command, solve_command, show_command, cache_command
    run, solver, show, cache = map(command, functions)
    for subparser, default, names in (
        (run, "ssa", [*methods.NAMES]),
        (solver, "ode", [*EQUATIONS]),
        (show, None, [*methods.NAMES, *EQUATIONS]),
    ):
        add = subparser.add_argument
        files = "an SBML, Antimony or BioNetGen .net file, a COMBINE archive"
        add("model", metavar="MODEL", help=f"{files}, or one of: {', '.join(models.__all__)}")
        choices = ", ".join(names) + (f" (default: {default})" if default else "")
        add("--method", default=default, metavar="M", help=f"one of: {choices}")
        unit = "molecules in one unit of amount, for a file in moles or concentrations"
        add("--counts-per-unit", type=_positive, metavar="N", help=unit)
        signed = "run each reaction backwards where its law is negative"
        either = subparser.add_mutually_exclusive_group().add_argument
        either("--signed", action="store_true", help=signed)
        # These abbreviations were not ambiguous before the next option came.
        short = ("--si", "--sig", "--sign", "--signe")
        either(*short, dest="signed", action="store_true", help=argparse.SUPPRESS)
        named = "the same for the reaction with this id; may be repeated"
        either("--signed-reaction", action="append", metavar="ID", help=named)
        add("--member", metavar="NAME", help="the model to read, in an archive with several")
    _add_shared_options(run.add_argument, "every run")
    _add_run_options(run.add_argument)
    _add_shared_options(solver.add_argument, "the solution")
    accuracy = "the relative error of a step; for master, the probability lost (default: 1e-8)"
    solver.add_argument("--tolerance", type=_positive, default=1e-8, metavar="E", help=accuracy)
    form = show.add_mutually_exclusive_group().add_argument
    form("--latex", action="store_true", help="print LaTeX")
    form("--source", action="store_true", help="print the generated Cython (default method: ssa)")
    cache.add_argument("--clear", action="store_true", help="delete every compiled stepper")
    return parser


def _add_shared_options(add: Callable[..., Any], written: str) -> None:
    add("--until", type=_end, required=True, metavar="T", help="the end time")
    points = "output times, evenly from 0 to T with both ends (default: up to 101)"
    add("--points", type=_whole(2), metavar="N", help=points)
    value = "give a parameter or an initial count another value; may be repeated"
    add("--set", type=_setting, action="append", default=[], metavar="NAME=VALUE", help=value)
    record = "keep only this species or observable; may be repeated (default: all)"
    add("--record", action="append", metavar="NAME", help=record)
    add("--output", type=Path, metavar="FILE", help=f"write {written} to FILE.csv or FILE.nc")
    add("--plot", type=Path, metavar="FILE", help="draw the result to FILE.png, .pdf or .svg")
    progress = "a progress bar on stderr (default: on long work in a terminal)"
    add("--progress", action=argparse.BooleanOptionalAction, help=progress)


def _add_run_options(add: Callable[..., Any]) -> None:
    add("--tau", type=_positive, metavar="H", help="the longest leap of a fixed-step method")
    add("--tolerance", type=_positive, metavar="E", help="the adaptive method's tolerance")
    add("--runs", type=_whole(1), default=1, metavar="N", help="independent runs (default: 1)")
    add("--seed", type=_whole(0), metavar="S", help="makes the runs repeatable (default: drawn)")
    stop = "end each run when this first holds, such as 'X >= 100 || time > 5'"
    add("--stop", metavar="CONDITION", help=stop)
    most = "the firings and leaps at which a run fails"
    add("--max-firings", type=_whole(1), metavar="N", help=most)
    mark = "let a run that fails end alone, and leave it out of the statistics"
    add("--mark-failures", action="store_true", help=mark)
    add("--threads", type=_whole(1), metavar="N", help="threads to use (default: every core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    check = "skip the estimate of a fixed step's error"
    add("--no-check", dest="check", action="store_false", help=check)


def _number(text: str) -> float:
    for kind in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            if math.isfinite(kind(text)):
                return kind(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def _positive(text: str) -> float:
    if _number(text) <= 0:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return float(text)


def _end(text: str) -> float:
    """Only `solve` takes an infinite one, and `run` says so."""
    return math.inf if text.lower() == "inf" else _positive(text)


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = _number(text)
        if value < least or value != int(value):
            raise argparse.ArgumentTypeError(f"{text} is not a whole number from {least} up")
        return int(value)

    return parse


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), _number(value)
