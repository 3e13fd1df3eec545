"""Telling what kind of file a model is in, and handing it to the right reader."""

import math
import numbers
import os
import re
import warnings
from pathlib import Path

from symkin.errors import ModelError, ModelWarning
from symkin.formats.antimony import read_antimony
from symkin.formats.net import read_net
from symkin.formats.reading import Reading, excerpt, located
from symkin.formats.sbml.reader import read_sbml
from symkin.formats.text import read_text
from symkin.model import Model
from symkin.resources import collector_paused

_XML = re.compile(r"\s*<")
_NET = re.compile(r"^[ \t]*begin[ \t]+(model|parameters|species|reaction|molecule)", re.MULTILINE)


def load(path: str | os.PathLike[str], *, counts_per_unit: float | None = None) -> Model:
    """Read a model from an SBML, Antimony or BioNetGen .net file, which may be gzipped.

    Amounts are read as counts of molecules. For a file in moles or concentrations,
    `counts_per_unit` is the number of molecules in one of its units of amount: it scales amounts
    and rate laws together. Anything that symkin cannot run as written is a ModelError, and each
    assumption made in reading is a ModelWarning.
    """
    if counts_per_unit is not None:
        if isinstance(counts_per_unit, bool) or not isinstance(counts_per_unit, numbers.Real):
            raise TypeError(f"counts_per_unit must be a number, not {counts_per_unit!r}")
        counts_per_unit = float(counts_per_unit)
        if not 0 < counts_per_unit < math.inf:
            raise ValueError(f"counts_per_unit must be positive and finite, not {counts_per_unit}")
    file = Path(path)
    with located(str(file)), collector_paused():
        text = read_text(file)
        reading = Reading(len(text), counts_per_unit)
        model = _read(text, reading, file)
    for message in reading.warnings():
        warnings.warn(f"{file.name}: {message}", ModelWarning, stacklevel=2)
    return model


def _read(text: str, reading: Reading, file: Path) -> Model:
    unpacked = file.with_suffix("") if file.suffix.lower() == ".gz" else file
    suffix = unpacked.suffix.lower()
    if _XML.match(text):
        return read_sbml(text, reading, unpacked.stem)
    if _NET.search(text) or suffix == ".net":
        return read_net(text, reading, unpacked.stem)
    if suffix in (".xml", ".sbml"):
        raise ModelError(f"the file is not XML, so not SBML: it begins {excerpt(text.lstrip())}")
    return read_antimony(text, reading, unpacked.stem, file.parent)
