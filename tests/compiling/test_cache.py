import os
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from symkin import BuildError, compiling, resources


def never():
    raise AssertionError("the source was generated again")


def test_a_new_process_loads_without_compiling(wrap_compiler, source, start_load, output):
    links = wrap_compiler()
    assert compiling.load(source) is compiling.load(source)
    assert output(start_load(PYTHONHASHSEED="7")) == "42"
    assert len(links.read_text().split()) == 1


def test_the_cache_can_move_within_a_process(library, source, tmp_path, monkeypatch):
    assert compiling.load(source).__file__ == str(library)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SYMKIN_CACHE_DIR", "other")
    module = compiling.load(source)
    assert module.answer() == 42
    assert Path(module.__file__).is_relative_to(tmp_path / "other")
    assert stat.S_IMODE((tmp_path / "other").stat().st_mode) == 0o700


def test_only_included_headers_cause_a_rebuild(wrap_compiler, tmp_path, monkeypatch):
    links = wrap_compiler()
    monkeypatch.setattr(resources, "TEMPLATES", tmp_path)
    (tmp_path / "include").mkdir()
    (tmp_path / "include" / "outer.h").write_text('#include "inner.h"\n')

    def value_with(**headers):
        for name, text in headers.items():
            (tmp_path / "include" / f"{name}.h").write_text(text)
        monkeypatch.setattr(compiling.loader, "_loaded", {})
        source = 'cdef extern from "outer.h":\n    int VALUE\ndef value():\n    return VALUE\n'
        return compiling.load(source).value(), len(links.read_text().split())

    assert value_with(inner="#define VALUE 1\n", unused="") == (1, 1)
    assert value_with(unused="#define VALUE 3\n") == (1, 1)
    assert value_with(inner="#define VALUE 2\n") == (2, 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda library: os.truncate(library, library.stat().st_size // 4),
        lambda library: os.truncate(library, 0),
        lambda library: library.with_name("checksum").unlink(),
    ],
    ids=["truncated", "empty", "no checksum"],
)
def test_a_damaged_entry_is_built_again(library, damage, start_load, output):
    size = library.stat().st_size
    damage(library)
    assert output(start_load()) == "42"
    assert library.stat().st_size == size
    assert list(library.parents[1].iterdir()) == [library.parent]


@pytest.fixture
def unprivileged():
    """A command prefix under which file modes bind even root."""
    if os.geteuid() != 0:
        return []
    prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("root ignores file modes, and cannot give that up here")
    return prefix


def test_a_read_only_cache_serves_what_it_has(library, cache, unprivileged, start_load, output):
    folders = [cache, *library.parents[:2]]
    for folder in folders:
        folder.chmod(0o500)
    uncached_source = "assert compiling.cached_source('new', lambda: 'text') == 'text'"
    assert output(start_load(uncached_source, prefix=unprivileged)) == "42"
    message = output(start_load(prefix=unprivileged, CFLAGS="-DNEW"), status=1).splitlines()[-1]
    assert "BuildError" in message and "Permission denied" in message
    assert "SYMKIN_CACHE_DIR" in message
    for folder in folders:
        folder.chmod(0o700)


@pytest.mark.parametrize("room", [8, 20_000], ids=["for the source", "for the C file"])
def test_a_cache_without_room_is_reported_and_left_clean(cache, room, start_load, output):
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    message = output(start_load(limit, PYTHONDONTWRITEBYTECODE="1"), status=1)
    assert "BuildError" in message and "SYMKIN_CACHE_DIR" in message
    assert compiling.cache_usage() == (0, 0)


def test_a_file_in_place_of_the_cache_is_reported(cache, source):
    cache.write_text("notes")
    with pytest.raises(BuildError, match="SYMKIN_CACHE_DIR"):
        compiling.load(source)
    assert compiling.cached_source("model", lambda: source) == source
    compiling.clear_cache()
    assert cache.read_text() == "notes"


@pytest.mark.parametrize("level", [1, 2], ids=["the user's folder", "the cache"])
def test_code_that_others_could_replace_is_not_run(library, level, source):
    library.parents[level].chmod(0o777)
    with pytest.raises(BuildError, match="SYMKIN_CACHE_DIR"):
        compiling.load(source)


def test_a_shared_scratch_folder_will_do(library, cache, source):
    cache.chmod(0o1777)
    assert compiling.load(source).answer() == 42


def test_clearing_deletes_only_what_symkin_wrote(library, cache, source):
    module = compiling.load(source)
    compiling.cached_source("model", lambda: source)
    ours = sum(path.stat().st_size for path in cache.rglob("*") if path.is_file())
    theirs = [cache / "thesis.tex", cache / "symkin_notes", library.parents[1] / "results.so"]
    for path in theirs:
        path.write_text("precious")
    assert compiling.cache_usage() == (1, ours)

    compiling.clear_cache()
    assert compiling.cache_usage() == (0, 0)
    assert {path for path in cache.rglob("*") if path.is_file()} == set(theirs)
    assert module.answer() == 42
    assert compiling.load(source).answer() == 42
    assert library.exists()


def test_looking_at_no_cache_makes_none(cache):
    assert compiling.cache_usage() == (0, 0)
    compiling.clear_cache()
    assert not cache.exists()


def test_abandoned_builds_are_swept_up_but_live_ones_are_not(library):
    old, live = (library.parent.with_suffix(f".{name}.tmp") for name in ("old", "live"))
    old.mkdir()
    live.mkdir()
    os.utime(old, (0, 0))
    compiling.cached_source("model", lambda: "text")
    assert live.exists() and not old.exists()


def test_a_source_is_generated_once(cache):
    text = "# Schlögl\r\nx = 1\n"
    assert compiling.cached_source("one", lambda: text) == text
    assert compiling.cached_source("one", never) == text
    assert compiling.cached_source("two", lambda: "other") == "other"


def test_a_truncated_source_is_generated_again(cache):
    text = "x = 1000000\n"
    compiling.cached_source("one", lambda: text)
    (stored,) = cache.rglob("*.pyx")
    os.truncate(stored, stored.stat().st_size - 3)
    assert compiling.cached_source("one", lambda: text) == text
    assert compiling.cached_source("one", never) == text
