"""Build or load a module."""

import contextlib
import hashlib
import importlib.util
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from symkin.build.cache import cache_folder
from symkin.errors import BuildError
from symkin.resources import TEMPLATES


def cached_source(fingerprint: str, make_source: Callable[[], str]) -> str:
    """The source with this fingerprint."""
    return make_source()


def load(source: str) -> ModuleType:
    """The extension module of this Cython source, built if the cache lacks it."""
    compiler = shlex.split(os.environ.get("CC") or "cc")
    flags = shlex.split(os.environ.get("CFLAGS", ""))
    if not any(flag.startswith("-march=") for flag in flags):
        flags.append("-march=native")
    headers = [header.read_text() for header in sorted(TEMPLATES.glob("*.h"))]
    digest = hashlib.sha256(repr((source, compiler, flags, headers)).encode()).hexdigest()
    name = f"symkin_{digest[:32]}"
    library = cache_folder() / name / f"{name}.so"
    if not library.exists():
        cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        folder = Path(tempfile.mkdtemp(dir=cache_folder()))
        (folder / f"{name}.pyx").write_text(source)
        includes = [f"-I{TEMPLATES}", f"-I{sysconfig.get_path('include')}"]
        flags += ["-O2", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]
        for command in (
            [sys.executable, "-m", "cython", "-3", f"-I{TEMPLATES}", f"{name}.pyx"],
            [*compiler, *flags, *includes, f"{name}.c", "-o", library.name, "-lm"],
        ):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                raise BuildError(done.stdout + done.stderr)
        with contextlib.suppress(OSError):
            folder.rename(library.parent)
    spec = importlib.util.spec_from_file_location(name, library)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
