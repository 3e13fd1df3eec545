"""The cache's faults on Windows, where a file in use cannot be replaced or deleted."""

import _thread
import ctypes
import os
import threading
from pathlib import Path

import psutil
import pytest

import symkin as sk
from symkin import compiling
from symkin.run.workers.watched import run_watched
from tests.compiling.conftest import *  # noqa: F403
from tests.compiling.test_concurrency import wait_until

# The build stays in its trial load, with a child, until it is ended.
STUCK = """
import os, subprocess, sys
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
with open(os.environ["IDS"] + ".part", "w") as file:
    print(os.getpid(), child.pid, file=file)
os.rename(os.environ["IDS"] + ".part", os.environ["IDS"])
child.wait()
"""
DEEP = '''
cdef extern from *:
    """
    static int deep(void) { volatile char room[6 << 20]; room[0] = 42; return room[0]; }
    """
    int deep()
def last():
    return deep()
'''


def test_a_truncated_library_is_built_again(library, start_load, output):
    os.truncate(library, 1000)
    assert output(start_load()) == "42"
    assert library.stat().st_size > 1000


def test_an_entry_is_mended_while_its_library_is_loaded(library, source, start_load, output):
    module = compiling.load(source)
    library.with_name("checksum").unlink()
    assert output(start_load()) == "42"
    assert compiling.cache.is_intact(library.parent) and module.answer() == 42


def test_clearing_spares_only_what_is_loaded(library, source):
    module = compiling.load(source)
    compiling.cached_source("model", lambda: source)
    compiling.clear_cache()
    assert list(library.parents[1].iterdir()) == [library.parent]
    assert compiling.cache.is_intact(library.parent) and module.answer() == 42


def test_rivals_end_with_one_entry(cache, start_load, output):
    rivals = [start_load("compiling.cache.LOCK_PATIENCE_SECONDS = 0") for _ in range(2)]
    assert [output(rival).split()[-1] for rival in rivals] == ["42"] * 2
    assert compiling.cache_usage()[0] == 1


def test_a_file_in_place_of_the_cache_is_reported(cache, source):
    cache.write_text("notes")
    with pytest.raises(sk.BuildError, match="SYMKIN_CACHE_DIR"):
        compiling.load(source)


def test_a_failed_build_shows_why_and_publishes_nothing(cache):
    with pytest.raises(sk.BuildError, match="absent.h"):
        compiling.load('cdef extern from "absent.h":\n    pass\n')
    assert compiling.cache_usage() == (0, 0)


def test_another_processor_gets_nothing_without_a_compiler(library, start_load, output):
    assert output(start_load(CC="no-such-compiler")) == "42"
    other = "import os; os.environ['PROCESSOR_IDENTIFIER'] = 'another'"
    assert "this kind of processor" in output(start_load(other, CC="no-such-compiler"), status=1)


@pytest.fixture
def ids(cache, tmp_path, monkeypatch):
    """The file in which STUCK names its processes."""
    monkeypatch.setenv("IDS", str(tmp_path / "ids"))
    return tmp_path / "ids"


def wait_for_their_end(ids):
    wait_until(lambda: not set(map(int, ids.read_text().split())) & set(psutil.pids()))


def test_a_killed_builder_leaves_no_process(ids, start_load):
    builder = start_load(f"compiling.load({STUCK!r})")
    wait_until(ids.exists)
    builder.kill()
    wait_for_their_end(ids)
    assert compiling.cache_usage()[0] == 0


def test_ctrl_c_ends_a_build(ids):
    threading.Thread(target=lambda: (wait_until(ids.exists), _thread.interrupt_main())).start()
    with pytest.raises(KeyboardInterrupt):
        compiling.load(STUCK)
    wait_for_their_end(ids)
    assert compiling.cache_usage()[0] == 0


def test_a_stepper_has_the_stack_that_large_models_need():
    module = compiling.load(DEEP)
    assert run_watched(module.last, ctypes.c_int64(0), lambda: None) == 42
    assert threading.stack_size() == 0


def test_saving_over_an_open_file_says_so_and_keeps_it(tmp_path):
    path = Path(tmp_path, "runs.nc")
    path.write_text("old")
    result = sk.simulate(sk.models.schlogl(), 0.1, runs=8)
    with path.open(), pytest.raises(PermissionError, match="open in another program"):
        result.save(path)
    assert path.read_text() == "old" and os.listdir(tmp_path) == [path.name]
