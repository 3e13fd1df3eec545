import math
import platform
import shutil
import sys
from pathlib import Path

import pytest

from symkin import BuildError, compiling
from symkin.compiling import toolchain

pytestmark = pytest.mark.slow

x86_only = pytest.mark.skipif(platform.machine() != "x86_64", reason="uses x86-64 flags")
ARITHMETIC = """
def absorbed(double x, double y):
    return (x + y) - y
def is_nan(double x):
    return x != x
def residual(double x, double y):
    return x * x - y
"""


def macros():
    return {macro.split()[0] for macro in toolchain.find_toolchain(*toolchain.settings()).macros}


def replace_native(target):
    """Shell code with which a compiler wrapper pretends to be on another processor."""
    return f'for a; do shift; [ "$a" = -march=native ] && a={target}; set -- "$@" "$a"; done'


@pytest.fixture(params=["gcc", "clang", "ziglang"])
def any_compiler(request, cache, monkeypatch):
    if request.param == "ziglang":
        pytest.importorskip("ziglang")
        monkeypatch.setenv("PATH", str(cache))
    elif shutil.which(request.param):
        monkeypatch.setenv("CC", request.param)
    else:
        pytest.skip(f"{request.param} is not installed")


@x86_only
def test_a_march_in_cflags_replaces_the_native_flag(any_compiler, monkeypatch):
    if "__AVX2__" not in macros():
        pytest.skip("this processor lacks AVX2")
    monkeypatch.setenv("CFLAGS", "-march=haswell")
    assert "__AVX2__" in macros() and "__AVX512F__" not in macros()
    monkeypatch.setenv("CFLAGS", "-march=x86-64")
    assert "__AVX__" not in macros()


def test_fast_math_in_cflags_changes_no_number(any_compiler, monkeypatch):
    flags = "-Ofast -ffast-math -funsafe-math-optimizations -ffinite-math-only -ffp-contract=fast"
    monkeypatch.setenv("CFLAGS", flags)
    module = compiling.load(ARITHMETIC)
    assert module.absorbed(1.0, 1e20) == 0.0
    assert module.is_nan(math.nan)
    assert module.residual(0.1, 0.1 * 0.1) == 0.0
    assert sys.float_info.min / 2 > 0


def test_fast_math_hidden_in_a_wrapper_is_refused(wrap_compiler, source):
    wrap_compiler(always='set -- "$@" -ffast-math')
    with pytest.raises(BuildError, match="fast-math"):
        compiling.load(source)


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        ("-fassociative-math -fno-signed-zeros -fno-trapping-math", "reorders sums"),
        ("-ffinite-math-only", "NaN"),
        ("-freciprocal-math", "reciprocal"),
        ("-ffp-contract=fast", "fuses"),
    ],
)
def test_a_module_checks_its_own_arithmetic(wrap_compiler, source, flags, fault):
    wrap_compiler(compiling=f'set -- "$@" {flags}')
    if fault == "fuses" and not {"__FMA__", "__ARM_FEATURE_FMA"} & macros():
        pytest.skip("this processor cannot fuse")
    with pytest.raises(BuildError, match=fault):
        compiling.load(source)
    assert compiling.cache_usage() == (0, 0)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("-fp-model=precise -ffp-model=strict -fp-model precise", None),
        ("-fdenormal-fp-math=ieee -mrecip=none -mpc80 -mfpmath=sse -fno-fast-math", None),
        ("-fp-model=fast=2 -ffp-model=aggressive -O1 -fp-model fast -g", "-O1 -g"),
        ("-fdenormal-fp-math=ieee,preserve-sign -mrecip -mrecip=all -mpc32", ""),
        ("-Xclang -ffast-math -O1", "-O1"),
    ],
)
def test_only_unsafe_flags_are_dropped(given, kept):
    assert toolchain._safe(given.split()) == (given if kept is None else kept).split()


@x86_only
def test_a_library_that_would_flush_to_zero_is_refused(wrap_compiler, source, tmp_path):
    start_up = tmp_path / "start_up.c"
    start_up.write_text(
        "__attribute__((constructor)) static void flush(void) {"
        " __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040); }"
    )
    wrap_compiler(compiling=f'set -- "$@" "{start_up}"')
    with pytest.raises(BuildError, match="flush small numbers to zero"):
        compiling.load(source)
    assert sys.float_info.min / 2 > 0


