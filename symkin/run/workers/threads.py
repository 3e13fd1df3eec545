"""Running blocks on threads, while the calling thread reports progress."""

import ctypes
import time
from collections.abc import Callable
from types import ModuleType

from symkin.codegen.job import Status
from symkin.run import machine
from symkin.run.collectors import Collector
from symkin.run.ensemble import power_above
from symkin.run.job import JobRunner, Stopped
from symkin.run.workers.blocks import Blocks
from symkin.run.workers.watched import POLL_SECONDS, run_watched

LEAST_FILL = 4  # a thread is worth starting for a batch that is one part in this many full
SHORTEST_BLOCK_SECONDS = 0.002
SCRATCH_BYTES_EACH = 16 * 2**20
SCRATCH_BYTES_IN_ALL = 128 * 2**20
# Up to here, starting threads costs about as much as they save. Work that was expected to be this
# short is given twice as long before it is begun again on threads.
SHORT_SECONDS = 0.002
_NEVER = ctypes.c_int64(0)
_seconds_per_run: dict[str, float] = {}  # by module, in its last call


def run_on_threads(
    module: ModuleType, collector: Collector, threads: int | None, watch: Callable[[float], None]
) -> None:
    """Fill a collector. `watch` is told the runs done so far, and may raise to stop the work."""
    ensemble = collector.ensemble
    if _run_if_short(module, collector):
        return
    threads = threads or machine.cores()
    # Few runs are over sooner on many threads with idle lanes than on one with full lanes.
    batch = min(
        module.BATCH, max(power_above(ensemble.size / threads), module.BATCH // LEAST_FILL, 1)
    )
    threads, batch = _within_memory(threads, batch, collector)
    blocks = Blocks(ensemble, workers=threads, batch=batch, shortest=SHORTEST_BLOCK_SECONDS)
    room, scratch = min(SCRATCH_BYTES_EACH, SCRATCH_BYTES_IN_ALL / threads), collector.scratch_bytes
    cancel = ctypes.c_int64(0)
    runners: list[JobRunner] = []

    def work() -> None:
        runners.append(runner := JobRunner(module, cancel))
        while not cancel.value and (block := blocks.take(room / (scratch + collector.delay_bytes))):
            began = time.perf_counter()
            collector.fill(runner, block)
            blocks.timed(block, time.perf_counter() - began)

    def report() -> None:
        watch(sum(runner.written for runner in runners) / len(ensemble.times))

    def wants_another(started: int) -> bool:
        """Short work is over before every thread has started."""
        return blocks.remaining > 0 and started < min(threads, ensemble.size / batch)

    run_watched(work, cancel, report, POLL_SECONDS, wants_another)
    _seconds_per_run[module.__name__] = blocks.seconds / ensemble.size


def _run_if_short(module: ModuleType, collector: Collector) -> bool:
    """Try the work on the calling thread, which sees no Ctrl-C meanwhile. Returns whether done."""
    ensemble = collector.ensemble
    runs, takes_time = ensemble.size, ensemble.times[-1] > ensemble.start
    if (
        not module.FITS_ANY_STACK
        or runs * (collector.scratch_bytes + collector.sent_bytes) > SCRATCH_BYTES_EACH
        or (takes_time and runs * _seconds_per_run.get(module.__name__, 0) > SHORT_SECONDS)
    ):
        return False
    began = time.perf_counter()
    try:
        collector.fill(JobRunner(module, _NEVER, 2 * SHORT_SECONDS), ensemble.whole)
    except Stopped as stopped:
        if stopped.failure.status == Status.CANCELLED:
            return False
        raise
    _seconds_per_run[module.__name__] = (time.perf_counter() - began) / runs
    return True


def _within_memory(threads: int, batch: int, collector: Collector) -> tuple[int, int]:
    """The threads and the least block. Where single runs are huge, lanes and threads stay idle."""
    at_once = min(threads * batch, collector.ensemble.size)
    if at_once * collector.scratch_bytes <= SCRATCH_BYTES_IN_ALL:
        return threads, batch
    affordable = max(int(machine.free_memory() / 4 / collector.scratch_bytes), 1)
    threads = min(threads, affordable)
    return threads, min(batch, affordable // threads)
