"""A warm cache on a machine that cannot compile, such as a cluster's compute node."""

import os
import shutil
import sys

import pytest

from symkin import BuildError, compiling
from symkin.compiling import host

CORE = "vendor_id\t: AuthenticAMD\nmodel\t\t: 1\ncpu MHz\t: 2445\nflags\t: avx2 ibpb\n"


@pytest.fixture
def node(library, cache, monkeypatch):
    monkeypatch.setenv("PATH", str(cache))
    monkeypatch.setitem(sys.modules, "ziglang", None)
    # Another test's search may be remembered.
    compiling.toolchain.find_toolchain.cache_clear()


def test_a_new_process_loads_what_is_there(node, start_load, output):
    assert output(start_load("sys.modules['ziglang'] = None")) == "42"


@pytest.mark.parametrize(
    "compiler", ["no-such-cc", shutil.which("false")], ids=["absent", "broken"]
)
def test_cc_may_name_a_compiler_that_is_not_here(library, source, monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    assert compiling.load(source).__file__ == str(library)


def test_a_compiler_without_pythons_headers_is_none(library, wrap_compiler, source, monkeypatch):
    wrap_compiler()
    monkeypatch.setattr("sysconfig.get_path", lambda name: str(library.parent))
    assert compiling.load(source).__file__ == str(library)


@pytest.mark.parametrize("other", ["processor", "flags", "source", "bytes"])
def test_nothing_else_is_loaded(node, library, source, monkeypatch, other):
    if other == "processor":
        monkeypatch.setattr(host, "processor", lambda: ("another", None))
    elif other == "flags":
        monkeypatch.setenv("CFLAGS", "-O1")
    elif other == "source":
        source += "\n"
    else:
        os.truncate(library, 1000)
    with pytest.raises(BuildError, match="(?s)found none.*does not have this stepper"):
        compiling.load(source)


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("2445", "3100", True),
        (" ibpb", "", True),
        ("avx2", "avx2 avx512f", False),
        ("avx2 ", "", False),
        (": 1\n", ": 17\n", False),
        ("AuthenticAMD", "GenuineIntel", False),
    ],
)
def test_processors_differ_by_model_and_instructions_alone(tmp_path, old, new, same):
    def described(text):
        (tmp_path / "cpuinfo").write_text(text)
        return host._linux_processor(str(tmp_path / "cpuinfo"))

    assert (described(CORE.replace(old, new)) == described(CORE)) == same
