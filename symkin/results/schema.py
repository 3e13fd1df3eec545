"""The format of a saved Result, Summary or Solution: its header, and the variables that follow.

Files of every released FORMAT must stay readable.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin import methods
from symkin.codegen.job import Column, StateLayout
from symkin.methods.solver import Solver
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.encoding import Decoder, Encoder, decode_model, encode_model
from symkin.results.labels import reaction_labels, unclashed
from symkin.results.settings import Override, Settings, Sweep

FORMAT = 3
# In the order of codegen.job.Tally.
TALLIES = ("firings", "explicit_leaps", "implicit_leaps", "rejected")
# The last entries of a histogram's array, after its bins.
OUTSIDE = ("above", "below", "undefined")
# Whole numbers that steppers add up for each reaction, if `Settings.reaction_sums` names them.
REACTION_SUMS = {
    "fired": "firings since the start",
    "leapt": "firings made in leaps since the start",
    "slowed": "firings left out by slowing since the start",
}
_PLAIN_SETTINGS = ("tau", "start", "runs", "seed", "on_failure", "max_firings", "version")
_OUR_NAMES = {
    *("run", "time", "species", "observable", "quantity", "tally", "side"),
    *("counts", "observables", "tallies", "mean", "variance", "retried"),
}
_SINCE_FORMAT_2 = {
    *("reaction", "stop_times", "stopped", "endings", "ending", "waiting"),
    *("waiting_row", "waiting_column"),
}
_SINCE_FORMAT_3 = {
    *("run_states", "state_column", "delays", "delay", "delay_column", "delay_counts", "failed")
}
_OF_SOLUTIONS = {
    *("other", "covariance", "lost", "pieces", "piece", "states", "state", "probabilities", "entry")
}
# No swept name can clash with one that has a hyphen.
_OF_ANY_LENGTH = ("states", "probabilities", "failure-causes", "final-rest")
_NUMBERED = ("edges_", "edge_", "histogram_", "bin_", "outside_")


class Variable(NamedTuple):
    """One array of a file."""

    dimensions: dict[str, int]
    dtype: type
    long_name: str


def encode_header(
    kind: str, settings: Settings, arrays: Mapping[str, NDArray[Any]]
) -> dict[str, Any]:
    """All but the arrays, as JSON data."""
    names, encode = settings.names, Encoder()
    stop = None if settings.stop is None else [encode(settings.stop), encode.tables()]
    return {
        "kind": kind,
        "format": FORMAT,
        "model": encode_model(settings.model),
        "method": settings.method.to_dict(),
        **{name: getattr(settings, name) for name in _PLAIN_SETTINGS},
        "species": settings.species,
        "observables": settings.observables,
        "overrides": [
            {"name": override.name, "option": override.option, "kind": override.kind}
            | ({"value": override.values.item()} if override.kind == "fixed" else {"in": label})
            | {"along": [[s.name, s.is_labelled] for s in override.along]}
            for override, label in zip(settings.overrides, file_names(settings)[0], strict=True)
        ],
        "labels": {
            sweep.name: sweep.values.tolist()
            for override in settings.overrides
            for sweep in override.along
            if sweep.is_labelled
        },
        "bins": [len(arrays.get(f"edges_{index}", [0])) - 1 for index in range(len(names))],
        "stop": stop,
        "reaction_sums": settings.reaction_sums,
        "leg": settings.leg,
        "state_width": arrays["run_states"].shape[-1] if kind == "result" else 0,
        "delays": len(arrays["delays"]) if "delays" in arrays else None,
        **({"final-values": arrays["final-values"].shape[-1]} if "final-values" in arrays else {}),
        **{name: len(arrays[name]) for name in _OF_ANY_LENGTH if name in arrays},
    }


def upgraded(header: dict[str, Any]) -> dict[str, Any]:
    """A header of any format, with what later formats added."""
    return {"format": 1, "stop": None, "reaction_sums": (), "leg": 0, "max_firings": None} | header


def decode_settings(header: dict[str, Any], read: Callable[[str], NDArray[Any]]) -> Settings:
    """The settings in a header. `read` gives a variable of the file."""
    stop, tables = header["stop"] or (None, ())

    def override(entry: dict[str, Any]) -> Override:
        values = np.array(entry["value"]) if entry["kind"] == "fixed" else read(entry["in"])
        along = (
            Sweep(name, np.array(header["labels"][name] if has_labels else range(n)), has_labels)
            for (name, has_labels), n in zip(entry.get("along", ()), values.shape, strict=False)
        )
        return Override(entry["name"], entry["option"], entry["kind"], values, tuple(along))

    return Settings(
        model=decode_model(header["model"]),
        method=methods.from_dict(header["method"]),
        times=read("time"),
        species=tuple(header["species"]),
        observables=tuple(header["observables"]),
        overrides=tuple(map(override, header["overrides"])),
        stop=None if stop is None else Decoder(tables)(stop),
        reaction_sums=tuple(header["reaction_sums"]),
        leg=header["leg"],
        **{name: header[name] for name in _PLAIN_SETTINGS},
    )


def file_names(
    settings: Settings, format_version: int = FORMAT
) -> tuple[list[str], dict[str, str]]:
    """For each override and each sweep, a name that NetCDF allows and nothing else there has."""
    overrides = settings.overrides
    own = {
        override.name: place for place, override in enumerate(overrides) if override.is_dimension
    }
    shared = [sweep.name for sweep in settings.sweeps if sweep.name not in own]
    names = [override.name for override in overrides] + shared
    awkward = {
        name
        for name in names
        if not (name.isidentifier() and name[0] != "_" and len(name) < 60)
        or name.startswith((*_NUMBERED, "varied_"))
    }
    # A resumed sweep may have one name twice.
    legal = [
        f"varied_{index}" if name in awkward or name in names[:index] else name
        for index, name in enumerate(names)
    ]
    added = {*_SINCE_FORMAT_2, *settings.reaction_sums} if format_version > 1 else set()
    added |= _OF_SOLUTIONS if isinstance(settings.method, Solver) else set()
    added |= _SINCE_FORMAT_3 if format_version > 2 else set()
    labels = unclashed(legal, _OUR_NAMES | added)
    places = own | {name: len(overrides) + place for place, name in enumerate(shared)}
    return labels[: len(overrides)], {s.name: labels[places[s.name]] for s in settings.sweeps}


def data_variables(header: dict[str, Any], settings: Settings) -> dict[str, Variable]:
    """The arrays that a file with these settings holds."""
    swept = dict(
        zip(file_names(settings, header["format"])[1].values(), settings.grid, strict=True)
    )
    run, time, tally = (
        {"run": settings.runs},
        {"time": len(settings.times)},
        {"tally": len(TALLIES)},
    )
    if header["kind"] == "solution":
        return _solution_variables(header, settings, swept | time)
    is_result = header["kind"] == "result"
    paths = swept | run | time if is_result else swept | time
    reaction = {"reaction": len(settings.model.reactions)}
    variables = {
        name: Variable(paths | reaction, np.int64, REACTION_SUMS[name])
        for name in settings.reaction_sums
    }
    if is_result:
        if settings.stop is not None:
            variables["stop_times"] = Variable(swept | run, np.float64, "when each run stopped")
        variables |= _state_variables(header, settings.model, swept | run)
        species, observable = len(settings.species), len(settings.observables)
        return variables | {
            "counts": Variable(paths | {"species": species}, np.int64, "molecules"),
            "observables": Variable(paths | {"observable": observable}, np.float64, "observables"),
            "tallies": Variable(swept | run | tally, np.int64, "steps of each kind"),
        }
    if settings.stop is not None:
        variables["stopped"] = Variable(paths, np.int64, "runs that have stopped")
    if header["format"] > 2:
        variables["failed"] = Variable(swept, np.int64, "runs that failed, and are left out")
    moments = paths | {"quantity": len(settings.names)}
    variables |= {
        "mean": Variable(moments, np.float64, "mean over runs"),
        "variance": Variable(moments, np.float64, "mean squared deviation over runs"),
        "tallies": Variable(swept | tally, np.int64, "steps of each kind, in all runs"),
        "retried": Variable(swept, np.int64, "runs that had a rejected leap"),
    }
    for index, (name, bins) in enumerate(zip(settings.names, header["bins"], strict=True)):
        if bins:
            inside, outside = {f"bin_{index}": bins}, {"side": len(OUTSIDE)}
            variables |= {
                f"edges_{index}": Variable({f"edge_{index}": bins + 1}, np.float64, name),
                f"histogram_{index}": Variable(swept | time | inside, np.int64, name),
                f"outside_{index}": Variable(swept | time | outside, np.int64, name),
            }
    return variables


def _solution_variables(
    header: dict[str, Any], settings: Settings, paths: dict[str, int]
) -> dict[str, Variable]:
    moments, species = paths | {"quantity": len(settings.names)}, len(settings.species)
    variables = {"mean": Variable(moments, np.float64, "mean")}
    points = {name: length for name, length in paths.items() if name != "time"}
    if "final-values" in header:
        row, rest = {"final-value": header["final-values"]}, {"final-entry": header["final-rest"]}
        meaning = "all parameters and unknowns at the last output, and the conditions of events"
        variables |= {
            "final-values": Variable(points | row, np.float64, meaning),
            "final-rest": Variable(rest, np.float64, "waiting events, or counts not recorded"),
            "final-lengths": Variable(points, np.int64, "how many of those are each point's"),
        }
    if "failure-causes" in header:
        variables["failure-times"] = Variable(points, np.float64, "when each point failed")
        text = {"failure-byte": header["failure-causes"]}
        variables["failure-causes"] = Variable(text, np.int8, "why, as a list in JSON")
    if settings.method.name != "ode":
        pairs = paths | {"species": species, "other": species}
        variables["variance"] = Variable(moments, np.float64, "variance")
        variables["covariance"] = Variable(pairs, np.float64, "covariance")
    if settings.method.name == "master":
        meaning = "an output's first row of states, its first entry of probabilities, and how many"
        states = {"state": header["states"], "species": species}
        variables |= {
            "lost": Variable(paths, np.float64, "lost probability"),
            "pieces": Variable(paths | {"piece": 3}, np.int64, meaning),
            "states": Variable(states, np.int64, "molecules"),
            "probabilities": Variable(
                {"entry": header["probabilities"]}, np.float64, "probability"
            ),
        }
    return variables


def _state_variables(
    header: dict[str, Any], model: Model, runs: dict[str, int]
) -> dict[str, Variable]:
    """What runs need, besides their counts, to go on. `upgrades` converts those of format 2."""
    analysis, variables = analysis_of(model), {}
    if header.get("has_endings"):
        ending = {"ending": len(analysis.varying_parameters) + len(model.events)}
        variables["endings"] = Variable(runs | ending, np.float64, "")
        if analysis.delay_queue_width:
            rows = {"waiting_row": header["waits"], "waiting_column": analysis.delay_queue_width}
            variables["waiting"] = Variable(rows, np.float64, "")
    if header["format"] > 2:
        columns = {"state_column": header["state_width"]}
        meaning = (
            f"each run's last {', '.join(column.name.lower() for column in Column)}, parameters "
            "that vary, initial draws, and the states of its events"
        )
        variables["run_states"] = Variable(runs | columns, np.float64, meaning)
        if header["delays"] is not None:
            rows = {"delay": header["delays"], "delay_column": StateLayout(model).delay_width}
            variables["delays"] = Variable(rows, np.float64, "waiting delays: time, cause, values")
            variables["delay_counts"] = Variable(runs, np.int64, "how many of those are each run's")
    return variables


def name_coordinates(settings: Settings) -> dict[str, tuple[str, ...]]:
    """The labels along the dimensions that hold names."""
    return {
        "species": settings.species,
        "other": settings.species,
        "observable": settings.observables,
        "quantity": settings.names,
        "tally": TALLIES,
        "side": OUTSIDE,
        "reaction": tuple(reaction_labels(settings.model) if settings.reaction_sums else ()),
    }
