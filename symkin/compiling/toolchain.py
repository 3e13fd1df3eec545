"""Find a C compiler, choose its flags, and learn what they mean on this processor."""

import functools
import importlib.util
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from symkin.compiling import host
from symkin.compiling.process import ToolFailure, run_tool
from symkin.errors import BuildError

DEFAULT_FLAGS = ("-O2", "-g0", "-DNDEBUG")
# After the user's flags, so that they win. A fused multiply-add would round differently.
REQUIRED_FLAGS = ("-ffp-contract=off", "-fno-math-errno", "-fPIC")
WHAT_TO_INSTALL = (
    f"Install {host.SYSTEM_COMPILER}, or the ziglang package from symkin's 'compiler' extra "
    '(pip install ".[compiler]" in the symkin checkout).'
)

# Dropped rather than countered: some link in start-up code that changes the whole process.
_UNSAFE_MATH_FLAG = re.compile(
    r"--?f?(fast-math|unsafe-math-optimizations|finite-math-only|associative-math|reciprocal-math"
    r"|no-signed-zeros|no-honor-nans|no-honor-infinities|approx-func|single-precision-constant"
    r"|fp-model[= ](fast\S*|aggressive)|denormal-fp-math=\S*(preserve-sign|positive-zero)\S*|ftz"
    r"|mdaz-ftz|mrecip(=(?!none$)\S*)?|mpc(32|64)|mfpmath=\S*387\S*)"
)
_UNSAFE_MATH_MACRO = re.compile(r"__(FAST_MATH|FINITE_MATH_ONLY|ASSOCIATIVE_MATH)__ 1")
_MACHINE_FLAG = re.compile(r"-m\w")
# Instruction sets that a compiler uses unasked in arithmetic.
_INSTRUCTION_SET_MACRO = re.compile(
    r"__(AVX2?|AVX512(?:F|VL|DQ|BW|ER)|FMA4?|XOP|TBM|BMI2?|APX_F|ARM_FEATURE_SVE2?)(?:__)? 1"
)


class NoCompiler(BuildError):
    """There is no compiler here that works, or it lacks Python's headers."""


@dataclass(frozen=True)
class Toolchain:
    """A compiler that works here, with its flags."""

    command: tuple[str, ...]
    # The predefined macros name the compiler's version, the C library and every instruction set.
    macros: tuple[str, ...]
    # The program's size and age, since a wrapper script can change under one name.
    stamp: tuple[int, int]


def settings() -> tuple[str, str, str]:
    """The environment variables that choose the toolchain: CC, CFLAGS and PATH."""
    cc, cflags, path = (os.environ.get(name, "").strip() for name in ("CC", "CFLAGS", "PATH"))
    return cc, cflags, path


@functools.cache
def find_toolchain(cc: str, cflags: str, path: str) -> Toolchain:
    """The compiler that `cc` names, or else the first that works of the usual ones."""
    flags = _split("CFLAGS", cflags)
    failures = []
    for compiler in [_named_compiler(cc, path)] if cc else _installed_compilers(path):
        try:
            return _configure(_safe(compiler), _safe(flags))
        except ToolFailure as failure:
            failures.append(f"{shlex.join([*compiler, *flags])}: {failure}")
    if not failures:
        raise NoCompiler(f"symkin needs a C compiler and found none. {WHAT_TO_INSTALL}")
    advice = "Correct or unset CC and CFLAGS, or get another compiler. " if cc or cflags else ""
    raise NoCompiler("\n".join(["The C compiler failed.", *failures, advice + WHAT_TO_INSTALL]))


def is_zig(command: Sequence[str]) -> bool:
    """Whether a command starts ziglang's compiler, directly or through Python."""
    names = (Path(word).name.removesuffix(".exe") for word in command)
    return any(name in ("zig", "ziglang", "python-zig") for name in names)


