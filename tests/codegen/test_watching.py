"""Stop conditions, counts of firings and traces."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_array_equal
from scipy import stats

import symkin as sk
from symkin.run import tracing
from tests.experiments import EVERYTHING
from tests.sampling import SMALLEST_P, assert_distribution, assert_mean, assert_variance

pytestmark = pytest.mark.slow

X, Y = sk.species("X Y")
death, growth, pairing, deadline, left = sk.parameters("death growth pairing deadline left")
MODEL = sk.Model(
    [
        sk.Reaction(X, 0, death, name="decay"),
        sk.Reaction(Y, 2 * Y, growth),
        sk.Reaction(2 * X, Y, pairing),
        sk.Reaction(2 * X, Y, pairing),
    ],
    {X: 20, Y: 1},
    {death: 1, growth: 0, pairing: 0, deadline: 1e9},
    observables={"left": X / 20, "clock": sk.time},
)
STOP = sympy.Eq(left, 0) | (Y >= 1000) | (sk.time >= deadline)
WATCHED = {"stop": STOP, "count_firings": True}


def test_the_time_to_extinction_is_a_sum_of_exponentials(any_stepper):
    result = sk.simulate(MODEL, [3, 50], runs=40_000, seed=1, **WATCHED, **any_stepper)
    means = 1 / np.arange(1, 21)
    assert result.stop_times.dims == ("run",)
    assert_mean(result.stop_times, means.sum())
    assert_variance(result.stop_times, means @ means)
    assert_array_equal(result[X].sel(time=3) == 0, result.stop_times <= 3)
    assert_array_equal(result["clock"], np.minimum(result.stop_times.values[:, None], [3, 50]))


def test_a_stopped_run_does_nothing_more(any_stepper):
    """Unstopped, Y would grow by e**1000000."""
    given = {death: 0, growth: 1}
    result = sk.simulate(
        MODEL, [50, 1e6], runs=500, seed=2, parameters=given, **WATCHED, **any_stepper
    )
    assert (result[Y] == 1000).all()
    assert (result.firings == 999).all()
    assert_mean(result.stop_times, (1 / np.arange(1, 1000)).sum())


def test_stops_at_the_start_by_the_clock_and_never(any_stepper):
    given = {death: 0.1, deadline: [0, 0.75, 9]}
    result = sk.simulate(
        MODEL, [0.5, 1], runs=3000, seed=3, parameters=given, **WATCHED, **any_stepper
    )
    assert_array_equal(result.stop_times, np.repeat([[0], [0.75], [np.nan]], 3000, axis=1))
    assert (result[X][0] == 20).all()
    assert_distribution(result[X][1, :, 1], stats.binom(20, np.exp(-0.075)))


def test_a_summary_counts_stops_and_firings():
    options = {"runs": 3000, "seed": 4, "parameters": {death: [1, 2]}, **WATCHED}
    result, summary = sk.simulate(MODEL, 4, **options), sk.summarize(MODEL, 4, **options)
    assert summary.stopped.dims == ("death", "time")
    assert_array_equal(summary.stopped, (result[X] == 0).sum("run"))
    assert summary.fired.equals(result.fired.sum("run"))


@pytest.mark.parametrize("stop", [None, STOP])
def test_counts_follow_from_the_firings(any_stepper, stop):
    options = {"parameters": {growth: 0.2, pairing: 1e-4}, "initial": {X: 1500}, **any_stepper}
    result = sk.simulate(MODEL, 2, runs=70, seed=5, stop=stop, count_firings=True, **options)
    fired = result.fired
    assert (fired.dims, fired.dtype) == (("run", "time", "reaction"), np.int64)
    assert fired.reaction.values.tolist() == ["decay", "Y -> 2 Y", "2 X -> Y", "2 X -> Y #2"]
    assert_array_equal(
        result.counts, [1500, 1] + fired.values @ [[-1, 0], [0, 1], [-2, 1], [-2, 1]]
    )
    assert_array_equal(fired[:, -1].sum("reaction"), result.firings)
    assert_mean(fired[:, -1, 2].values - fired[:, -1, 3].values, 0)
    assert fired[:, -1].min() > 0


def test_what_was_not_asked_for_or_cannot_be_watched_is_named():
    result = sk.simulate(MODEL, 1, count_firings=True)
    with pytest.raises(
        AttributeError, match="no .stop_times, since the runs were made without stop="
    ):
        _ = result.stop_times
    for option, given in WATCHED.items():
        with pytest.raises(ValueError, match=f"the tr-tr method does not support {option}="):
            sk.simulate(MODEL, 1, method="tr-tr", tau=0.1, **{option: given})
    for stop, message in [
        (sk.species("x") > 1, "stop uses 'x', which is not a species.*did you mean 'X'"),
        (X == 0, r"stop is always False; .* sympy.Eq\(a, b\)"),
        ("X < 1", "stop must be a SymPy condition"),
        (sk.every(1), "stop uses sk.every"),
        (sk.random.poisson(3) < X, "stop uses the random draw"),
    ]:
        with pytest.raises(ValueError, match=message):
            sk.simulate(MODEL, 1, stop=stop)
    with pytest.raises(TypeError, match="count_firings must be True or False"):
        sk.simulate(MODEL, 1, count_firings="yes")


@pytest.mark.parametrize("tabled", [False, True])
def test_the_waiting_times_of_a_trace_are_exponential(request, tabled):
    if tabled:
        request.getfixturevalue("forced")
    table = sk.trace(MODEL, 100, seed=6, start=1, initial={X: 20_000}, stop=STOP)
    assert table.columns.tolist() == ["time", "cause", "X", "Y"]
    assert table.cause.tolist() == ["start"] + ["decay"] * 20_000
    assert table.X.tolist() == list(range(20_000, -1, -1))
    assert table.time[0] == 1
    assert stats.kstest(np.diff(table.time) * table.X[:-1], "expon").pvalue > SMALLEST_P


def test_a_trace_has_a_row_for_each_delivery_and_event():
    table = sk.trace(EVERYTHING, 6, seed=7)
    times = dict(iter(table.groupby("cause", observed=True).time))
    begun, ended = times["transcribe"].values, times["transcribe (delayed)"].values
    assert_array_equal(ended, begun[begun <= 4.5] + 1.5)
    assert times["when every(0.5)"].tolist() == (np.arange(1, 13) / 2).tolist()
    changes = table.M.diff().groupby(table.cause, observed=True).unique().map(list)
    assert [changes[c] for c in ("transcribe", "transcribe (delayed)", "M -> 0")] == [
        [0],
        [1],
        [-1],
    ]
    assert table.time.is_monotonic_increasing


def test_the_limit_of_a_trace(monkeypatch):
    whole = sk.trace(MODEL, 100, stop=STOP)
    monkeypatch.setattr(tracing, "FIRST_BYTES", 64)
    assert sk.trace(MODEL, 100, seed=whole.attrs["seed"], stop=STOP, limit=21).equals(whole)
    with pytest.raises(sk.SimulationError, match="the trace would pass its limit of 20 rows"):
        sk.trace(MODEL, 100, stop=STOP, limit=20)
    with pytest.raises(ValueError, match="one run, so it takes one value for 'death'"):
        sk.trace(MODEL, 1, parameters={death: [1, 2]})
    with pytest.raises(ValueError, match="must not be before the start"):
        sk.trace(MODEL, 1, start=2)
