import concurrent.futures as futures
import contextlib
import multiprocessing
import os
import pickle
import signal
import time

import numpy as np
import pytest
import xarray as xr

import symkin as sk
from symkin.run.workers import executors
from tests.experiments import EVERYTHING, lotka_volterra_study

pytestmark = pytest.mark.slow

BIRTHS = xr.DataArray(np.linspace(5, 15, 301), dims="run")
STUDY = {"times": 3, "seed": 1, "parameters": {"death": [1, 2, 3], "birth": BIRTHS, "scale": 0.1}}
EDGES = {"X": range(15)}


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        # Dask serves its status over HTTP even without a dashboard.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as connected:
        yield connected


@pytest.fixture(scope="module")
def process_pool():
    with futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def thread_pool():
    with futures.ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(params=["client", "process_pool", "thread_pool"])
def executor(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def on_progress(monkeypatch):
    """Calls a function of ours with the runs done, in place of drawing the bar."""

    def install(watch):
        bar = contextlib.nullcontext(watch)
        monkeypatch.setattr("symkin.run.driver.progress_bar", lambda *_: bar)

    return install


def test_each_dask_worker_builds_once_and_the_caller_not_at_all(
    client, birth_death, tmp_path, monkeypatch
):
    def use_cache(folder, dask_worker):
        os.environ["SYMKIN_CACHE_DIR"] = os.path.join(folder, str(dask_worker.name))

    expected = sk.simulate(birth_death, **STUDY)
    shared = sk.compiling.cache_folder()
    client.run(use_cache, str(tmp_path))
    monkeypatch.setenv("SYMKIN_CACHE_DIR", str(tmp_path / "caller"))
    try:
        assert sk.simulate(birth_death, executor=client, **STUDY) == expected
        assert list(client.run(lambda: sk.compiling.cache_usage()[0]).values()) == [1, 1]
        assert sk.compiling.cache_usage()[0] == 0
    finally:
        client.run(lambda: os.environ.update(SYMKIN_CACHE_DIR=str(shared)))


@pytest.mark.parametrize("threads", [None, 3])
def test_workers_give_the_local_numbers(executor, birth_death, threads):
    remote = {"executor": executor, "threads": threads, **STUDY}
    assert sk.simulate(birth_death, **remote) == sk.simulate(birth_death, **STUDY)
    local = sk.summarize(birth_death, histograms=EDGES, **STUDY)
    assert sk.summarize(birth_death, histograms=EDGES, **remote) == local


def test_summaries_are_reduced_on_the_workers(birth_death):
    sizes = []

    class Inline(futures.Executor):
        def submit(self, function, *arguments):
            future = futures.Future()
            future.set_result(function(*arguments))
            sizes.append(len(pickle.dumps(future.result())))
            return future

    summary = sk.summarize(birth_death, 1, runs=20_000, seed=1, executor=Inline())
    assert summary == sk.summarize(birth_death, 1, runs=20_000, seed=1)
    assert max(sizes) < 10_000


def test_a_workers_failure_is_explained(executor, birth_death):
    counts = xr.DataArray(np.where(np.arange(200) == 150, 2**53, 0), dims="run")
    options = {"parameters": {"death": 0, "birth": [0, 50]}, "initial": {"X": counts}, "seed": 1}
    with pytest.raises(sk.SimulationError, match=r"'X' would pass .* run 150 with birth = 50"):
        sk.simulate(birth_death, 1, executor=executor, **options)


def test_progress_counts_the_runs(executor, birth_death, on_progress):
    seen = []
    on_progress(seen.append)
    sk.simulate(birth_death, executor=executor, **STUDY)
    assert seen == sorted(seen)
    assert len(set(seen)) > 2
    assert seen[-1] == 903


def test_ctrl_c_frees_the_workers(executor, growth, on_progress):
    sk.compile(growth, "ssa")
    sk.simulate(growth, 1, runs=64, executor=executor)
    soon = time.monotonic() + 0.5

    def interrupt(_):
        if time.monotonic() > soon:
            raise KeyboardInterrupt

    on_progress(interrupt)
    with pytest.raises(KeyboardInterrupt):
        sk.simulate(growth, 100, runs=1000, executor=executor)
    # Both workers were in endless runs, so this returns only if they stopped.
    assert executor.submit(abs, -1).result(timeout=60) == 1


def test_a_killed_dask_worker_changes_nothing(client, birth_death, on_progress):
    options = {"runs": 2000, "seed": 1, "parameters": {"birth": 2000}}
    expected = sk.simulate(birth_death, 10, **options)
    victims = list(client.run(os.getpid).values())[:1]

    def kill_midway(done):
        if victims and 0 < done < 2000:
            os.kill(victims.pop(), signal.SIGKILL)

    on_progress(kill_midway)
    assert sk.simulate(birth_death, 10, executor=client, **options) == expected
    assert not victims


def test_an_executor_that_shuts_down_is_reported(growth, on_progress):
    with futures.ThreadPoolExecutor(1) as pool:
        on_progress(lambda _: pool.shutdown(wait=False, cancel_futures=True))
        with pytest.raises(sk.SimulationError, match="the executor cancelled the runs"):
            sk.simulate(growth, 100, runs=1000, executor=pool)


def test_a_worker_with_another_version_is_refused():
    task = executors.Task("0.0.0", b"", None, 1, None)
    with pytest.raises(sk.BuildError, match="the caller has 0.0.0"):
        executors.simulate_block(task, None)


def test_a_closed_client_is_refused(client, birth_death, nothing_compiled):
    with type(client)(client.scheduler.address, set_as_default=False) as other:
        wrapped = other.get_executor()
    for executor in other, wrapped:
        with pytest.raises(ValueError, match="Dask client is closed"):
            sk.simulate(birth_death, 1, executor=executor)


def test_a_client_that_closes_midway_is_reported(client, growth, on_progress, monkeypatch):
    monkeypatch.setattr(executors, "TASK_SECONDS", 0)
    with type(client)(client.scheduler.address, set_as_default=False) as other:
        on_progress(lambda _: other.close())
        with pytest.raises(sk.SimulationError, match="closed|shut down"):
            sk.simulate(growth, 100, runs=1000, executor=other)


def test_a_client_s_executor_is_fed_for_its_own_workers(client, birth_death, monkeypatch):
    monkeypatch.setattr(client, "nthreads", lambda workers=None: {"one": 5, "other": 3})
    monkeypatch.setattr("symkin.run.machine.cores", lambda: 1)
    wait, waiting = futures.wait, []

    def count_and_wait(pending, *options):
        waiting.append(len(pending))
        return wait(pending, *options)

    monkeypatch.setattr(futures, "wait", count_and_wait)
    result = sk.simulate(birth_death, executor=client.get_executor(), **STUDY)
    assert waiting[0] >= 8
    assert result == sk.simulate(birth_death, **STUDY)


@pytest.mark.filterwarnings("ignore::symkin.FailureWarning")
@pytest.mark.parametrize("function", [sk.simulate, sk.summarize])
def test_failed_runs_are_marked_as_on_threads(executor, function):
    model, options = lotka_volterra_study()
    outcome = function(model, executor=executor, **options)
    assert 0 < outcome.failed.sum() < outcome.runs
    assert outcome == function(model, **options)


def test_a_state_advances_as_on_threads(executor):
    states = (sk.compile(EVERYTHING).start(300, seed=1, executor=e) for e in (executor, None))
    ours, local = (state.advance(2).take(range(299, 99, -1)).advance(4) for state in states)
    assert (ours.counts == local.counts).all()
    assert (pickle.loads(pickle.dumps(ours)).advance(5).counts == local.advance(5).counts).all()
