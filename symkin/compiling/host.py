"""All that differs between Linux, macOS and Windows when code is built, kept and loaded."""

import ctypes
import functools
import itertools
import os
import platform
import re
import signal
import stat
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

WINDOWS, MACOS = sys.platform == "win32", sys.platform == "darwin"
_ARM = not WINDOWS and os.uname().machine in ("arm64", "aarch64")

# Compilers

NATIVE = "-mcpu=native" if _ARM else "-march=native"
# A gcc on Windows' PATH is often an old one that came with another program.
COMPILERS = ("ziglang", "gcc", "clang") if WINDOWS else ("cc", "gcc", "clang", "ziglang")
ZIG = "zig.exe" if WINDOWS else "zig"
# Zig compiles its runtime libraries on first use. Only on Windows do steppers need them.
ZIG_NEEDS_RUNTIME = WINDOWS
# What makes the next character of CC or CFLAGS an ordinary one.
ESCAPE = "" if WINDOWS else "\\"

if WINDOWS:
    # Python's header sets this macro only for Microsoft's compiler.
    MODULE_FLAGS: tuple[str, ...] = ("-shared", "-DMS_WIN64")
    LIBRARIES = (str(Path(sys.base_prefix, "libs", "python{}{}.lib".format(*sys.version_info))),)
    SYSTEM_COMPILER = "MinGW-w64"
elif MACOS:
    MODULE_FLAGS, LIBRARIES = ("-shared", "-undefined", "dynamic_lookup"), ("-lm",)
    SYSTEM_COMPILER = "Apple's Clang (xcode-select --install)"
else:
    MODULE_FLAGS, LIBRARIES = ("-shared",), ("-lm",)
    SYSTEM_COMPILER = "GCC or Clang (on Debian or Ubuntu, apt install gcc libc6-dev)"


def is_stub(program: str) -> bool:
    """Whether this only opens a window that offers to install Apple's compiler."""
    in_system = MACOS and os.path.dirname(program) == "/usr/bin"
    return in_system and not os.path.isdir(_printed_by("/usr/bin/xcode-select", "--print-path"))


def suits_python(macros: set[str]) -> bool:
    """Whether this Python can load what a compiler with these macros makes."""
    return not WINDOWS or "__MINGW64__" in macros


def flags_for(macros: set[str]) -> tuple[str, ...]:
    """What a compiler with these macros needs besides."""
    if not WINDOWS or "__clang__" in macros:
        return ()
    # GCC does not align Windows' stack for AVX, and Python would not find GCC's own DLLs.
    return ("-Wa,-muse-unaligned-vector-move", "-static")


# The processor

_MODEL_FIELD = re.compile(r"vendor_id|cpu family|model|CPU (implementer|part)|Features|cpu|isa")
# The other flags of x86 change with the firmware and the kernel, between nodes of one kind.
_INSTRUCTION_FLAG = re.compile(
    r"\b(?:s?sse|avx|amx|apx|fma|bmi|abm|movbe|gfni|f16c|popcnt|xop|tbm)\w*"
)


@functools.cache
def processor() -> tuple[str, object]:
    """Equal on two machines only if each can run the other's code. It asks no compiler."""
    if WINDOWS:
        model = os.environ.get("PROCESSOR_IDENTIFIER", "")
    elif MACOS:
        model = _printed_by("/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string")
    else:
        model = _linux_processor()
    # NumPy asks the processor itself, so it also sees what an emulator or the system turns off.
    return model or platform.node(), np.show_config(mode="dicts").get("SIMD Extensions")


def _linux_processor(description: str = "/proc/cpuinfo") -> str:
    words = []
    with suppress(OSError), open(description, errors="replace") as lines:
        # Only the first core: the kernel is slow to describe hundreds.
        for line in itertools.takewhile(str.strip, lines):
            field, _, value = map(str.strip, line.partition(":"))
            if field == "flags":
                words += _INSTRUCTION_FLAG.findall(value)
            elif _MODEL_FIELD.fullmatch(field):
                words.append(value)
    return " ".join([*words, *platform.libc_ver()]) if words else ""


