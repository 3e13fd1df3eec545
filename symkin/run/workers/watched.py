"""One piece of compiled work on a thread, while the calling thread watches for Ctrl-C."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

from symkin.build import host
from symkin.run.workers.threads import POLL_SECONDS

Value = TypeVar("Value")


def run_watched(
    work: Callable[[], Value],
    cancel: ctypes.c_int64,
    watch: Callable[[], None],
    poll_seconds: float = POLL_SECONDS,
) -> Value:
    """What `work` returns. `watch` may raise, which sets `cancel` and waits for the work."""
    values: list[Value] = []
    errors: list[BaseException] = []
    ended = threading.Event()

    def guarded() -> None:
        try:
            values.append(work())
        except BaseException as error:
            errors.append(error)
        ended.set()

    thread = threading.Thread(target=guarded, name="symkin", daemon=True)
    try:
        host.start_thread(thread)
        while not ended.wait(poll_seconds):
            watch()
    finally:
        cancel.value = 1
        if thread.ident is not None:
            thread.join()
    if errors:
        raise errors.pop()
    return values[0]
