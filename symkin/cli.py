"""The `symkin` command."""

import argparse
import contextlib
import io
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from symkin import build, codegen, methods, models
from symkin.codegen.watch import UNWATCHED
from symkin.errors import SymkinError
from symkin.formats import infix, load
from symkin.formats.algebra import value_of
from symkin.formats.reading import Reading, located
from symkin.inspection import derive
from symkin.methods.solver import EQUATIONS, Solver
from symkin.model import Model
from symkin.model.symbols import suggestion, symbol
from symkin.resources import VERSION, require
from symkin.results import Result, Solution, Summary
from symkin.results.atomic import replacing
from symkin.results.labels import unclashed
from symkin.run import simulate, summarize
from symkin.solving import solve

CONNECT_SECONDS = 10
# A spreadsheet takes a cell that begins like this for a formula or a number.
_NOT_TEXT = re.compile(r"\s|[-=+@.'0-9]")
# How the keywords that messages advise are spelt here.
_OPTIONS = {
    "counts_per_unit": "--counts-per-unit",
    "signed=True": "--signed",
    "member=": "--member",
    "check=False": "--no-check",
    "stop=": "--stop",
    "sk.solve": "symkin solve",
}
_EXAMPLES = """examples:
  symkin run schlogl --until 4 --runs 1000 --seed 1
  symkin run model.xml --until 100 --set k=0.5 --output runs.csv --plot runs.png
  symkin solve schlogl --until 4 --method master
  symkin show dimerization --method tr-tr
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has had enough, and Python must not try to flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _tell("error", "interrupted")
        return 130
    except OSError as error:
        _tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (SymkinError, ValueError, ImportError, MemoryError) as error:
        _tell("error", str(error) or "there is not enough memory")
        return 1
    return 0


def _tell(kind: str, message: object) -> None:
    line = " ".join(str(message).split())
    for keyword, option in _OPTIONS.items():
        line = line.replace(keyword, option)
    print(f"symkin: {kind}: {line}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _tell("error", f"{message} (see '{self.prog} --help')")
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="symkin",
        description="Simulate or solve a stochastic reaction network, or show its mathematics.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"symkin {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="{run,solve,show,cache}")

    def command(function: Callable[[Any], None]) -> argparse.ArgumentParser:
        name, summary = function.__name__.lstrip("_"), function.__doc__ or ""
        subparser = commands.add_parser(name, help=summary.split("\n")[0], description=summary)
        subparser.set_defaults(command=function)
        return subparser

    run, solver, show, cache = map(command, (_run, _solve, _show, _cache))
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
        add("--signed", action="store_true", help=signed)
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


def _model(options: Any) -> Model:
    name = options.model
    if name.lower() in models.__all__ and not Path(name).is_file():
        if options.counts_per_unit is not None:
            raise ValueError(f"{name} is in counts already, so it takes no counts_per_unit")
        if options.signed or options.member:
            raise ValueError(f"--signed and --member are for files, and {name} is built in")
        return getattr(models, name.lower())()
    if not Path(name).exists():
        known = ", ".join(models.__all__)
        raise ValueError(f"there is no file {name!r}, and the built-in models are {known}")
    return load(
        name, counts_per_unit=options.counts_per_unit, signed=options.signed, member=options.member
    )


def _run(options: Any) -> None:
    """simulate a model

    and, without --output, print the final mean and standard deviation of each species.
    """
    method = methods.resolve(options.method)
    if options.tolerance is not None:
        if not isinstance(method, methods.Adaptive):
            raise ValueError("--tolerance is for --method adaptive")
        method = methods.Adaptive(tolerance=options.tolerance)
    figure = _check_outputs(options)
    model = _model(options)
    shared = ("tau", "runs", "seed", "record", "threads", "progress", "check")
    settings = {name: getattr(options, name) for name in shared} | _overrides(model, options.set)
    if options.stop is not None:
        settings["stop"] = _condition(model, options.stop)
    with _executor(options.scheduler) as executor:
        study: Any = simulate if options.output else summarize
        outcome = study(model, _times(options), method=method, executor=executor, **settings)
    if options.seed is None:
        _tell("note", f"--seed {outcome.seed} repeats these runs")
    if options.stop is not None:
        stopped = outcome.stop_times.count() if options.output else outcome.stopped[-1]
        _tell("note", f"{stopped.item():,} of {outcome.runs:,} runs stopped")
    if not options.output:
        # One run has no spread to estimate.
        runs = f"{outcome.runs:,} run{'s' * (outcome.runs > 1)}"
        _print_final(outcome, runs, outcome.std(ddof=1) if outcome.runs > 1 else None)
    _write_outputs(outcome, options, figure)


def _solve(options: Any) -> None:
    """solve a model's equations

    and, without --output, print the final mean and standard deviation of each species.
    With --until inf, find the steady state.
    """
    method = Solver(options.method).name
    figure = _check_outputs(options)
    model = _model(options)
    shared = ("tolerance", "record", "progress")
    settings: Any = {name: getattr(options, name) for name in shared}
    settings |= _overrides(model, options.set)
    solution = solve(model, _times(options), method=method, **settings)
    if not options.output:
        _print_final(solution, method, None if method == "ode" else solution.std())
    _write_outputs(solution, options, figure)


def _times(options: Any) -> Any:
    end = options.until
    if not options.points:
        return end
    if end == math.inf:
        raise ValueError("--points needs a finite --until")
    # Rounding gives 0.1, where an event may be due, and not 0.09999999999999999.
    return [*(float(f"{t:.15g}") for t in np.linspace(0, end, options.points)[:-1]), end]


def _check_outputs(options: Any) -> Any:
    """Long work must not end in finding that it cannot be saved. Returns the figure, if any."""
    if options.output:
        _check_destination(options.output, ["csv", "nc"])
    return _figure(options.plot) if options.plot else None


def _write_outputs(outcome: Any, options: Any, figure: Any) -> None:
    if options.output and options.output.suffix.lower() == ".nc":
        outcome.save(options.output)
    elif options.output:
        _write_csv(outcome, options.output)
    if figure:
        outcome.plot(ax=figure.subplots())
        with replacing(options.plot) as temporary:
            figure.savefig(temporary, format=options.plot.suffix[1:].lower())


def _overrides(model: Model, settings: list[tuple[str, float]]) -> dict[str, dict[str, float]]:
    overrides: dict[str, dict[str, float]] = {"parameters": {}, "initial": {}}
    for name, value in settings:
        if name not in model.parameters and name not in model.initial:
            hint = suggestion(name, (*model.parameters, *model.species))
            raise ValueError(f"--set: the model has no parameter or species {name!r}{hint}")
        overrides["initial" if name in model.initial else "parameters"][name] = value
    return overrides


def _condition(model: Model, text: str) -> Any:
    """Read as an expression of a .net file is, so that no text is ever run."""
    known = (*model.species, *model.parameters, *map(symbol, model.observables))
    reading = Reading(len(text), None)
    with located("--stop"):
        condition = value_of(infix.parse(text, {each.name: each for each in known}, reading))
    for message in reading.warnings():
        _tell("warning", message)
    return condition


def _check_destination(path: Path, kinds: Sequence[str]) -> None:
    if path.suffix[1:].lower() not in kinds:
        raise ValueError(f"{path}: the name must end in one of .{', .'.join(kinds)}")
    if path.is_dir():
        raise ValueError(f"{path} is a folder")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{path}: its folder does not exist, or cannot be written to")


def _figure(path: Path) -> Any:
    figures = require("matplotlib.figure", extra="plot", purpose="--plot")
    figure = figures.Figure(layout="constrained")
    _check_destination(path, sorted(figure.canvas.get_supported_filetypes()))
    return figure


@contextlib.contextmanager
def _executor(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise ValueError("--scheduler needs an address, such as tcp://host:8786")
    distributed = require("distributed", extra="dask", purpose="--scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        yield client


def _print_final(outcome: Summary | Solution, source: str, deviations: Any) -> None:
    rows = [(f"t = {outcome.times[-1]:g}, {source}", "mean", "std")]
    names, means = (*outcome.species, *outcome.observables), outcome.mean()
    for name, label in zip(names, means, strict=True):
        shown = name if name.isprintable() else repr(name)
        deviation = "-" if deviations is None else f"{deviations[label].values[-1]:.6g}"
        rows.append((shown, f"{means[label].values[-1]:.10g}", deviation))
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for name, mean, deviation in rows:
        print(f"{name:{widths[0]}}  {mean:>{widths[1]}}  {deviation:>{widths[2]}}")


def _write_csv(result: Result | Solution, path: Path) -> None:
    table = result.to_dataframe()
    if isinstance(result, Solution) and result.method != "ode":
        deviations = result.std().to_dataframe()
        deviations.columns = unclashed([f"std({name})" for name in table], set(table))
        table = table.join(deviations)
    if isinstance(result, Result) and result.stop is not None:
        (label,) = unclashed(["stop_time"], set(table))
        table[label] = result.stop_times.values.repeat(len(result.times))
    header = [f"'{name}" if _NOT_TEXT.match(name) else name for name in table.columns]
    # Without the mark, spreadsheets read UTF-8 in a local code page.
    encoding = "utf-8" if all(name.isascii() for name in header) else "utf-8-sig"
    with replacing(path) as temporary:
        table.to_csv(temporary, header=header, encoding=encoding, na_rep="NaN", compression=None)


def _show(options: Any) -> None:
    """print a model's reactions

    or, with --method, the leap or the equations that are compiled for it.
    """
    name = options.method or "ssa"
    method = Solver(name) if name.lower() in EQUATIONS else methods.resolve(name)
    model = _model(options)
    subject: Any = model
    if isinstance(method, Solver):
        subject = derive(model).equations(name)
    if options.source:
        print(codegen.generate_watching(model, method, UNWATCHED), end="")
        return
    if method.fixed_step:
        subject = derive(model).scheme(method)
    print(subject.latex() if options.latex else subject)


def _cache(options: Any) -> None:
    """show where compiled steppers are kept

    and how much room they take. SYMKIN_CACHE_DIR moves the folder.
    """
    if options.clear:
        build.clear_cache()
    entries, size = build.cache_usage()
    steppers = f"{entries:,} compiled stepper{'s' * (entries != 1)}"
    print(f"{build.cache_folder()}\n{steppers}, {size / 1e6:.1f} MB")