def _split(variable: str, value: str) -> list[str]:
    words = shlex.shlex(value, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", host.ESCAPE
    try:
        return list(words)
    except ValueError as error:
        raise BuildError(f"Cannot read {variable}={value!r}: {error}.") from None


def _named_compiler(cc: str, path: str) -> list[str]:
    # A bare path may hold spaces without quotes.
    program, *arguments = [cc] if os.path.isfile(cc) else _split("CC", cc)
    found = shutil.which(os.path.expanduser(program), path=path or None)
    if found is None:
        raise NoCompiler(
            f"CC is {cc!r}, but there is no such C compiler. Correct or unset CC. {WHAT_TO_INSTALL}"
        )
    return [os.path.abspath(found), *arguments]


def _installed_compilers(path: str) -> Iterator[list[str]]:
    for name in host.COMPILERS:
        if name == "ziglang":
            package = importlib.util.find_spec(name)
            if package is not None and package.origin is not None:
                yield [str(host.real_path(Path(package.origin).parent) / host.ZIG), "cc"]
        elif (found := shutil.which(name, path=path or None)) and not host.is_stub(found):
            yield [os.path.abspath(found)]


def _safe(words: Sequence[str]) -> list[str]:
    kept: list[str] = []
    for word in words:
        # Some flags are two words, which must go together.
        pair = " ".join([*kept[-1:], word])
        if kept and _UNSAFE_MATH_FLAG.fullmatch(pair.removeprefix("-Xclang ")):
            kept.pop()
        elif not _UNSAFE_MATH_FLAG.fullmatch(word):
            kept.append(word)
    return ["-O3" if word == "-Ofast" else word for word in kept]


def _in_zig_spelling(flag: str) -> str:
    name, equals, target = flag.partition("=")
    names_processor = name in ("-march", "-mcpu", "-mtune")
    return name + equals + target.replace("-", "_") if names_processor else flag


def _configure(compiler: list[str], flags: list[str]) -> Toolchain:
    if is_zig(compiler):
        runtime = [] if host.ZIG_NEEDS_RUNTIME else ["-rtlib=none"]
        flags = [*runtime, *map(_in_zig_spelling, flags)]
    # GCC expands the native flag into single instruction sets, which a later -march leaves on.
    has_target = any(word.startswith(("-march=", "-mcpu=")) for word in compiler + flags)
    options = (*DEFAULT_FLAGS, *flags, *REQUIRED_FLAGS)
    command = (*compiler, *options) if has_target else (*compiler, host.NATIVE, *options)
    try:
        macros = _macros(command)
    except ToolFailure:
        if has_target:
            raise
        command = (*compiler, *options)
        macros = _macros(command)
    names = {macro.partition(" ")[0] for macro in macros}
    if not host.suits_python(names):
        raise ToolFailure("This compiler builds for another system, whose code Python cannot load.")
    if any(_UNSAFE_MATH_MACRO.fullmatch(macro) for macro in macros):
        raise BuildError(
            f"{shlex.join(command)} turns on fast-math, under which steppers give wrong numbers. "
            "Take it out of the wrapper script or options file, or set CC to another compiler."
        )
    if any(map(_MACHINE_FLAG.match, compiler + flags)):
        _check_processor(compiler, macros)
    status = os.stat(compiler[0])
    return Toolchain(
        (*command, *host.flags_for(names)), macros, (status.st_size, status.st_mtime_ns)
    )


def _macros(command: Sequence[str]) -> tuple[str, ...]:
    try:
        with tempfile.TemporaryDirectory(prefix="symkin-") as temporary:
            scratch = host.real_path(temporary)
            probe = scratch / "probe.c"
            probe.touch()
            options = ["-w", "-E", "-dM", "-include", "stdint.h", str(probe)]
            lines = run_tool([*command, *options], str(scratch)).splitlines()
    except OSError as error:
        raise BuildError(f"Cannot make a temporary folder: {error}. Set TMPDIR.") from error
    macros = sorted(line.removeprefix("#define ") for line in lines if line.startswith("#define "))
    if not any(macro.startswith(("__GNUC__ ", "__clang__ ")) for macro in macros):
        raise ToolFailure("This is not a compiler with the vector types of GCC and Clang.")
    return tuple(macros)


def _check_processor(compiler: list[str], macros: Sequence[str]) -> None:
    """Refuse a target whose code would kill Python with an illegal instruction."""
    plain = [word for word in compiler if not _MACHINE_FLAG.match(word)]
    try:
        here = _macros([*plain, host.NATIVE])
    except ToolFailure:
        return
    lacking = map(_INSTRUCTION_SET_MACRO.fullmatch, sorted(set(macros) - set(here)))
    if names := [match[1] for match in lacking if match]:
        raise BuildError(
            f"CC or CFLAGS ask for instructions that this processor lacks: {', '.join(names)}. "
            "Take out the -march or -m flag, and symkin builds for this processor."
        )