def _printed_by(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


# Files and libraries

# What deleting or replacing a file raises while some process has it loaded or open.
IN_USE = (PermissionError,) if WINDOWS else ()
SCANNER_SECONDS = 3.0 if WINDOWS else 0.0


def user() -> str:
    """This user, as part of a file's name."""
    return os.getlogin() if WINDOWS else str(os.geteuid())


def real_path(path: str | Path) -> Path:
    """Where an existing file is for other programs. The Microsoft Store's Python redirects some."""
    return Path(path).resolve()


def make_private_folder(folder: Path, **options: bool) -> None:
    """Make a folder for this user. On Windows it inherits its parent's access list.

    There the mode 0o700 admits only the owner, which in an administrator's shell is not the user.
    """
    folder.mkdir(mode=0o777 if WINDOWS else 0o700, **options)


def anyone_can_replace_in(folder: Path) -> bool:
    """Whether any user can swap what is in a folder. Windows' access lists are not read."""
    mode = folder.stat().st_mode
    return not WINDOWS and bool(mode & stat.S_IWOTH) and not mode & stat.S_ISVTX


def is_private(folder: Path) -> bool:
    """Whether only this user can write to a folder. Windows' access lists are not read."""
    status = folder.lstat()
    others_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return WINDOWS or (status.st_uid == os.geteuid() and not others_write)


def move(source: Path, target: Path) -> None:
    """Rename over `target`. On Windows that fails while a virus scanner reads the new file."""
    deadline = time.monotonic() + SCANNER_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.05)
    return os.replace(source, target)


def linked_functions(library: str, names: Sequence[str]) -> list[Any]:
    """Functions of a loaded library, or of those that it is linked to."""
    handles = [ctypes.CDLL(library)]
    if WINDOWS:
        # A handle reaches no further than its own library here. The others are loaded already.
        for linked in _imported_libraries(Path(library).read_bytes()):
            with suppress(OSError):
                handles.append(ctypes.CDLL(linked))
    return [next((h for h in handles if hasattr(h, name)), handles[0])[name] for name in names]


def _imported_libraries(image: bytes) -> Iterator[str]:
    """The names in a 64-bit DLL's import table, by Microsoft's "PE Format".

    A wheel renames the libraries that it bundles, and the old names stay elsewhere in the file.
    """
    (header,) = struct.unpack_from("<I", image, 0x3C)
    count, optional_size, imports = struct.unpack_from("<6xH12xH2x120xI", image, header)
    table = header + 24 + optional_size
    sections = [struct.unpack_from("<12xI4xI", image, table + 40 * n) for n in range(count)]

    def offset(address: int) -> int:
        start, in_file = max(section for section in sections if section[0] <= address)
        return address - start + in_file

    entry = offset(imports)
    while name := struct.unpack_from("<12xI", image, entry)[0]:
        yield image[offset(name) : image.index(0, offset(name))].decode()
        entry += 20


# Threads and processes

# The steppers of the largest models keep megabytes on the stack. A thread's default is 2 MB on
# Windows, and on Linux under ulimit -s unlimited.
STACK_BYTES = 8 * 2**20
_starting = threading.Lock()


def hold_across_fork(lock: "threading.Lock") -> None:
    """Keep a forked process from inheriting a lock that another thread holds."""
    if hasattr(os, "register_at_fork"):
        release = lock.release
        os.register_at_fork(before=lock.acquire, after_in_parent=release, after_in_child=release)


hold_across_fork(_starting)


def start_thread(thread: threading.Thread) -> None:
    """Start a thread with a stack that will do for a stepper."""
    with _starting:
        usual = threading.stack_size(STACK_BYTES)
        try:
            return thread.start()
        finally:
            threading.stack_size(usual)


if sys.platform == "win32":

    @contextmanager
    def process_tree(command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
        """Start a program. It and all that it starts end with the block, or with this process."""
        import psutil

        suspended, extended_limits, kill_on_close, quota_and_terminate = 0x4, 9, 0x2000, 0x101
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, whose flags follow two times of 64 bits.
        limits = (ctypes.c_uint32 * 36)(0, 0, 0, 0, kill_on_close)
        # Suspended, so that it starts nothing before it is in the job.
        flags = suspended | subprocess.CREATE_NO_WINDOW
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, creationflags=flags, **options
        )
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        try:
            # Should these fail, the build still works, and an interrupt ends only the program.
            kernel.SetInformationJobObject(job, extended_limits, limits, ctypes.sizeof(limits))
            handle = ctypes.c_void_p(kernel.OpenProcess(quota_and_terminate, False, process.pid))
            kernel.AssignProcessToJobObject(job, handle)
            kernel.CloseHandle(handle)
            psutil.Process(process.pid).resume()
            yield process
        finally:
            kernel.CloseHandle(job)
            process.kill()
            process.wait()

else:

    @contextmanager
    def process_tree(command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
        """Start a program. It and all that it starts end if the block raises."""
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, start_new_session=True, **options
        ) as process:
            # Never written to, and hidden from `communicate`: its end says that we have died.
            parent_pipe, process.stdin = process.stdin, None
            try:
                yield process
            except BaseException:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
                raise
            finally:
                process.stdin = parent_pipe
