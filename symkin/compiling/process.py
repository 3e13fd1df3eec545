"""Run a build tool so that an interrupt ends it and everything it started."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress

from symkin.compiling import host

LONGEST_OUTPUT = 4000
POLL_SECONDS = 0.2
SCRATCH_VARIABLES = (
    *("TMPDIR", "TMP", "TEMP", "ZIG_LOCAL_CACHE_DIR"),
    *(() if host.ZIG_NEEDS_RUNTIME else ("ZIG_GLOBAL_CACHE_DIR",)),
)


class ToolFailure(Exception):
    """A tool could not be started or did not succeed; the message is what it printed."""


def run_tool(command: Sequence[str], scratch: str) -> str:
    """Run `command` with its temporary files in the folder `scratch`; return what it printed."""
    environment = {**os.environ, **dict.fromkeys(SCRATCH_VARIABLES, scratch)}
    try:
        with host.process_tree(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment
        ) as process:
            output = _output(process).decode(errors="replace").strip()
    except OSError as error:
        raise ToolFailure(str(error)) from error
    status = process.returncode
    if status == 0:
        return output
    if len(output) > LONGEST_OUTPUT:
        output = f"{output[: LONGEST_OUTPUT // 2]}\n[...]\n{output[-LONGEST_OUTPUT // 2 :]}"
    if status < 0:
        output = f"{output}\nEnded by signal {-status} ({signal.strsignal(-status)}).".strip()
    raise ToolFailure(output or f"Exit status {status}.")


def _output(process: subprocess.Popen[bytes]) -> bytes:
    # In short waits, since Ctrl-C does not interrupt a wait everywhere.
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=POLL_SECONDS)[0]
