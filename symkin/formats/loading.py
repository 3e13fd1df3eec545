"""Telling what kind of file a model is in, and handing it to the right reader."""

import contextlib
import io
import math
import numbers
import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from symkin.errors import ModelError, ModelWarning
from symkin.formats.antimony import FREE_TEXT, read_antimony
from symkin.formats.external import ExternalFiles
from symkin.formats.net import read_net
from symkin.formats.reading import Reading, excerpt, located
from symkin.formats.sbml.reader import read_sbml
from symkin.formats.scaling import ScaleError, advice
from symkin.formats.text import is_xml, read_text
from symkin.memory import collector_paused
from symkin.model import Model

_NET_BLOCK = re.compile(
    rf"{FREE_TEXT}|^[ \t]*begin[ \t]+(model|parameters|species|reaction|molecule)", re.M | re.S
)
# The first tag that is no comment or XML declaration.
_WEB_PAGE = re.compile(r"(\s|<!--.*?-->|<\?.*?>)*+<(!doctype\s+html|html|head|body)\b", re.I | re.S)
_MODEL_TEXT = re.compile(r"\n.|[-=]>|[→⇒]|:=|^\s*<|=.*;|;.*=")
_FILE_NAME = re.compile(r"[^\n;=<>#]+\.(xml|sbml|ant|txt|net|gz|omex|zip)", re.IGNORECASE)


def load(
    path: str | os.PathLike[str] | IO[Any],
    *,
    counts_per_unit: float | None = None,
    signed: bool | Iterable[str | int] = False,
    member: str | None = None,
) -> Model:
    """Read a model from an SBML, Antimony or BioNetGen .net file, by its path or open.

    The file may be gzipped, or a COMBINE archive; `member` picks one of an archive's models.

    Amounts are read as counts of molecules. For a file in moles or concentrations,
    `counts_per_unit` is the number of molecules in one of its units of amount: it scales amounts
    and rate laws together. With `signed=True`, or a list of reaction ids, a law that cannot be
    split or is marked irreversible runs backwards where it is negative: the mean drift is the
    file's, but the noise is understated. Anything that symkin cannot run as written is a
    ModelError, and each assumption made in reading is a ModelWarning.
    """
    if isinstance(path, str | os.PathLike):
        _check_is_path(path)
        with Path(path).open("rb") as file:
            return _load(file, Path(path), counts_per_unit, signed, member)
    if not hasattr(path, "read"):
        raise TypeError(
            f"load takes a path or an open file, not {type(path).__name__}; "
            "sk.loads reads a model from a string or bytes"
        )
    name = getattr(path, "name", None)
    origin = Path(name) if name and isinstance(name, str | os.PathLike) else None
    return _load(path, origin, counts_per_unit, signed, member)


def loads(
    text: str | bytes,
    *,
    counts_per_unit: float | None = None,
    signed: bool | Iterable[str | int] = False,
    member: str | None = None,
) -> Model:
    """Read a model from a string, or from the bytes of a file. The options are those of `load`."""
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(
            f"loads takes a string or bytes, not {type(text).__name__}; sk.load reads a file"
        )
    if isinstance(text, str) and _FILE_NAME.fullmatch(text):
        raise ModelError(f"{excerpt(text)} is a file's name, not a model; sk.load reads a file")
    file = io.StringIO(text) if isinstance(text, str) else io.BytesIO(text)
    return _load(file, None, counts_per_unit, signed, member)


def _check_is_path(path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str) or os.path.exists(path):
        return
    if re.match(r"(https?|ftp)://", path):
        raise ModelError(f"{excerpt(path)} is a web address; download the file and load that")
    if _MODEL_TEXT.search(path) and not _FILE_NAME.fullmatch(path):
        raise ModelError(f"{excerpt(path)} is a model's text, not a file's name; use sk.loads")


def _load(file: IO[Any], path: Path | None, scale: Any, signed: Any, member: str | None) -> Model:
    scale, signed = _checked_scale(scale), _checked_ids(signed)
    with located(str(path)) if path else contextlib.nullcontext(), collector_paused():
        text, archive, member = read_text(file, member)
        external = ExternalFiles(path, archive, member)
        source = Path(member) if member else path
        reading = Reading(len(text), scale, signed)
        with located(member) if member else contextlib.nullcontext():
            try:
                model = _read(text, reading, source, external)
            except ScaleError as error:
                dry_run = Reading(len(text), 1, is_dry_run=True)
                with contextlib.suppress(ModelError):  # Other faults are told in their turn.
                    _read(text, dry_run, source, external)
                remedy = advice(dry_run.largest_amount, dry_run.rounded, dry_run.molecules_per_unit)
                raise ModelError(f"{error}: {remedy}") from None
    for message in reading.warnings():
        warnings.warn(f"{path.name}: {message}" if path else message, ModelWarning, stacklevel=3)
    return model


def _checked_scale(counts_per_unit: Any) -> float | None:
    if counts_per_unit is None:
        return None
    if isinstance(counts_per_unit, bool) or not isinstance(counts_per_unit, numbers.Real):
        raise TypeError(f"counts_per_unit must be a number, not {counts_per_unit!r}")
    if not 0 < float(counts_per_unit) < math.inf:
        raise ValueError(f"counts_per_unit must be positive and finite, not {counts_per_unit}")
    return float(counts_per_unit)


def _checked_ids(signed: Any) -> bool | frozenset[str]:
    if isinstance(signed, bool):
        return signed
    if not isinstance(signed, Iterable):
        raise TypeError(f"signed must be True, False or a list of reaction ids, not {signed!r}")
    return frozenset([signed] if isinstance(signed, str) else map(str, signed))


def _read(text: str, reading: Reading, file: Path | None, external: ExternalFiles) -> Model:
    if file and file.suffix.lower() == ".gz":
        file = file.with_suffix("")
    name, suffix = (file.stem, file.suffix.lower()) if file else (None, "")
    if text.startswith("version https://git-lfs"):
        raise ModelError("this is a Git LFS pointer, not the model; fetch it with git lfs pull")
    if is_xml(text):
        if _WEB_PAGE.match(text):
            raise ModelError("this is a web page, not SBML; download the model's own file")
        return read_sbml(text, reading, name, external)
    if suffix == ".net" or any(match[1] for match in _NET_BLOCK.finditer(text)):
        return read_net(text, reading, name)
    if suffix in (".xml", ".sbml"):
        raise ModelError(f"the file is not XML, so not SBML: it begins {excerpt(text.lstrip())}")
    return read_antimony(text, reading, name, external)
