"""Finding the model in a COMBINE archive, which is read in memory and never unpacked to disk."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, NoReturn
from urllib.parse import unquote
from xml.parsers import expat

from symkin.errors import ModelError
from symkin.model.symbols import first_few

SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_MANIFEST = "manifest.xml"
_MODEL_FORMAT = re.compile(r"\b(sbml|antimony)\b", re.IGNORECASE)
_MODEL_SUFFIXES = (".sbml", ".ant", ".net")
_HEAD_BYTES = 4096  # Enough to reach an XML file's root.
_NAMES_SHOWN = 100

Read = Callable[[IO[bytes]], bytes]


def model_in(data: bytes, member: str | None, read: Read) -> tuple[str, bytes]:
    """The name and content of the archive's model. `read` holds each file to the size limit."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = {
                _plain(entry.filename): entry
                for entry in archive.infolist()
                if not entry.is_dir() and not entry.filename.startswith("__MACOSX/")
            }
            if member is not None and _plain(member) not in files:
                raise ModelError(f"the archive has no {member!r}, only {_listed([*files])}")
            name = _chosen(archive, files, read) if member is None else _plain(member)
            return name, read(_opened(archive, files[name]))
    except ModelError:
        raise
    except (zipfile.BadZipFile, EOFError, ValueError, NotImplementedError, zlib.error) as error:
        raise ModelError(f"the zip or COMBINE archive is truncated or damaged ({error})") from None


def _plain(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/")


def _listed(names: list[str]) -> str:
    """Whole, since one of them is to be copied."""
    return first_few([*map(repr, names)], _NAMES_SHOWN)


def _opened(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    if entry.flag_bits & 1:
        raise ModelError(f"the archive's {entry.filename!r} is encrypted")
    # zipfile unpacks the other methods without any bound on the result.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ModelError(f"the archive's {entry.filename!r} must be packed with deflate")
    return archive.open(entry)


def _chosen(archive: zipfile.ZipFile, files: dict[str, zipfile.ZipInfo], read: Read) -> str:
    listed = _manifest(read(_opened(archive, files[_MANIFEST]))) if _MANIFEST in files else {}
    for missing in (name for name, is_master in listed.items() if is_master and name not in files):
        raise ModelError(f"the archive lacks {missing!r}, its manifest's master file")
    models = [name for name, is_master in listed.items() if is_master]
    models = models or [name for name in listed if name in files]
    models = models or [name for name, entry in files.items() if _is_model(archive, entry)]
    if not models:
        raise ModelError("the archive holds no SBML, Antimony or .net model")
    if len(models) > 1:
        raise ModelError(f"the archive holds several models; give member= one of {_listed(models)}")
    return models[0]


def _is_model(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bool:
    if entry.filename.lower().endswith(".xml"):
        return b"<sbml" in _opened(archive, entry).read(_HEAD_BYTES).replace(b"\0", b"")
    return entry.filename.lower().endswith(_MODEL_SUFFIXES)


def _manifest(data: bytes) -> dict[str, bool]:
    """The models that a manifest lists, and whether each is marked as the master."""
    models = {}

    def start(tag: str, attributes: dict[str, str]) -> None:
        name = _plain(unquote(attributes.get("location", "")))
        if _MODEL_FORMAT.search(attributes.get("format", "")) or name.endswith(_MODEL_SUFFIXES):
            models[name] = attributes.get("master", "").strip().lower() in ("true", "1")

    def refuse(*_: object) -> NoReturn:
        raise ModelError("the archive's manifest has a DOCTYPE; remove it")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    try:
        parser.Parse(data.lstrip(), True)
    except (expat.ExpatError, LookupError) as error:
        raise ModelError(f"the archive's manifest is not well-formed XML ({error})") from None
    return models
