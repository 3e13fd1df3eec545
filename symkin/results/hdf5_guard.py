"""Keeping failures away from HDF5, which crashes the process once a write has failed."""

import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any


class GuardedFile(io.FileIO):
    """A file whose writes always seem to succeed: after an error they are kept in memory."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r+")
        self.error: BaseException | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        """Raise the error, if there was one. Call it often, from outside HDF5."""
        if self.error is not None:
            raise self.error

    def write(self, data: Any) -> int:
        place, content = self.tell(), bytes(data)
        written = 0
        try:
            while self.error is None and written < len(content):
                written += super().write(content[written:])
        except OSError as error:
            self.error = error
        if self.error is not None:
            self._unwritten.append((place, content))
        return len(content)

    def readinto(self, buffer: Any) -> int:
        place, view = self.tell(), memoryview(buffer).cast("B")
        found = super().readinto(view) or 0
        view[found:] = bytes(len(view) - found)
        for start, content in self._unwritten:
            low, high = max(start, place), min(start + len(content), place + len(view))
            if low < high:
                view[low - place : high - place] = content[low - start : high - start]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


def write_guarded(path: Path, write: Callable[[GuardedFile], None]) -> None:
    """Call `write` on a thread of its own, where Ctrl-C too can reach it only through `check`."""
    file = GuardedFile(path)

    def write_and_close() -> None:
        with file:
            write(file)

    with ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(write_and_close).result()
        except KeyboardInterrupt as interrupt:
            file.error = interrupt
    file.check()
