"""From a file's bytes to its text, however it was packed or encoded."""

import codecs
import gzip
import io
import re
import zlib
from functools import partial
from typing import IO, Any, NamedTuple

from symkin.errors import ModelError
from symkin.formats import archive, limits

# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_KINDS = {
    b"\x89HDF": "an HDF5 or NetCDF file; saved results are read by sk.load_result",
    b"%PDF": "a PDF document, not a model",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"BZh91AY": "packed with bzip2; unpack it, or use gzip",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# What word processors, papers and web pages put in the place of ASCII.
_TYPOGRAPHIC = {
    " ": "\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u3000",
    "": "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff",
    "-": "\u2212\u2010\u2011\u2012\u2013",
    "*": "×·⋅∗",
    "/": "÷∕⁄",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    ":=": "≔",
    "->": "→⟶⇌⇄↔⟷",
    "=>": "⇒⟹",
    "'": "‘’′",
    '"': "“”",
}
_TO_ASCII = {ord(sign): plain for plain, group in _TYPOGRAPHIC.items() for sign in group}


class Content(NamedTuple):
    """A model's text; and if it is in an archive, that archive and its name there."""

    text: str
    archive: bytes | None
    member: str | None


def read_text(file: IO[Any], member: str | None) -> Content:
    """A file's unpacked text, with every line ending a newline."""
    try:
        data = _bounded(file, "the file is")
    except UnicodeError:
        raise ModelError('the file is not in the encoding it was opened with; use "rb"') from None
    if isinstance(data, bytes) and data.startswith(b"\x1f\x8b"):
        data = _gunzipped(data)
    packed = data if isinstance(data, bytes) and data.startswith(archive.SIGNATURES) else None
    if packed:
        member, data = archive.model_in(packed, member, _unpacked)
    elif member is not None:
        raise ModelError("member= picks a model from an archive, and this is none")
    text = (data if isinstance(data, str) else _decoded(data)).lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise ModelError("the file is empty")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise ModelError(f"line {line}: the file holds binary data, not the text of a model")
    return Content(text, packed, member)


def is_xml(text: str) -> bool:
    """Whether the text begins with a tag."""
    return bool(re.match(r"\s*<", text))


def plain_signs(text: str) -> str:
    """The text with each typographic space, sign and arrow in its ASCII spelling."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def _gunzipped(data: bytes) -> bytes:
    try:
        return _unpacked(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ModelError(f"the gzip file is truncated or damaged ({error})") from None


def _bounded(file: Any, subject: str) -> Any:
    """All that is left of a file: bytes, or text if it was opened so."""
    chunks, size = [], 0
    while chunk := file.read(2**20):
        chunks.append(chunk)
        size += len(chunk)
        if size > limits.FILE_BYTES:
            raise ModelError(f"{subject} larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    return chunk.join(chunks)


_unpacked = partial(_bounded, subject="unpacked, the file is")


def _decoded(data: bytes) -> str:
    for signature, kind in _OTHER_KINDS.items():
        if data.startswith(signature):
            raise ModelError(f"the file is {kind}")
    if encoding := _marked_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeError:
            name = encoding.removesuffix("-sig").upper()
            raise ModelError(f"the file begins as {name}, but is truncated or damaged") from None
    declared = _DECLARED.match(data)
    # Editors save a file anew without mending its declaration, so valid UTF-8 overrules that.
    # Only notes and comments go beyond ASCII, so a wrong code page changes no number.
    for encoding in ("utf-8", declared[1].decode() if declared else "cp1252"):
        if not re.match("utf.?(16|32)", encoding, re.IGNORECASE):
            try:
                return data.decode(encoding)
            except (UnicodeError, LookupError):
                continue
    return data.decode("latin-1")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in data[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None
