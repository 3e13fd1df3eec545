"""All that goes into one library, and how to build it in a staging folder."""

import errno
import os
import re
import shlex
import sys
import sysconfig
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from symkin import resources
from symkin.compiling import cache, host
from symkin.compiling.process import ToolFailure, run_tool
from symkin.compiling.toolchain import DEFAULT_FLAGS, REQUIRED_FLAGS, NoCompiler, Toolchain
from symkin.errors import BuildError

WORKER = Path(__file__).with_name("worker.py")
ARITHMETIC_CHECK = WORKER.with_name("arithmetic.h")
# A stepper is called once a block, so Cython's fast paths for Python objects only slow the build.
CYTHON_MACROS = (
    "-DCYTHON_CLINE_IN_TRACEBACK=0",
    "-DCYTHON_COMPRESS_STRINGS=0",
    "-DCYTHON_USE_PYLONG_INTERNALS=0",
    "-DCYTHON_USE_UNICODE_INTERNALS=0",
)

_INCLUDE = re.compile(rb"""(?:extern\s+from|include)\s*["'<]([\w-]+\.\w+)["'>]""")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Recipe:
    """A source and the headers that it needs."""

    source: bytes
    headers: dict[str, bytes]

    @classmethod
    def of(cls, source: str) -> "Recipe":
        """Gather the headers that `source` includes, directly or through one another."""
        text = source.encode(errors="backslashreplace")
        headers = {ARITHMETIC_CHECK.name: ARITHMETIC_CHECK.read_bytes()}
        unread = [text]
        while unread:
            for name in map(bytes.decode, _INCLUDE.findall(unread.pop())):
                if name not in headers and os.path.isfile(resources.TEMPLATES / "include" / name):
                    headers[name] = (resources.TEMPLATES / "include" / name).read_bytes()
                    unread.append(headers[name])
        return cls(text, headers)

    def family(self, cflags: str) -> str:
        """A name for all that makes the library what it is on this processor, bar the compiler."""
        import Cython

        abi = (sys.version, EXTENSION_SUFFIXES[0])
        flags = (CYTHON_MACROS, DEFAULT_FLAGS, REQUIRED_FLAGS, host.MODULE_FLAGS, cflags)
        procedure = (WORKER.read_bytes(), flags)
        return cache.entry_name(self, Cython.__version__, abi, procedure, host.processor())

    def build(self, toolchain: Toolchain, name: str, folder: Path) -> Path:
        """Compile the module `name` in `folder`, and return its library."""
        # Copies, so that what is compiled is what was hashed even if symkin is upgraded meanwhile.
        for file, content in {f"{name}.pyx": self.source, **self.headers}.items():
            (folder / file).write_bytes(content)
        command = list(toolchain.command)
        try:
            try:
                return _run_worker(command, name, folder)
            except ToolFailure as failure:
                # A new compiler may know instructions that the system's old assembler does not.
                if host.NATIVE not in command or "no such instruction" not in str(failure):
                    raise
                command.remove(host.NATIVE)
                return _run_worker(command, name, folder)
        except ToolFailure as failure:
            raise BuildError(_explain(str(failure), command)) from None


def _run_worker(compiler: list[str], name: str, folder: Path) -> Path:
    import Cython

    source, library = folder / f"{name}.pyx", folder / f"{name}{EXTENSION_SUFFIXES[0]}"
    includes = [f"-I{path}" for path in (folder, *_python_headers())]
    includes += ["-include", str(folder / ARITHMETIC_CHECK.name)]
    files = [str(source.with_suffix(".c")), "-o", str(library), *host.LIBRARIES]
    python = [sys.executable, "-S", "-P", "-u", str(WORKER), str(Path(Cython.__file__).parents[1])]
    command = [*compiler, *CYTHON_MACROS, *includes, *host.MODULE_FLAGS, *files]
    run_tool([*python, str(source), str(library), *command], str(folder))
    return library


def _python_headers() -> list[str]:
    folders = [sysconfig.get_path("include"), sysconfig.get_path("platinclude")]
    if not os.path.isfile(os.path.join(folders[0], "Python.h")):
        raise NoCompiler(
            f"symkin needs Python's C headers, and there is no Python.h in {folders[0]}. Install "
            "them: on Debian or Ubuntu, apt install python3-dev; on Fedora, python3-devel."
        )
    return [str(host.real_path(folder)) for folder in folders]


def _explain(output: str, command: list[str]) -> str:
    if any(os.strerror(code) in output for code in _NO_ROOM) or "File size limit" in output:
        return f"The cache in {cache.cache_folder()} has no room. {cache.ADVICE}\n{output}"
    return (
        f"Could not build the stepper with {shlex.join(command)}\n{output}\n"
        "If CC or CFLAGS is set, try without; CC can also name another GCC or Clang."
    )
