"""Running blocks on threads, while the calling thread reports progress."""

import ctypes
import time
from collections.abc import Callable
from types import ModuleType

from symkin.run.collectors import Collector
from symkin.run.ensemble import power_above
from symkin.run.job import JobRunner
from symkin.run.workers import machine
from symkin.run.workers.blocks import Blocks
from symkin.run.workers.watched import POLL_SECONDS, run_watched

LEAST_FILL = 4  # a thread is worth starting for a batch that is one part in this many full
SHORTEST_BLOCK_SECONDS = 0.002
SCRATCH_BYTES_EACH = 16 * 2**20
SCRATCH_BYTES_IN_ALL = 128 * 2**20


def run_on_threads(
    module: ModuleType, collector: Collector, threads: int, watch: Callable[[float], None]
) -> None:
    """Fill a collector. `watch` is told the runs done so far, and may raise to stop the work."""
    ensemble = collector.ensemble
    # Few runs are over sooner on many threads with idle lanes than on one with full lanes.
    batch = min(
        module.BATCH, max(power_above(ensemble.size / threads), module.BATCH // LEAST_FILL, 1)
    )
    threads, batch = _within_memory(threads, batch, collector)
    blocks = Blocks(ensemble, workers=threads, batch=batch, shortest=SHORTEST_BLOCK_SECONDS)
    most = min(SCRATCH_BYTES_EACH, SCRATCH_BYTES_IN_ALL / threads) / collector.scratch_bytes
    cancel = ctypes.c_int64(0)
    runners: list[JobRunner] = []

    def work() -> None:
        runners.append(runner := JobRunner(module, cancel))
        while not cancel.value and (block := blocks.take(most)):
            began = time.perf_counter()
            collector.fill(runner, block)
            blocks.timed(block, time.perf_counter() - began)

    def report() -> None:
        watch(sum(runner.written for runner in runners) / len(ensemble.times))

    def wants_another(started: int) -> bool:
        """Short work is over before every thread has started."""
        return blocks.remaining > 0 and started < min(threads, ensemble.size / batch)

    run_watched(work, cancel, report, POLL_SECONDS, wants_another)


def _within_memory(threads: int, batch: int, collector: Collector) -> tuple[int, int]:
    """The threads and the least block. Where single runs are huge, lanes and threads stay idle."""
    at_once = min(threads * batch, collector.ensemble.size)
    if at_once * collector.scratch_bytes <= SCRATCH_BYTES_IN_ALL:
        return threads, batch
    affordable = max(int(machine.free_memory() / 4 / collector.scratch_bytes), 1)
    threads = min(threads, affordable)
    return threads, min(batch, affordable // threads)
