"""The progress bar."""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

LONG_SECONDS = 1.0


@contextlib.contextmanager
def progress_bar(runs: int, wanted: bool | None) -> Iterator[Callable[[float], None]]:
    """A function to call with the runs done. By default a bar appears once the work proves long."""
    began = time.monotonic()
    bar = _new_bar(runs, 0, leave=True) if wanted else None

    def show(done: float) -> None:
        nonlocal bar
        # A few long runs advance by fractions.
        done = round(done, 2) if runs < 100 else int(done)
        if bar is not None:
            bar.n = done
            bar.update(0)
        elif wanted is None and time.monotonic() - began >= LONG_SECONDS and _watched():
            bar = _new_bar(runs, done, leave=False)

    try:
        yield show
        if bar is not None:
            bar.n = runs
    finally:
        if bar is not None:
            bar.close()


def _watched() -> bool:
    """Whether there is a notebook or a terminal to show a bar in."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())


def _new_bar(runs: int, done: float, *, leave: bool) -> Any:
    with warnings.catch_warnings():
        # Without ipywidgets, tqdm warns and then draws a text bar, which serves.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    return tqdm(
        total=runs,
        initial=done,
        unit="run",
        unit_scale=runs >= 10_000,
        miniters=0,
        smoothing=0,
        leave=leave,
    )
