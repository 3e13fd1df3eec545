"""Saving and loading results as NetCDF-4."""

import itertools
import json
import math
import os
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symkin.resources import VERSION, require
from symkin.results import schema
from symkin.results.atomic import replacing
from symkin.results.hdf5_guard import GuardedFile, write_guarded
from symkin.results.settings import Settings

CHUNK_VALUES = 2**17
_CHANGED = "it was changed after symkin saved it; open it with xarray"
Contents = tuple[str, Settings, dict[str, NDArray[Any]]]


def libraries(purpose: str) -> tuple[ModuleType, ModuleType]:
    """h5py and h5netcdf, which a plain install leaves out where h5py has no wheel."""
    return (
        require("h5py", extra="netcdf", purpose=purpose),
        require("h5netcdf", extra="netcdf", purpose=purpose),
    )


def write(
    path: str | os.PathLike[str], kind: str, settings: Settings, arrays: Mapping[str, NDArray[Any]]
) -> None:
    """Write a "result", a "summary" or a "solution"."""
    h5py, h5netcdf = libraries("Saving a result")
    header = schema.encode_header(kind, settings, arrays)
    header["checksums"] = _checksums(header, settings, arrays)
    text = json.dumps(header, allow_nan=False).encode()

    def fill(raw: GuardedFile) -> None:
        with h5netcdf.File(raw, "w") as file:
            file.attrs.update(
                title=f"symkin {kind}",
                method=_storable(settings.method.name),
                **({} if settings.tau is None else {"tau": settings.tau}),
                seed=str(settings.seed),
                symkin_version=settings.version,
                symkin_format=schema.FORMAT,
                symkin_checksum=zlib.crc32(text),
                # Of fixed length: HDF5 can loop for ever on damaged text of variable length.
                symkin_header=np.bytes_(text),
            )
            add = partial(_add, file, raw.check)
            for name, variable in schema.data_variables(header, settings).items():
                if arrays[name].size:
                    add(name, list(variable.dimensions), arrays[name], variable.long_name)
            _add_coordinates(file, add, settings, h5py.string_dtype())

    with replacing(path) as draft:
        write_guarded(draft, fill)


def read(path: str | os.PathLike[str]) -> Contents:
    """The kind, the settings and the arrays that `write` was given."""
    h5py = require("h5py", extra="netcdf", purpose="Loading a result")
    with open(os.path.expanduser(path), "rb") as raw:
        try:
            with h5py.File(raw, "r") as file:
                return _read(file)
        except MemoryError:
            raise MemoryError(
                f"{os.fspath(path)} does not fit in memory; xarray.open_dataset reads it in parts"
            ) from None
        except _Unreadable as error:
            raise ValueError(f"cannot load {os.fspath(path)}: {error}") from None
        except Exception as error:  # HDF5 and JSON report damage by errors of many kinds.
            raise ValueError(
                f"cannot load {os.fspath(path)}: it is damaged, or is not a NetCDF file "
                f"that symkin saved ({type(error).__name__}: {error})"
            ) from error


class _Unreadable(Exception):
    """A file is refused for a known reason."""


def _read(file: Any) -> Contents:
    header = _header(file.attrs)
    if header["kind"] not in ("result", "summary", "solution"):
        raise _Unreadable(_CHANGED)
    settings = schema.decode_settings(header, lambda name: _values(file, name))
    arrays: dict[str, NDArray[Any]] = {}
    for name, (dimensions, dtype, _) in schema.data_variables(header, settings).items():
        shape = tuple(dimensions.values())
        arrays[name] = values = np.empty(shape, dtype) if 0 in shape else _values(file, name)
        if (values.shape, values.dtype.type) != (shape, dtype):
            raise _Unreadable(_CHANGED)
    if _checksums(header, settings, arrays) != header["checksums"]:
        raise _Unreadable(_CHANGED)
    return header["kind"], settings, arrays


