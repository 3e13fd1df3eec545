"""The `symkin` command."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from symkin.cli.arguments import make_parser
from symkin.cli.outputs import report
from symkin.errors import SymkinError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = make_parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: report("warning", message)
            options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has had enough, and Python must not try to flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        report("error", "interrupted")
        return 130
    except OSError as error:
        report("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (SymkinError, ValueError, ImportError, MemoryError) as error:
        report("error", str(error) or "there is not enough memory")
        return 1
    return 0
