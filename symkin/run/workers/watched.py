"""Compiled work on threads, while the calling thread watches for Ctrl-C."""

import ctypes
import queue
import threading
from collections.abc import Callable
from typing import TypeVar

from symkin.compiling import host

Value = TypeVar("Value")

POLL_SECONDS = 0.1


def run_watched(
    work: Callable[[], Value],
    cancel: ctypes.c_int64,
    watch: Callable[[], None],
    poll_seconds: float = POLL_SECONDS,
    wants_another: Callable[[int], bool] = lambda started: False,
) -> Value:
    """Call `work` on a thread, and on more while `wants_another`. Returns its first value.

    An error in `work` or `watch` sets `cancel`, and is raised once every thread has ended.
    """
    values: list[Value] = []
    errors: list[BaseException] = []
    ended: queue.SimpleQueue[None] = queue.SimpleQueue()

    def guarded() -> None:
        try:
            values.append(work())
        except BaseException as error:
            errors.append(error)
        ended.put(None)

    threads: list[threading.Thread] = []
    try:
        while not threads or wants_another(len(threads)):
            threads.append(threading.Thread(target=guarded, name="symkin", daemon=True))
            host.start_thread(threads[-1])
        while len(values) < len(threads) and not errors:
            try:
                ended.get(timeout=poll_seconds)
            except queue.Empty:
                watch()
    finally:
        cancel.value = 1
        for thread in threads:
            if thread.ident is not None:
                thread.join()
    if errors:
        raise errors.pop(0)
    return values[0]
