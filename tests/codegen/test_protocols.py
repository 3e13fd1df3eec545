"""sk.every and sk.interpolate."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import symkin as sk
from tests.experiments import PROTOCOL
from tests.sampling import assert_distribution, assert_mean

pytestmark = pytest.mark.slow

X, Y = sk.species("X Y")
gain, crossed = sk.parameters("gain crossed")


def check_periodic_triggers(options):
    def doses(times, period, first, **more):
        given = {"period": period, "first": first}
        return sk.simulate(PROTOCOL, times, parameters=given, **more, **options).counts[0]

    assert doses([1000.05], 0.1, 0.1).sel(species="doses") == 10_000
    # An output sees the dose that is due at its time, whichever way the two were rounded.
    grid = np.round(np.arange(50) * 0.1, 1)
    assert doses(grid, 0.1, 0).sel(species="doses").values.tolist() == list(range(1, 51))
    assert doses([0.7, 0.79], 0.1, -5, start=0.7).sel(species="doses").values.tolist() == [1, 1]
    # The third dose comes at t = 4.5, and the gate is looked at only at the periodic trigger.
    assert doses([4.9, 7.5], 2, 0.5).sel(species="gated").values.tolist() == [0, 3]
    for period in 0, -1, 1e-300:
        with pytest.raises(sk.SimulationError, match=f"'dose' .* has the period {period:g} at"):
            doses([2], period, 1)


def test_periodic_triggers_come_on_time(any_stepper):
    check_periodic_triggers(any_stepper)


def test_periodic_triggers_stop_a_fixed_step():
    check_periodic_triggers({"method": "explicit", "tau": 0.3})


def driven(times, values):
    ramp, stairs = sk.interpolate(times, values), sk.interpolate(times, values, kind="step")
    return sk.Model(
        [sk.Reaction(0, X, gain * ramp), sk.Reaction(0, Y, gain * stairs)],
        {},
        {gain: 1, crossed: -1},
        observables={"ramp": ramp, "stairs": stairs},
        events=[sk.Event(ramp > 1000, {crossed: sk.time})],
    )


def uneven(rows):
    random = np.random.default_rng(rows)
    times = np.sort(random.uniform(1, 9, rows))
    return times, random.exponential(5, rows) * (1 + np.sin(times))


@pytest.mark.parametrize("rows", [1, 10, 100_000])
def test_births_from_a_table_are_poisson_with_its_integral(any_stepper, rows):
    times, values = uneven(rows)
    result = sk.simulate(driven(times, values), [10], runs=1000, seed=1, **any_stepper)
    ends = values[0] * times[0] + values[-1] * (10 - times[-1])
    gaps = np.diff(times)
    assert_distribution(result[X], stats.poisson(ends + gaps @ (values[1:] + values[:-1]) / 2))
    assert_distribution(result[Y], stats.poisson(ends + gaps @ values[:-1]))


def test_the_length_of_a_table_is_not_compiled():
    assert sk.generate(driven(*uneven(100_000))) == sk.generate(driven(*uneven(10)))


@pytest.mark.parametrize("scale", [1, 1e4])
def test_a_spike_in_one_row_of_many_is_not_stepped_over(any_stepper, scale):
    times, values = np.linspace(0, 100, 100_001), np.zeros(100_001)
    values[70_001] = 4000
    options = {"runs": 200, "seed": 2, "parameters": {gain: scale}, "record": [X, Y, crossed]}
    result = sk.simulate(driven(times, values), [100], **options, **any_stepper)
    assert_mean(result[X], 4 * scale)
    assert_mean(result[Y], 4 * scale)
    assert_allclose(result[crossed], 70.00025, rtol=1e-12)


def test_observables_and_single_leaps_read_a_table():
    table = pd.DataFrame({"t": [1, 2, 4], "level": [10.0, 30.0, 0.0]}, index=[7, 5, 3])
    model, times = driven(table.t, table.level), [0, 1, 1.5, 2, 3, 4, 5]
    stepper = sk.Stepper(model, "explicit")
    result = stepper.simulate(times, tau=0.01, runs=2000, seed=3)
    assert result["ramp"][0].values.tolist() == [10, 10, 20, 30, 15, 0, 0]
    assert result["stairs"][0].values.tolist() == [10, 10, 10, 30, 30, 0, 0]
    assert_allclose(stepper.step([0, 0], 0.1, [0, 0], time=3), [1.5, 3])
    assert_mean(result[X][:, -1], 10 + 20 + 30 + 0.01 * 10 / 2)  # with the error of Euler's rule
