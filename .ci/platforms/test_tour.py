"""What users do, on a platform that the test suite does not run on. Each stepper costs a build."""

import math
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import sympy
from scipy import stats

import symkin as sk
from symkin import compiling
from tests.conftest import any_stepper, forced  # noqa: F401
from tests.sampling import assert_distribution, assert_mean, assert_variance

X, Y = sk.species("X Y")
k = sk.parameters("k")
# From nothing, X is Poisson with mean k * FILLED at time 1.
BIRTH_DEATH = sk.Model([sk.Reaction(0, X, k), sk.Reaction(X, 0, 1)], {X: 0}, {k: 50})
FILLED = 1 - math.exp(-1)
RUNS = 20_000


def final(model, **options):
    return sk.simulate(model, [1], **{"runs": RUNS, "seed": 1, **options})["X"].values.ravel()


def test_stepper_has_the_exact_distribution(any_stepper):  # noqa: F811
    assert_distribution(final(BIRTH_DEATH, **any_stepper), stats.poisson(50 * FILLED))


@pytest.mark.parametrize("rate", [0.5, 50, 1e12])
def test_one_leap_is_poisson(rate):
    sample = final(BIRTH_DEATH, method="explicit", tau=1, parameters={k: rate}, check=False)
    # SciPy has no quantiles for a mean that 32 bits cannot hold.
    if rate < 2**31:
        assert_distribution(sample, stats.poisson(rate))
    assert_mean(sample, rate)
    assert_variance(sample, rate)


def test_adaptive_leaps_over_counts_beyond_32_bits():
    sample = final(BIRTH_DEATH, method="adaptive", parameters={k: 1e12}, initial={X: 10**12})
    assert_mean(sample, 1e12)
    # The method is approximate, to its default tolerance.
    assert sample.std() == pytest.approx(math.sqrt(1e12 * (1 - math.exp(-2))), rel=0.05)


def test_time_an_event_and_a_draw():
    halving = sk.Event(sk.time >= 0.5, {X: sk.random.binomial(X, 0.5)})
    source = sk.Reaction(0, X, propensity=k * sympy.cos(sk.time))
    model = sk.Model([source], {X: 0}, {k: 50}, events=[halving])
    assert_distribution(final(model), stats.poisson(50 * (math.sin(1) - math.sin(0.5) / 2)))


@pytest.mark.parametrize("method", ["ode", "lna", "moments", "master"])
def test_solving(method):
    solution = sk.solve(BIRTH_DEATH, [1], method=method)
    assert solution["X"].item() == pytest.approx(50 * FILLED, rel=1e-4)
    assert method == "ode" or solution.var()["X"].item() == pytest.approx(50 * FILLED, rel=1e-4)


def test_threads_and_a_process_pool_repeat_the_runs():
    alone = final(BIRTH_DEATH, threads=1)
    np.testing.assert_array_equal(final(BIRTH_DEATH, threads=2), alone)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(final(BIRTH_DEATH, executor=pool), alone)


def test_saving_over_a_file_and_loading(tmp_path):
    path = tmp_path / "données 1.nc"
    for seed in (1, 2**100):
        result = sk.simulate(BIRTH_DEATH, 1, runs=10, seed=seed)
        result.save(path)
        loaded = sk.load_result(path)
        assert loaded.counts.equals(result.counts) and loaded.seed == seed
    assert os.listdir(tmp_path) == [path.name]


def test_the_command_line_needs_no_compiler_once_the_cache_is_warm(tmp_path):
    expected = sk.simulate(sk.models.schlogl(), 0.1, runs=8, seed=1)
    arguments = ["run", "schlogl", "--until", "0.1", "--runs", "8", "--seed", "1"]
    command = [sys.executable, "-m", "symkin", *arguments, "--output", tmp_path / "runs.nc"]
    subprocess.run(command, env={**os.environ, "CC": "no-such-compiler"}, check=True)
    assert sk.load_result(tmp_path / "runs.nc").counts.equals(expected.counts)


def test_lanes_are_vectors():
    module = compiling.load('cdef extern from "lanes.h":\n    int LANES\nlanes = LANES\n')
    assert module.lanes >= 2
