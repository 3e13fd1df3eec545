"""Run a build tool so that an interrupt ends it and everything it started."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress

LONGEST_OUTPUT = 4000
SCRATCH_VARIABLES = ("TMPDIR", "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR")


class ToolFailure(Exception):
    """A tool could not be started or did not succeed; the message is what it printed."""


def run_tool(command: Sequence[str], scratch: str) -> str:
    """Run `command` with its temporary files in the folder `scratch`; return what it printed."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,  # never written to: its end tells the tool that we have died
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, **dict.fromkeys(SCRATCH_VARIABLES, scratch)},
            start_new_session=True,
        )
    except OSError as error:
        raise ToolFailure(str(error)) from error
    with process:
        assert process.stdout is not None
        try:
            output = process.stdout.read().decode(errors="replace").strip()
            status = process.wait()
        except BaseException:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            raise
    if status == 0:
        return output
    if len(output) > LONGEST_OUTPUT:
        output = f"{output[: LONGEST_OUTPUT // 2]}\n[...]\n{output[-LONGEST_OUTPUT // 2 :]}"
    if status < 0:
        output = f"{output}\nEnded by signal {-status} ({signal.strsignal(-status)}).".strip()
    raise ToolFailure(output or f"Exit status {status}.")
