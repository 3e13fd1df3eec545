"""The build process: Cython, then the C compiler, then a trial load of the library.

A script, not part of the package's imports: loading symkin would take longer than Cython does.
Usage: worker.py FOLDER_THAT_HOLDS_CYTHON SOURCE LIBRARY COMPILER_COMMAND...
"""

import ctypes
import gc
import importlib.util
import math
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

DIRECTIVES = {
    "language_level": 3,
    "always_allow_keywords": False,
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": False,
}
# In the order of arithmetic.h. Each result is under the fault that would change it.
TINY = sys.float_info.min
ARITHMETIC_INPUTS = (1.0, 2.0**54, 0.1, 0.1 * 0.1, math.nan, math.inf, 3.0, TINY, -0.0)
ARITHMETIC_RESULTS = {
    "reorders sums or keeps extra digits": 0.0,
    "fuses multiplication and addition": 0.0,
    "ignores NaN or infinity": 2.0,
    "divides by multiplying with a reciprocal": 0.3,
    "would flush small numbers to zero": TINY,
    "rounds constants to single precision": 0.1,
    "loses the sign of zero": 0.0,
}


def die_with_parent(folder: Path) -> None:
    """Wait for the parent's end of standard input to close, then leave nothing behind."""
    os.read(0, 1)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)


def translate(source: Path) -> None:
    """Write the C file beside the Cython source."""
    from Cython.Compiler import Lexicon

    # A third of Cython's start-up goes to tabulating Unicode identifiers, and ours are ASCII.
    Lexicon.unicode_start_ch_any = Lexicon.unicode_continuation_ch_any = "_"
    Lexicon.unicode_start_ch_range = "AZaz"
    Lexicon.unicode_continuation_ch_range = "09"

    from Cython.Compiler import Main

    if Main.compile(str(source), compiler_directives=DIRECTIVES).num_errors:
        sys.exit("Cython refused the source.")


def try_library(name: str, library: str) -> None:
    """Load the library here first, where a crash or a change of arithmetic harms nobody."""
    spec = importlib.util.spec_from_file_location(name, library)
    assert spec is not None and spec.loader is not None
    try:
        spec.loader.exec_module(importlib.util.module_from_spec(spec))
    except ImportError as error:
        sys.exit(f"The library was built but does not load: {error}")
    check_arithmetic(library)


def check_arithmetic(library: str) -> None:
    """No list of unsafe flags is complete, and a wrapper can hide them, so try arithmetic.h."""
    inputs = (ctypes.c_double * len(ARITHMETIC_INPUTS))(*ARITHMETIC_INPUTS)
    results = (ctypes.c_double * len(ARITHMETIC_RESULTS))()
    ctypes.CDLL(library).symkin_arithmetic(inputs, results)
    pairs = zip(ARITHMETIC_RESULTS.items(), results, strict=True)
    if faults := [fault for (fault, right), found in pairs if found.hex() != right.hex()]:
        sys.exit(
            "The compiler uses fast-math, under which steppers give wrong numbers: its code "
            f"{', and '.join(faults)}. Take the cause out of the wrapper script or the flags; "
            "Intel's icx needs CFLAGS=-fp-model=precise."
        )


def main(cython_home: str, source: str, library: str, *compiler_command: str) -> None:
    """Build `library` from `source`, or exit with a message."""
    gc.disable()
    sys.setrecursionlimit(30_000)  # Cython recurses several times for each term of a sum
    if hasattr(os, "killpg"):  # Without process groups, host.process_tree sees to this.
        threading.Thread(target=die_with_parent, args=[Path(source).parent], daemon=True).start()
    sys.path.append(cython_home)
    translate(Path(source))
    if status := subprocess.call(compiler_command, stdin=subprocess.DEVNULL):
        reason = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        sys.exit(f"The C compiler failed ({reason}).")
    try_library(Path(source).stem, library)
    os._exit(0)  # freeing Cython's objects one by one takes a tenth of a second


if __name__ == "__main__":
    main(*sys.argv[1:])