def _header(attributes: Mapping[str, Any]) -> dict[str, Any]:
    if "symkin_format" not in attributes:
        raise _Unreadable("it is not a file that symkin saved; open it with xarray")
    if (found := np.asarray(attributes["symkin_format"]).item()) > schema.FORMAT:
        raise _Unreadable(
            f"it has format version {found}, from a newer symkin "
            f"({attributes.get('symkin_version')}); symkin {VERSION} reads format versions "
            f"up to {schema.FORMAT}, so upgrade it"
        )
    text = attributes["symkin_header"]
    if (
        zlib.crc32(text.encode() if isinstance(text, str) else text)
        != attributes["symkin_checksum"]
    ):
        raise _Unreadable("its header is damaged")
    return schema.upgraded(json.loads(text))


def _values(file: Any, name: str) -> NDArray[Any]:
    if file[name].dtype.kind not in "if":
        raise _Unreadable(f"{name!r} does not hold numbers")
    return np.asarray(file[name][...])


def _checksums(
    header: dict[str, Any], settings: Settings, arrays: Mapping[str, NDArray[Any]]
) -> dict[str, int]:
    labels, _ = schema.file_names(settings, header["format"])
    given = {label: o.values for label, o in zip(labels, settings.overrides, strict=True)}
    return {
        name: zlib.crc32(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).ravel().data)
        for name, values in {**arrays, "time": settings.times, **given}.items()
    }


def _add_coordinates(file: Any, add: Callable[..., None], settings: Settings, text: Any) -> None:
    add("time", ["time"], settings.times, "time")
    labels, dimensions = schema.file_names(settings)
    others, names_along = [], schema.name_coordinates(settings)
    for override, label in zip(settings.overrides, labels, strict=True):
        if override.kind != "fixed":
            over = [dimensions[sweep.name] for sweep in override.sweeps]
            add(
                label, over + ["run"] * (override.kind == "per run"), override.values, override.name
            )
            others += [label] * (not override.is_dimension)
    if others:
        file.attrs["coordinates"] = " ".join(others)
    for sweep in settings.sweeps:
        if sweep.values.dtype.kind not in "iuf":
            names_along[dimensions[sweep.name]] = tuple(map(str, sweep.values))
        elif (label := dimensions[sweep.name]) not in labels:
            add(label, [label], sweep.values, sweep.name)
    if "run" in file.dimensions:
        add("run", ["run"], np.arange(settings.runs), "run")
    for dimension, names in names_along.items():
        if dimension in file.dimensions:
            texts = np.array([_storable(name) for name in names], dtype=object)
            file.create_variable(dimension, [dimension], text, data=texts)


def _add(
    file: Any,
    check: Callable[[], None],
    name: str,
    dimensions: list[str],
    values: NDArray[Any],
    long_name: str,
) -> None:
    for dimension, length in zip(dimensions, values.shape, strict=True):
        if dimension not in file.dimensions:
            file.dimensions[dimension] = length
    storage: dict[str, Any] = {"chunks": _chunks(values.shape), "fletcher32": True}
    if values.size > 1000:
        storage |= {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    variable = file.create_variable(
        name, dimensions, values.dtype, **storage if values.ndim else {}
    )
    variable.attrs["long_name"] = _storable(long_name)
    chunks = storage["chunks"]
    for corner in itertools.product(*map(range, [0] * values.ndim, values.shape, chunks)):
        piece = tuple(slice(at, at + length) for at, length in zip(corner, chunks, strict=True))
        variable[piece] = values[piece]
        check()


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Pieces of about CHUNK_VALUES values that are contiguous in memory."""
    return tuple(
        min(length, max(CHUNK_VALUES // math.prod(shape[axis + 1 :]), 1))
        for axis, length in enumerate(shape)
    )


def _storable(name: str) -> str:
    """HDF5 text is UTF-8 without NUL. The header has the exact name."""
    return name.encode(errors="backslashreplace").decode().replace("\0", "\\0")
