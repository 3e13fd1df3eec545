"""Running blocks on an executor's workers. Where each block goes is the executor's business."""

import concurrent.futures as futures
import contextlib
import os
import reprlib
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from symkin import compiling
from symkin.errors import BuildError, SimulationError
from symkin.resources import VERSION
from symkin.run import machine
from symkin.run.collectors import Collector
from symkin.run.ensemble import Block, Ensemble, power_above
from symkin.run.workers.blocks import Blocks
from symkin.run.workers.threads import run_on_threads
from symkin.run.workers.watched import POLL_SECONDS

SHORTEST_TASK_SECONDS = 0.1
TASK_SECONDS = 2.0
SENT_BYTES_EACH = 16 * 2**20
SENT_BYTES_IN_ALL = 64 * 2**20
# Until a worker has told how many runs its processor advances together.
LIKELY_BATCH = 16
CLOSED = ("closing", "closed")


class Task(NamedTuple):
    """All that a worker needs besides its block. The model stays with the caller."""

    version: str
    packed_source: bytes
    collect: Callable[[Ensemble], Collector]
    threads: int
    abandoned: Callable[[], bool]


def check_executor(executor: object) -> None:
    """Refuse what `executor=` cannot take."""
    client = _client_of(executor)
    if client is None and not isinstance(executor, futures.Executor):
        raise TypeError(
            "executor must be a distributed.Client or a concurrent.futures.Executor, "
            f"not {reprlib.repr(executor)}"
        )
    if client is not None and client.status in CLOSED:
        raise ValueError("the Dask client is closed; make the call while it is open")
    if client is not None and client.asynchronous:
        raise ValueError("the Dask client is asynchronous; make one with asynchronous=False")


def run_on_executor(
    executor: Any,
    source: str,
    collector: Collector,
    collect: Callable[[Ensemble], Collector],
    threads: int,
    watch: Callable[[float], None],
) -> None:
    """Fill a collector from those that workers make with `collect`, on `threads` threads each."""
    ensemble = collector.ensemble
    pending: dict[futures.Future[Any], Block] = {}
    done = 0
    with _connect(executor) as (pool, count_workers, abandoned):
        task = Task(VERSION, zlib.compress(source.encode(), 1), collect, threads, abandoned)
        workers, counted = count_workers(), time.monotonic()
        batch = min(LIKELY_BATCH * threads, power_above(ensemble.size / workers))
        blocks = Blocks(ensemble, workers=workers, batch=batch, shortest=SHORTEST_TASK_SECONDS)
        try:
            while blocks.remaining or pending:
                if time.monotonic() > counted + TASK_SECONDS:  # Clusters grow and shrink.
                    blocks.workers, counted = count_workers(), time.monotonic()
                while len(pending) < 2 * blocks.workers and (
                    block := blocks.take(_task_size(blocks, collector))
                ):
                    pending[pool.submit(simulate_block, task, ensemble.part(block))] = block
                futures.wait(pending, POLL_SECONDS, futures.FIRST_COMPLETED)
                # Not what `wait` returns, which leaves out futures cancelled by a shutdown.
                for future in [future for future in pending if future.done()]:
                    block = pending.pop(future)
                    if future.cancelled():
                        raise SimulationError("the executor cancelled the runs; was it shut down?")
                    contents, seconds, blocks.batch = future.result()
                    collector.absorb(block, contents)
                    blocks.timed(block, seconds)
                    done += block.size
                watch(done)
        finally:
            for future in pending:
                future.cancel()


def simulate_block(task: Task, part: Ensemble) -> tuple[Any, float, int]:
    """On a worker: the contents of one block, the seconds that it took, and the least block."""
    if task.version != VERSION:
        raise BuildError(
            f"a worker has symkin {VERSION} and the caller has {task.version}; "
            "install the same version on both"
        )

    def watch(_: float) -> None:
        if task.abandoned():
            raise futures.CancelledError

    watch(0)
    module = compiling.load(zlib.decompress(task.packed_source).decode())
    began = time.perf_counter()
    collector = task.collect(part)
    run_on_threads(module, collector, task.threads, watch)
    return collector.contents(), time.perf_counter() - began, module.BATCH * task.threads


def _task_size(blocks: Blocks, collector: Collector) -> float:
    """Short enough for progress to show, yet many batches, since lanes idle at a block's end."""
    timely = TASK_SECONDS / blocks.seconds_per_run if blocks.seconds_per_run else 0
    room = min(SENT_BYTES_EACH, SENT_BYTES_IN_ALL / blocks.workers)
    return min(
        max(timely, 16 * blocks.batch), room / max(collector.sent_bytes + collector.delay_bytes, 1)
    )


@contextlib.contextmanager
def _connect(
    executor: Any,
) -> Iterator[tuple[futures.Executor, Callable[[], int], Callable[[], bool]]]:
    """The executor, a count of its workers, and a worker's test of whether the caller has left.

    Cancelling a future does not stop a task that has begun, so tasks poll that test.
    """
    if (client := _client_of(executor)) is not None:
        # A client's own executor may be held to some of the workers.
        pool = client.get_executor(pure=False) if executor is client else executor
        chosen = getattr(pool, "_kwargs", {}).get("workers")
        chosen = [chosen] if isinstance(chosen, str) else chosen
        try:
            yield pool, lambda: max(sum(client.nthreads(chosen).values()), 1), _cancelled_in_dask
        except Exception as error:  # Dask fails in many ways once it is closed.
            if client.status in CLOSED:
                raise SimulationError("the Dask client was closed during the runs") from error
            raise
        return
    # The interface has no count of workers, but most executors follow the standard library's.
    workers = getattr(executor, "_max_workers", None) or machine.cores()
    if isinstance(executor, futures.ProcessPoolExecutor | futures.ThreadPoolExecutor):
        with tempfile.NamedTemporaryFile(prefix="symkin-running-") as marker:
            yield executor, lambda: workers, partial(_is_gone, marker.name)
    else:
        yield executor, lambda: workers, _cancelled_in_dask


def _client_of(executor: object) -> Any:
    """The Dask client that this is, or whose `get_executor` made it; or None."""
    client = getattr(executor, "_client", executor)
    is_client = isinstance(client, getattr(sys.modules.get("distributed"), "Client", ()))
    return client if is_client else None


def _is_gone(path: str) -> bool:
    return not os.path.exists(path)


def _cancelled_in_dask() -> bool:
    try:
        worker = sys.modules["distributed"].get_worker()
        return worker.state.tasks[worker.get_current_task()].state == "cancelled"
    except (KeyError, ValueError):  # Not a Dask worker.
        return False
