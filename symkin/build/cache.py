"""The cache folder."""

import os
import shutil
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Where compiled steppers are kept."""
    return Path(os.environ.get("SYMKIN_CACHE_DIR") or platformdirs.user_cache_dir("symkin"))


def cache_usage() -> tuple[int, int]:
    """The number of compiled steppers in the cache, and the bytes they take."""
    files = list(cache_folder().glob("symkin_*/*.so"))
    return len(files), sum(file.stat().st_size for file in files)


def clear_cache() -> None:
    """Delete the compiled steppers."""
    for entry in cache_folder().glob("symkin_*"):
        shutil.rmtree(entry, ignore_errors=True)
