"""The format of a saved Result or Summary: its header, and the variables that follow from that.

Files of every released FORMAT must stay readable.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symkin import methods
from symkin.model.encoding import decode_model, encode_model
from symkin.results.labels import unclashed
from symkin.results.settings import Override, Settings

FORMAT = 1
# In the order of templates/include/job.h.
TALLIES = ("firings", "explicit_leaps", "implicit_leaps", "rejected")
# The last entries of a histogram's array, after its bins.
OUTSIDE = ("above", "below", "undefined")
_PLAIN_SETTINGS = ("tau", "start", "runs", "seed", "on_failure", "version")
_OUR_NAMES = {
    *("run", "time", "species", "observable", "quantity", "tally", "side"),
    *("counts", "observables", "tallies", "mean", "variance", "retried"),
}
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
    names = settings.names
    return {
        "kind": kind,
        "model": encode_model(settings.model),
        "method": settings.method.to_dict(),
        **{name: getattr(settings, name) for name in _PLAIN_SETTINGS},
        "species": settings.species,
        "observables": settings.observables,
        "overrides": [
            {"name": override.name, "option": override.option, "kind": override.kind}
            | ({"value": override.values.item()} if override.kind == "fixed" else {"in": label})
            for override, label in zip(settings.overrides, override_labels(settings), strict=True)
        ],
        "bins": [len(arrays.get(f"edges_{index}", [0])) - 1 for index in range(len(names))],
    }


def decode_settings(header: dict[str, Any], read: Callable[[str], NDArray[Any]]) -> Settings:
    """The settings in a header. `read` gives a variable of the file."""
    return Settings(
        model=decode_model(header["model"]),
        method=methods.from_dict(header["method"]),
        times=read("time"),
        species=tuple(header["species"]),
        observables=tuple(header["observables"]),
        overrides=tuple(
            Override(
                entry["name"],
                entry["option"],
                entry["kind"],
                np.array(entry["value"]) if entry["kind"] == "fixed" else read(entry["in"]),
            )
            for entry in header["overrides"]
        ),
        **{name: header[name] for name in _PLAIN_SETTINGS},
    )


def override_labels(settings: Settings) -> list[str]:
    """For each override, a name that NetCDF allows and nothing else in the file has."""
    names = [override.name for override in settings.overrides]
    awkward = {
        name
        for name in names
        if not (name.isidentifier() and name[0] != "_" and len(name) < 60)
        or name.startswith((*_NUMBERED, "varied_"))
    }
    legal = [f"varied_{index}" if name in awkward else name for index, name in enumerate(names)]
    return unclashed(legal, _OUR_NAMES)


def data_variables(header: dict[str, Any], settings: Settings) -> dict[str, Variable]:
    """The arrays that a Result or a Summary with these settings holds."""
    swept = {
        label: len(override.values)
        for override, label in zip(settings.overrides, override_labels(settings), strict=True)
        if override.kind == "swept"
    }
    run, time, tally = (
        {"run": settings.runs},
        {"time": len(settings.times)},
        {"tally": len(TALLIES)},
    )
    if header["kind"] == "result":
        paths = swept | run | time
        species, observable = len(settings.species), len(settings.observables)
        return {
            "counts": Variable(paths | {"species": species}, np.int64, "molecules"),
            "observables": Variable(paths | {"observable": observable}, np.float64, "observables"),
            "tallies": Variable(swept | run | tally, np.int64, "steps of each kind"),
        }
    moments = swept | time | {"quantity": len(settings.names)}
    variables = {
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


def name_coordinates(settings: Settings) -> dict[str, tuple[str, ...]]:
    """The labels along the dimensions that hold names."""
    return {
        "species": settings.species,
        "observable": settings.observables,
        "quantity": settings.names,
        "tally": TALLIES,
        "side": OUTSIDE,
    }
