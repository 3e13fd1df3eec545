"""The other files that a model names: an SBML submodel beside it, or an Antimony import."""

import io
import os
import posixpath
import re
import stat
from dataclasses import dataclass, replace
from pathlib import Path

from symkin.errors import ModelError
from symkin.formats.reading import excerpt
from symkin.formats.text import read_text

_ADDRESS = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+:|(file:)?[/\\]{2}[^/\\]", re.IGNORECASE)
_HERE = re.compile(r"(file:)?(\.[/\\])*", re.IGNORECASE)
# On Windows a colon names a drive, or a stream within a file.
_PLAIN_NAME = re.compile(r"(?!\.+$)[^/\\:\x00-\x1f]+")


def _local(source: str) -> str:
    source = source.strip()
    if _ADDRESS.match(source):
        raise ModelError(
            f"{excerpt(source)} is a URL, which is never read; put the file beside the one "
            "loaded, and give its name alone"
        )
    return _HERE.sub("", source, count=1)


def file_name(source: str) -> str:
    """The name in a reference to a file, which must lead to no other folder or machine."""
    name = _local(source)
    if not _PLAIN_NAME.fullmatch(name):
        raise ModelError(
            f"{excerpt(source)} is not the name of a file beside the one loaded, and no other "
            "is read"
        )
    return name


@dataclass(frozen=True)
class ExternalFiles:
    """The files in the folder of a `path`, or of the `member` of an `archive`. Text has none."""

    path: Path | None = None
    archive: bytes | None = None
    member: str | None = None

    def imported(self, source: str) -> "ExternalFiles":
        """The place of an import: a path from this one's folder, or for text the working folder."""
        if self.archive and self.member:
            member = posixpath.join(posixpath.dirname(self.member), _local(source))
            return replace(self, member=posixpath.normpath(member))
        folder = self.path.parent if self.path and self.path.is_file() else Path()
        return ExternalFiles(Path(os.path.realpath(folder / _local(source).replace("\0", ""))))

    def text(self, name: str) -> str:
        """The text of the file beside this one, with a name that `file_name` gave."""
        if not self.archive and (self.path is None or not self.path.is_file()):
            raise ModelError(
                "a model that was not loaded from a file has none beside it; give sk.load its path"
            )
        beside = self.imported(name)
        is_file = not self.archive and self.path and beside.path
        if is_file and beside.path.parent != self.path.parent.resolve():  # type: ignore[union-attr]
            raise ModelError("it is a link to another folder")
        return beside.own_text()

    def own_text(self) -> str:
        if self.archive and self.member:
            return read_text(io.BytesIO(self.archive), self.member).text
        assert self.path is not None
        try:
            if not stat.S_ISREG(self.path.stat().st_mode):
                raise ModelError("it is no plain file")
            with self.path.open("rb") as opened:
                content = read_text(opened, None)
        except OSError as error:
            raise ModelError(
                f"it cannot be read from beside the file loaded ({error.strerror})"
            ) from None
        if content.archive:  # The files that its model names would be looked for outside it.
            raise ModelError("it is an archive; unpack it, and name its model's file")
        return content.text
