"""Writing a file so that it appears whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from symkin.compiling import host


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A new file to write, which takes the place of `path` unless the block raises."""
    # Follow a link, as an ordinary write would.
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.exists() and not target.is_file():
        code = errno.EISDIR if target.is_dir() else errno.EINVAL
        raise OSError(code, "Not an ordinary file", os.fspath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only", os.fspath(path))
    draft = target.with_name(f".symkin-{secrets.token_hex(8)}.tmp")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with open(draft, "rb+") as written:
            os.fsync(written.fileno())
        try:
            host.move(draft, target)
        except host.IN_USE:
            reason = "Cannot replace the file; is it open in another program?"
            raise PermissionError(errno.EACCES, reason, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
