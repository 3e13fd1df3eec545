import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from symkin import compiling

pytestmark = pytest.mark.slow

# The first link never ends, so the test knows where the build is when it strikes.
HANG_ONCE = 'if mkdir "$0.once" 2>/dev/null; then sleep 600; fi'


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def stuck(wrap_compiler, start_load):
    """A process in the middle of a build, its descendants, and the log of links."""
    links = wrap_compiler(compiling=HANG_ONCE)
    builder = start_load()

    def is_sleeping():
        assert builder.poll() is None, builder.stdout.read()
        try:
            children = psutil.Process(builder.pid).children(recursive=True)
            return any(child.name() == "sleep" for child in children)
        except psutil.NoSuchProcess:
            return False

    wait_until(is_sleeping)
    return builder, psutil.Process(builder.pid).children(recursive=True), links


def test_the_rest_succeed_when_the_builder_is_killed(stuck, start_load, output):
    builder, descendants, links = stuck
    patient = "compiling.cache.LOCK_PATIENCE_SECONDS = 300; print('ready', flush=True)"
    others = [start_load(patient) for _ in range(3)]
    assert [other.stdout.readline() for other in others] == ["ready\n"] * 3
    builder.kill()
    assert [output(other) for other in others] == ["42"] * 3
    assert output(start_load()) == "42"
    assert len(links.read_text().split()) == 2
    wait_until(lambda: all(map(has_ended, descendants)))
    assert not list(compiling.cache_folder().rglob("*.tmp"))


def test_ctrl_c_leaves_no_process_and_no_half_build(stuck, output):
    builder, descendants, _ = stuck
    builder.send_signal(signal.SIGINT)
    assert output(builder, status=-signal.SIGINT).endswith("KeyboardInterrupt")
    wait_until(lambda: all(map(has_ended, descendants)))
    assert compiling.cache_usage() == (0, 0)


def test_a_builder_that_never_finishes_does_not_block_others(stuck, source, monkeypatch):
    monkeypatch.setattr(compiling.cache, "LOCK_PATIENCE_SECONDS", 0.1)
    assert compiling.load(source).answer() == 42


def test_threads_share_one_build(wrap_compiler, source):
    links = wrap_compiler()
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: compiling.load(source).answer(), range(4)))
    assert answers == [42] * 4
    assert len(links.read_text().split()) == 1


def test_rivals_agree_where_locks_do_not_work(wrap_compiler, source, monkeypatch):
    def no_locks(*args, **options):
        raise NotImplementedError("this file system has no flock")

    monkeypatch.setattr("filelock.FileLock", no_locks)
    links = wrap_compiler(
        compiling='while [ $(wc -l < "${0%/*}/links") -lt 2 ]; do sleep 0.05; done'
    )
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda _: compiling.load(source).answer(), range(2)))
    assert answers == [42] * 2
    assert len(links.read_text().split()) == 2
    assert compiling.cache_usage()[0] == 1
