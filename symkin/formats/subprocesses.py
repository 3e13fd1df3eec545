"""Running a native library in a subprocess, where a file cannot crash or hang symkin."""

import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from symkin.errors import ModelError
from symkin.formats.reading import Reading

_REFUSED = 3
_FRAME = """
import sys
sys.path.append(sys.argv[1])
{program}
is_done, answer = convert(sys.stdin.buffer.read().decode(), *sys.argv[2:])
sys.stdout.buffer.write(answer.encode(errors="replace"))
sys.exit(0 if is_done else {refused})
"""


class Refusal(Exception):
    """The library gave this reason for not converting the text."""


def convert_in_subprocess(
    package: ModuleType, program: str, text: str, *arguments: str, seconds: float
) -> str:
    """What the `convert` of a program makes of a text. It returns whether it could, and a text.

    Raises Refusal, or subprocess's TimeoutExpired or CalledProcessError.
    """
    installed = Path(package.__path__[0]).parent
    framed = _FRAME.format(program=program, refused=_REFUSED)
    process = subprocess.run(
        [sys.executable, "-P", "-c", framed, str(installed), *arguments],
        input=f"{text}\n".encode(errors="replace"),
        capture_output=True,
        timeout=seconds,
    )
    output = process.stdout.decode(errors="replace")
    if process.returncode == _REFUSED:
        raise Refusal(" ".join(output.split()))
    process.check_returncode()
    return output


@contextmanager
def without_lines(reading: Reading) -> Iterator[None]:
    """Drop the line from a ModelError about a converted text, which the user has never seen."""
    try:
        yield
    except ModelError as error:
        raise type(error)(reading.unescaped(re.sub(r"^line \d+: ", "", str(error)))) from None
