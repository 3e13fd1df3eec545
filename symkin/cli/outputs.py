"""What the commands write: messages, tables, files and figures."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from symkin.resources import require
from symkin.results import netcdf
from symkin.results.atomic import replacing
from symkin.results.labels import unclashed
from symkin.results.summary import Summary
from symkin.run import Result
from symkin.solving.solution import Solution

# A spreadsheet takes a cell that begins like this for a formula or a number.
_NOT_TEXT = re.compile(r"\s|[-=+@.'0-9]")
# Any of these could end a cell or a row: spreadsheets also split at semicolons and tabs.
_SEPARATOR = re.compile(r'[,;"\s]')
# How the keywords that messages advise are spelt here.
_OPTIONS = {
    "counts_per_unit": "--counts-per-unit",
    "signed=True": "--signed",
    r"signed=\['([^']*)'\]": r"--signed-reaction \1",
    "signed names": "--signed-reaction names",
    r"""method=['"]([\w-]+)['"]""": r"--method \1",
    "member=": "--member",
    "max_firings": "--max-firings",
    "check=False": "--no-check",
    "stop=": "--stop",
    "record=": "--record",
    r"sk\.simulate": "symkin run",
    r"sk\.solve": "symkin solve",
}


def report(kind: str, message: object) -> None:
    # Spaces within a line stay, since they may be part of a name that is to be copied.
    line = " ".join(part.strip() for part in str(message).split("\n") if part.strip())
    line = "".join(each if each.isprintable() else repr(each)[1:-1] for each in line)
    for keyword, option in _OPTIONS.items():
        line = re.sub(keyword, option, line)
    print(f"symkin: {kind}: {line}", file=sys.stderr)


def print_final(outcome: Summary | Solution, source: str, deviations: Any) -> None:
    rows = [(f"t = {outcome.times[-1]:g}, {source}", "mean", "std")]
    names, means = (*outcome.species, *outcome.observables), outcome.mean()
    for name, label in zip(names, means, strict=True):
        shown = name if name.isprintable() else repr(name)
        deviation = "-" if deviations is None else f"{deviations[label].values[-1]:.6g}"
        rows.append((shown, f"{means[label].values[-1]:.10g}", deviation))
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for name, mean, deviation in rows:
        print(f"{name:{widths[0]}}  {mean:>{widths[1]}}  {deviation:>{widths[2]}}")


def check_outputs(options: Any) -> Any:
    """Long work must not end in finding that it cannot be saved. Returns the figure, if any."""
    if options.output:
        _check_destination(options.output, ["csv", "nc"])
        if options.output.suffix.lower() == ".nc":
            netcdf.libraries("Saving as NetCDF")
    return _figure(options.plot) if options.plot else None


def write_outputs(outcome: Any, options: Any, figure: Any) -> None:
    if options.output and options.output.suffix.lower() == ".nc":
        outcome.save(options.output)
    elif options.output:
        _write_csv(outcome, options.output)
    if figure:
        outcome.plot(ax=figure.subplots())
        with replacing(options.plot) as temporary:
            figure.savefig(temporary, format=options.plot.suffix[1:].lower())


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


def _write_csv(result: Result | Solution, path: Path) -> None:
    table = result.to_dataframe()
    if isinstance(result, Solution) and result.method != "ode":
        deviations = result.std().to_dataframe()
        deviations.columns = unclashed([f"std({name})" for name in table], set(table))
        table = table.join(deviations)
    if isinstance(result, Result) and result.stop is not None:
        (label,) = unclashed(["stop_time"], set(table))
        table[label] = result.stop_times.values.repeat(len(result.times))
    if isinstance(result, Result) and result.on_failure == "mark":
        (label,) = unclashed(["failed"], set(table))
        table[label] = result.failed.values.repeat(len(result.times))
    header = ",".join(map(_csv_cell, [*table.index.names, *table.columns]))
    # Without the mark, spreadsheets read UTF-8 in a local code page.
    encoding = "utf-8" if header.isascii() else "utf-8-sig"
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding=encoding, errors="backslashreplace", newline="") as file,
    ):
        file.write(header + os.linesep)
        table.to_csv(file, header=False, na_rep="NaN")


def _csv_cell(name: str) -> str:
    """Python's own writer leaves a carriage return unquoted, unless it ends the lines."""
    text = f"'{name}" if _NOT_TEXT.match(name) else name
    is_plain = text.isprintable() and not _SEPARATOR.search(text)
    return text if is_plain else '"' + text.replace('"', '""') + '"'