def test_new_cflags_take_effect_at_the_next_load(cache, monkeypatch):
    source = "cdef extern from *:\n    const char *WORDS\ndef words():\n    return WORDS\n"
    for words in ("one", "two words", "one"):
        monkeypatch.setenv("CFLAGS", f"""'-DWORDS="{words}"'""")
        assert compiling.load(source).words() == words.encode()
    assert compiling.cache_usage()[0] == 2


@x86_only
def test_an_entry_for_another_processor_is_not_loaded(wrap_compiler, cache, start_load, output):
    links = wrap_compiler(always=replace_native("-march=$NODE"))
    assert output(start_load(NODE="core2")) == "42"
    assert output(start_load(NODE="x86-64")) == "42"
    assert output(start_load(NODE="core2")) == "42"
    assert len(links.read_text().split()) == len(list(cache.rglob("*.so"))) == 2


@x86_only
def test_instructions_that_the_processor_lacks_are_refused(wrap_compiler, source, monkeypatch):
    wrap_compiler(always=replace_native("-march=x86-64"))
    monkeypatch.setenv("CFLAGS", "-march=haswell")
    with pytest.raises(BuildError, match="this processor lacks: .*AVX2"):
        compiling.load(source)


@pytest.mark.parametrize(
    ("stage", "complaint"),
    [("always", "unknown option"), ("compiling", "Error: no such instruction")],
    ids=["compiler", "assembler"],
)
def test_refusing_the_native_flag_gives_a_portable_build(wrap_compiler, source, stage, complaint):
    wrap_compiler(**{stage: f'case "$*" in *=native*) echo "{complaint}"; exit 1;; esac'})
    assert compiling.load(source).answer() == 42


def test_without_a_compiler_the_error_says_what_to_install(cache, start_load, output):
    message = output(start_load("sys.modules['ziglang'] = None", PATH=str(cache)), status=1)
    assert "BuildError: symkin needs a C compiler" in message
    assert "apt install gcc" in message and '".[compiler]"' in message


def test_a_broken_cc_gives_way_to_the_next_compiler(cache, system_compiler, tmp_path, monkeypatch):
    (tmp_path / "cc").symlink_to(shutil.which("false"))
    (tmp_path / "gcc").symlink_to(system_compiler)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert Path(toolchain.find_toolchain(*toolchain.settings()).command[0]).name == "gcc"


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("CC", "no-such-cc", "CC is 'no-such-cc'.*Install GCC or Clang"),
        ("CC", "false", "Correct or unset CC"),
        ("CC", "true", "not a compiler"),
        ("CFLAGS", "-fno-such-flag", "-fno-such-flag"),
        ("CFLAGS", "-march=no-such-chip", "no.such.chip"),
        ("CFLAGS", "-D'open", "Cannot read CFLAGS"),
    ],
)
def test_a_bad_setting_is_named(cache, source, monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(BuildError, match=message):
        compiling.load(source)


def test_missing_python_headers_are_named(cache, source, monkeypatch):
    monkeypatch.setattr("sysconfig.get_path", lambda name: str(cache))
    with pytest.raises(BuildError, match="python3-dev"):
        compiling.load(source)


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        ("def f():\n    return (\n", "Cython refused"),
        ('cdef extern from "absent.h":\n    pass\n', "absent.h"),
        ('cdef extern from "stdlib.h":\n    void abort()\nabort()\n', "signal 6"),
    ],
    ids=["Cython", "C", "loading"],
)
def test_a_failed_build_shows_why_and_publishes_nothing(cache, faulty, message):
    with pytest.raises(BuildError, match=message):
        compiling.load(faulty)
    assert compiling.cache_usage() == (0, 0)


def test_a_long_sum_builds(cache):
    terms = " + ".join(f"{weight}.0 * x" for weight in range(400))
    assert compiling.load(f"def total(double x):\n    return {terms}\n").total(1.0) == 79_800
