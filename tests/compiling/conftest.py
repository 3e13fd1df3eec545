import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import symkin
from symkin import compiling

CHECKOUT = Path(symkin.__file__).parents[1]
SOURCE = "def answer():\n    return 42\n"
# Importing the model layer would cost each of these processes a second, and they use none of it.
PRELUDE = f"""
import sys, types
sys.modules["symkin"] = types.ModuleType("symkin")
sys.modules["symkin"].__path__ = {symkin.__path__!r}
from symkin import compiling
"""


@pytest.fixture
def source():
    """The smallest Cython module: `answer()` returns 42."""
    return SOURCE


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and the default compiler and flags."""
    monkeypatch.setenv("SYMKIN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.delenv("CFLAGS", raising=False)
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def prebuilt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prebuilt")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SYMKIN_CACHE_DIR", str(folder))
        patch.delenv("CC", raising=False)
        patch.delenv("CFLAGS", raising=False)
        compiling.load(SOURCE)
    return folder


@pytest.fixture
def library(cache, prebuilt):
    """The library of `source`, in a cache that holds nothing else."""
    shutil.copytree(prebuilt, cache)
    (path,) = cache.rglob(f"*{EXTENSION_SUFFIXES[0]}")
    return path


@pytest.fixture
def system_compiler():
    return shutil.which("cc") or pytest.skip("there is no system C compiler")


@pytest.fixture
def wrap_compiler(tmp_path, monkeypatch, cache, system_compiler):
    """Make CC a shell script. `compiling` runs only when it links; each link adds a log line."""

    def wrap(always=":", compiling=":"):
        script, log = tmp_path / "my compiler", tmp_path / "links"
        log.touch()
        script.write_text(
            f"#!/bin/sh\n{always}\n"
            f'case " $* " in *" -shared "*) echo $$ >> "{log}"; {compiling};; esac\n'
            f'exec "{system_compiler}" "$@"\n'
        )
        script.chmod(0o755)
        monkeypatch.setenv("CC", str(script))
        return log

    return wrap


@pytest.fixture
def start_python():
    """Start Python on some code; whatever still runs at the end of the test is killed."""
    started = []

    def start(code, *, prefix=(), python=sys.executable, cwd=None, **environment):
        process = subprocess.Popen(
            [*prefix, python, "-c", code],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            cwd=cwd,
            env={**os.environ, "PYTHONPATH": str(CHECKOUT), **environment},
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def start_load(start_python):
    """Start a process that runs `before`, then loads `source` and prints its answer."""

    def start(before="", **options):
        return start_python(
            f"{PRELUDE}{before}\nprint(compiling.load({SOURCE!r}).answer())", **options
        )

    return start


@pytest.fixture
def output():
    """Wait for a process, check its exit status, and return what it printed."""

    def wait(process, status=0):
        text = process.communicate(timeout=300)[0].strip()
        assert process.returncode == status, text
        return text

    return wait
