"""Delayed reactions and events, against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import symkin as sk
from symkin import limits
from tests.experiments import DELAYED_EVENTS, FIRINGS, A, B, G, M, X
from tests.sampling import SMALLEST_P, assert_distribution, assert_mean

pytestmark = pytest.mark.slow


def test_nothing_appears_before_the_delay_and_then_a_poisson_count(any_stepper):
    times = [3, 3.2, 4, 9]
    result = sk.simulate(
        FIRINGS, times, runs=10_000, seed=1, parameters={"made": 20}, **any_stepper
    )
    assert not result[M].sel(time=3).any()
    for t in times[1:]:
        assert_distribution(result[M].sel(time=t), stats.poisson(20 * (1 - math.exp(3 - t))))


def test_random_delays_overtake_each_other_and_fixed_ones(any_stepper):
    given = {"spread": 50, "made": 20, "wait": 1}
    result = sk.simulate(FIRINGS, [0.5, 3], runs=10_000, seed=2, parameters=given, **any_stepper)
    for t in result.times:
        # The integral of the delay's distribution function.
        assert_distribution(
            result[G].sel(time=t), stats.poisson(50 * (t - 1 + (1 + t) * math.exp(-2 * t)))
        )
    assert_distribution(result[M].sel(time=3), stats.poisson(20 * (1 - math.exp(-2))))


def test_what_is_used_up_net_goes_at_once_and_what_is_made_net_waits(any_stepper):
    """A -> poisson(2) A + 3 B. Before any delay is over, A goes only by drawing 0."""
    options = {"parameters": {"splits": 2}, "initial": {A: 100}, **any_stepper}
    result = sk.simulate(FIRINGS, [3, 3.5], runs=4000, seed=3, **options)
    dying = 2 * math.exp(-2)
    assert_distribution(result[A][:, 0], stats.binom(100, math.exp(-3 * dying)))
    assert not result[B][:, 0].any()
    assert_mean(result[B][:, 1], 3 * 2 * 100 * (1 - math.exp(-0.5 * dying)) / dying)


def test_a_delay_of_zero_is_none_and_a_negative_one_is_refused(any_stepper):
    options = {"runs": 10_000, "seed": 4, **any_stepper}
    result = sk.simulate(FIRINGS, [1], parameters={"made": 20, "wait": 0}, **options)
    assert_distribution(result[M], stats.poisson(20 * (1 - math.exp(-1))))
    with pytest.raises(sk.SimulationError, match="'transcribe' .* has the delay wait = -1 at time"):
        sk.simulate(FIRINGS, [1], parameters={"made": 20, "wait": -1}, **options)
    with pytest.raises(sk.SimulationError, match="event when .* has the delay lag = -1 at time 2 "):
        sk.simulate(DELAYED_EVENTS, [3], parameters={"lag": -1}, **options)


def test_the_limit_on_waiting_delays(any_stepper):
    def waiting(share):
        given = {"made": share * limits.WAITING_DELAYS}
        return sk.simulate(FIRINGS, [1], seed=5, parameters=given, **any_stepper).firings.item()

    assert 0.99 * limits.WAITING_DELAYS < waiting(0.995) <= limits.WAITING_DELAYS
    with pytest.raises(
        sk.SimulationError, match="'transcribe' .* add to 1,000,000 delays that are"
    ):
        waiting(1.005)


def check_delayed_events(options):
    """The pulse lasts from t = 2 to t = 4."""
    names = ["early", "late", "brief", "doses"]
    given = {"lag": [0, 1.5, 2.5]}
    result = sk.simulate(DELAYED_EVENTS, [3.4, 7], parameters=given, record=names, **options)
    assert result["early"][:, 0].values.tolist() == [[2, 2], [-1, 2], [-1, 2]]
    assert result["late"][:, 0].values.tolist() == [[2, 2], [-1, 3], [-1, 4]]
    assert result["brief"][:, 0, 1].values.tolist() == [2, 3.5, -1]
    # Several turns of one event wait at once. Those of t = 1, 2 and 3 have come by t = 7.
    assert (result["doses"] == [0, 4 + 5 + 6]).all()

    names, given = ["woke", "slept", X], {"rate": 10}
    result = sk.simulate(
        DELAYED_EVENTS, [5.5, 60], runs=4000, seed=6, parameters=given, record=names, **options
    )
    slept = result["slept"][:, 1].values
    assert stats.kstest(slept, stats.expon(scale=2).cdf).pvalue > SMALLEST_P
    assert_allclose(result["woke"][:, 1], 2 + slept, rtol=1e-14)
    assert_array_equal(result["woke"][:, 0] > 0, slept <= 3.5)
    assert_mean(result[X][:, 0], 10 * (1 - np.exp(-5.5)) + 10 * (1 - np.exp(-1)))


def test_delayed_events_have_the_meaning_of_sbml(any_stepper):
    check_delayed_events(any_stepper)


def test_delayed_events_stop_a_fixed_step():
    check_delayed_events({"method": "trapezoidal", "tau": 0.07})
