"""The cache on disk: a private folder of checksummed libraries and sources.

Everything appears by one rename, so a reader needs no lock and a killed writer harms nobody.
"""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import platformdirs

from symkin.compiling import host
from symkin.errors import BuildError

ADVICE = "Set SYMKIN_CACHE_DIR to a folder of your own that is writable and has free space."
# Long enough for most builds; after it, a waiter assumes that the builder was suspended.
LOCK_PATIENCE_SECONDS = 30.0
ABANDONED_AFTER_SECONDS = 24 * 3600

_MODULE = re.compile(r"symkin_[0-9a-f]{32}")
# Names of one family differ only in this many digits at their end.
_MEMBER_DIGITS = 12
_OURS = re.compile(rf"{_MODULE.pattern}(\.pyx|\.lock|\.\w+\.tmp)?")


def cache_folder() -> Path:
    """Where compiled steppers are kept: `SYMKIN_CACHE_DIR`, or the user's cache folder."""
    folder = os.environ.get("SYMKIN_CACHE_DIR") or platformdirs.user_cache_dir("symkin")
    return Path(os.path.abspath(os.path.expanduser(folder)))


def cache_usage() -> tuple[int, int]:
    """The number of compiled steppers in the cache, and the bytes that the whole cache takes."""
    with explaining_failure():
        items = _items()
    size = 0
    for item in items:
        inside = (Path(folder, name) for folder, _, names in os.walk(item) for name in names)
        for file in inside if item.is_dir() else [item]:
            with suppress(OSError):  # a build in another process may have just moved it
                size += file.lstat().st_size
    return sum(1 for item in items if _MODULE.fullmatch(item.name)), size


def clear_cache() -> None:
    """Delete what symkin has put in the cache folder, and nothing else.

    Steppers that are already loaded keep working. On Windows they also stay in the cache.
    """
    with explaining_failure():
        for item in _items():
            _remove(item)


def cached_source(fingerprint: str, make_source: Callable[[], str]) -> str:
    """The source stored under `fingerprint`; `make_source` is called only if there is none."""
    name = entry_name(fingerprint)
    # A cache that cannot be used only costs time here; building reports what is wrong with it.
    with suppress(OSError, BuildError):
        checksum, _, text = (private_folder() / f"{name}.pyx").read_bytes().partition(b"\n")
        if checksum == b"# " + _checksum(name, text):
            return text.decode(errors="surrogatepass")
    source = make_source()
    text = source.encode(errors="surrogatepass")
    with suppress(OSError, BuildError), staging(private_folder() / name) as folder:
        (folder / "source").write_bytes(b"# " + _checksum(name, text) + b"\n" + text)
        host.move(folder / "source", private_folder() / f"{name}.pyx")
    return source


def entry_name(*ingredients: object) -> str:
    """A name for a file or a module that depends on all of `ingredients`."""
    return f"symkin_{hashlib.sha256(repr(ingredients).encode()).hexdigest()[:32]}"


def member(family: Path, variant: object) -> Path:
    """The entry for one variant of a family, which is named like an entry."""
    ending = entry_name(variant)[-_MEMBER_DIGITS:]
    return family.with_name(family.name[:-_MEMBER_DIGITS] + ending)


def any_member(family: Path) -> Path | None:
    """A whole entry of the family, if there is one."""
    entries = family.parent.glob(family.name[:-_MEMBER_DIGITS] + "?" * _MEMBER_DIGITS)
    return next(filter(is_intact, sorted(entries)), None)


def private_folder() -> Path:
    """This user's part of the cache, made if need be. Its code is run, so nobody else may write."""
    folder = _user_folder()
    host.make_private_folder(folder.parent, parents=True, exist_ok=True)
    if host.anyone_can_replace_in(folder.parent):
        raise BuildError(f"Any user can replace what is in the cache {folder.parent}. {ADVICE}")
    host.make_private_folder(folder, exist_ok=True)
    _check_private(folder)
    return folder


@contextmanager
def explaining_failure() -> Iterator[None]:
    """Turn a failure of the file system into a BuildError that says what to do."""
    try:
        yield
    except OSError as error:
        raise BuildError(f"Cannot use the cache in {cache_folder()}: {error}. {ADVICE}") from error


def library_of(entry: Path) -> Path:
    """The extension module in an entry's folder."""
    return entry / f"{entry.name}{EXTENSION_SUFFIXES[0]}"


def is_intact(entry: Path) -> bool:
    """Whether an entry is whole. Loading a truncated library would kill Python with SIGBUS."""
    try:
        checksum = _checksum(entry.name, library_of(entry).read_bytes())
        return checksum == (entry / "checksum").read_bytes()
    except OSError:
        return False


@contextmanager
def build_lock(entry: Path) -> Iterator[None]:
    """Wait for whoever is building `entry`. This only saves work, so it may fail or time out."""
    import filelock  # slow to import, and a warm start needs no lock

    lock = entry.with_suffix(".lock")
    try:
        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):
                held.enter_context(filelock.FileLock(lock, timeout=LOCK_PATIENCE_SECONDS))
            yield
    finally:
        with suppress(OSError):
            lock.unlink()


@contextmanager
def staging(entry: Path) -> Iterator[Path]:
    """A temporary folder beside `entry`, on the same file system."""
    for leftover in entry.parent.glob("*.tmp"):
        with suppress(OSError):
            age = time.time() - leftover.stat().st_mtime
            if age > ABANDONED_AFTER_SECONDS and _OURS.fullmatch(leftover.name):
                _remove(leftover)
    # Not mkdtemp: on Windows, files keep its access list when they are moved out.
    folder = entry.with_name(f"{entry.name}.{os.urandom(4).hex()}.tmp")
    host.make_private_folder(folder)
    try:
        yield host.real_path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def publish(library: Path, entry: Path) -> None:
    """Make a library in a staging folder into `entry`, unless a rival's whole one is there."""
    finished = library.parent / "entry"
    host.make_private_folder(finished)
    (finished / "checksum").write_bytes(_checksum(entry.name, library.read_bytes()))
    host.move(library, finished / library_of(entry).name)
    if os.path.lexists(entry) and not is_intact(entry):
        # Windows lets a loaded library be moved, but not the folder that holds it.
        with suppress(OSError):
            if not entry.is_symlink():
                library_of(entry).rename(library.parent / "damaged library")
        with suppress(FileNotFoundError):
            host.move(entry, library.parent / "damaged")
    try:
        host.move(finished, entry)
    except OSError:
        if not is_intact(entry):
            raise


def _checksum(name: str, content: bytes) -> bytes:
    """Covers the name too, so that a file copied from another entry does not pass."""
    return hashlib.sha256(name.encode() + content).hexdigest().encode()


def _user_folder() -> Path:
    return cache_folder() / f"user-{host.user()}"


def _check_private(folder: Path) -> None:
    if not host.is_private(folder):
        raise BuildError(
            f"{folder} is not a folder that only you can write to, "
            f"so symkin will not run code from it. {ADVICE}"
        )


def _items() -> list[Path]:
    folder = _user_folder()
    if not folder.is_dir():
        return []
    _check_private(folder)
    return [item for item in folder.iterdir() if _OURS.fullmatch(item.name)]


def _remove(item: Path) -> None:
    with suppress(FileNotFoundError, *host.IN_USE):
        if item.is_dir() and not item.is_symlink():
            # First, so that an entry whose library is in use stays whole.
            library_of(item).unlink(missing_ok=True)
            shutil.rmtree(item)
        else:
            item.unlink()
