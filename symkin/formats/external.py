"""The only other files that a model may read: those beside it."""

import io
import posixpath
import re
from dataclasses import dataclass
from pathlib import Path

from symkin.errors import ModelError
from symkin.formats.reading import excerpt
from symkin.formats.text import read_text

_ADDRESS = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+:|(file:)?[/\\]{2}[^/\\]", re.IGNORECASE)
_HERE = re.compile(r"(file:)?(\.[/\\])*", re.IGNORECASE)
# On Windows a colon names a drive, or a stream within a file.
_PLAIN_NAME = re.compile(r"(?!\.+$)[^/\\:\x00-\x1f]+")


def file_name(source: str) -> str:
    """The name in a reference to a file, which must lead to no other folder or machine."""
    source = source.strip()
    if _ADDRESS.match(source):
        raise ModelError(
            f"{excerpt(source)} is a URL, which is never read; put the file beside the one "
            "loaded, and give its name alone"
        )
    name = _HERE.sub("", source, count=1)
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

    def text(self, name: str) -> str:
        """The text of the file with a name that `file_name` gave."""
        if self.archive and self.member:
            beside = posixpath.join(posixpath.dirname(self.member), name)
            return read_text(io.BytesIO(self.archive), beside).text
        if self.path is None or not self.path.is_file():
            raise ModelError(
                "a model that was not loaded from a file has none beside it; give sk.load its path"
            )
        folder = self.path.parent.resolve()
        try:
            file = (folder / name).resolve(strict=True)
            if file.parent != folder or not file.is_file():
                raise ModelError("it is a link to another folder, or no plain file")
            with file.open("rb") as opened:
                content = read_text(opened, None)
        except (OSError, RuntimeError) as error:  # The second is for links in a circle.
            cause = getattr(error, "strerror", None) or error
            raise ModelError(f"it cannot be read from beside the file loaded ({cause})") from None
        if content.archive:  # The files that its model names would be looked for outside it.
            raise ModelError("it is an archive; unpack it, and name its model's file")
        return content.text
