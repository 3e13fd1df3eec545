"""What each command does. The docstrings are its help."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from symkin import codegen, compiling, methods, models
from symkin.cli.outputs import check_outputs, print_final, report, write_outputs
from symkin.codegen.watch import UNWATCHED
from symkin.formats import infix, load
from symkin.formats.algebra import value_of
from symkin.formats.reading import Reading, located
from symkin.inspection import derive
from symkin.methods.solver import EQUATIONS, Solver
from symkin.model import Model
from symkin.model.symbols import suggestion, symbol
from symkin.resources import require
from symkin.run import simulate, summarize
from symkin.solving import solve

CONNECT_SECONDS = 10


def _model(options: Any) -> Model:
    name, signed = options.model, options.signed_reaction or options.signed
    if name.lower() in models.__all__ and not Path(name).is_file():
        if options.counts_per_unit is not None:
            raise ValueError(f"{name} is in counts already, so it takes no counts_per_unit")
        if signed or options.member:
            raise ValueError(f"--signed and --member are for files, and {name} is built in")
        return getattr(models, name.lower())()
    if not Path(name).exists():
        known = ", ".join(models.__all__)
        raise ValueError(f"there is no file {name!r}, and the built-in models are {known}")
    return load(name, counts_per_unit=options.counts_per_unit, signed=signed, member=options.member)


def run_command(options: Any) -> None:
    """simulate a model

    and, without --output, print the final mean and standard deviation of each species.
    """
    method = methods.resolve(options.method)
    if options.tolerance is not None:
        if not isinstance(method, methods.Adaptive):
            raise ValueError("--tolerance is for --method adaptive")
        method = methods.Adaptive(tolerance=options.tolerance)
    figure = check_outputs(options)
    model = _model(options)
    shared = ("tau", "runs", "seed", "record", "threads", "progress", "check", "max_firings")
    settings = {name: getattr(options, name) for name in shared} | _overrides(model, options.set)
    if options.mark_failures:
        settings["on_failure"] = "mark"
    if options.stop is not None:
        settings["stop"] = _condition(model, options.stop)
    with _executor(options.scheduler) as executor:
        study: Any = simulate if options.output else summarize
        outcome = study(model, _times(options), method=method, executor=executor, **settings)
    if options.seed is None:
        report("note", f"--seed {outcome.seed} repeats these runs")
    if options.stop is not None:
        stopped = outcome.stop_times.count() if options.output else outcome.stopped[-1]
        report("note", f"{stopped.item():,} of {outcome.runs:,} runs stopped")
    if not options.output:
        # One run has no spread to estimate.
        kept = outcome.runs - outcome.failed.item()
        runs = f"{kept:,} run{'s' * (kept != 1)}"
        print_final(outcome, runs, outcome.std(ddof=1) if kept > 1 else None)
    write_outputs(outcome, options, figure)


def solve_command(options: Any) -> None:
    """solve a model's equations

    and, without --output, print the final mean and standard deviation of each species.
    With --until inf, find the steady state.
    """
    method = Solver(options.method).name
    figure = check_outputs(options)
    model = _model(options)
    shared = ("tolerance", "record", "progress")
    settings: Any = {name: getattr(options, name) for name in shared}
    settings |= _overrides(model, options.set)
    solution = solve(model, _times(options), method=method, **settings)
    if not options.output:
        print_final(solution, method, None if method == "ode" else solution.std())
    write_outputs(solution, options, figure)


def _times(options: Any) -> Any:
    end = options.until
    if not options.points:
        return end
    if end == math.inf:
        raise ValueError("--points needs a finite --until")
    # Rounding gives 0.1, where an event may be due, and not 0.09999999999999999.
    return [*(float(f"{t:.15g}") for t in np.linspace(0, end, options.points)[:-1]), end]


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
        report("warning", message)
    return condition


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


def show_command(options: Any) -> None:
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


def cache_command(options: Any) -> None:
    """show where compiled steppers are kept

    and how much room they take. SYMKIN_CACHE_DIR moves the folder.
    """
    if options.clear:
        compiling.clear_cache()
    entries, size = compiling.cache_usage()
    steppers = f"{entries:,} compiled stepper{'s' * (entries != 1)}"
    print(f"{compiling.cache_folder().resolve()}\n{steppers}, {size / 1e6:.1f} MB")
