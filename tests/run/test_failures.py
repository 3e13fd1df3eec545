import re
import warnings

import numpy as np
import pytest
import sympy
import xarray as xr

import symkin as sk
from symkin.codegen.job import Status
from symkin.run.failures import explain
from symkin.run.job import Failure
from symkin.run.options.request import read_request
from symkin.run.step_warnings import warn_if_retried

X = sk.species("X")
# With four molecules and one long leap, many runs overshoot zero.
SCARCE = {"method": "explicit", "tau": 0.9, "runs": 200, "seed": 1, "initial": {"S1": 4, "S2": 0}}
SCARCE["parameters"] = {"c2": 0}


def settings_of(model, method="ssa", **options):
    return read_request(model, sk.methods.resolve(method), 1, {"seed": 5, **options}).settings


def test_a_bad_propensity_names_the_reaction_the_run_and_the_state():
    room, speed = sk.parameters("room speed")
    model = sk.Model(
        [sk.Reaction(0, X, propensity=speed * (room - X), name="fill")], {}, {room: 3, speed: 1}
    )
    rooms = xr.DataArray(np.where(np.arange(100) == 77, 2.5, 3), dims="run")
    with pytest.raises(sk.SimulationError) as raised:
        sk.simulate(model, 100, seed=4, threads=2, parameters={speed: [0, 2], room: rooms})
    assert re.match(
        r"reaction 'fill' \(0 -> X\) has the propensity .* = -1 at time \d\S* in run 77 "
        r"with speed = 2.0, room = 2.5, in the state X = 3 \(seed 4\)",
        str(raised.value),
    )


def test_a_count_may_not_pass_the_exact_range(birth_death):
    with pytest.raises(sk.SimulationError, match=r"count of 'X' would pass 2\*\*53"):
        sk.simulate(birth_death, 10, seed=1, initial={X: 2**53 - 2}, parameters={"death": 0})


@pytest.mark.parametrize(
    ("status", "culprit", "words"),
    [
        (Status.BAD_ASSIGNMENT, 0, "event 'halve' (when X > 4) would assign 2.5"),
        (Status.EVENT_CASCADE, 0, "event 'halve' (when X > 4) is still due"),
        (Status.STALLED, 0, "event 'halve' (when X > 4) keeps time from advancing"),
        (Status.STALLED, -1, "the model blows up"),
    ],
)
def test_each_status_is_explained(status, culprit, words):
    model = sk.Model([sk.Reaction(0, X, 1)], {}, events=[sk.Event(X > 4, {X: X / 2}, name="halve")])
    error = explain(Failure(status, 0, 3, culprit, 0.25, 2.5, np.array([5.0])), settings_of(model))
    assert isinstance(error, sk.SimulationError)
    assert str(error).startswith(words)
    assert "at time 0.25 in run 3, in the state X = 5 (seed 5)" in str(error)


def test_a_large_state_is_cut_to_what_matters():
    species = sk.species("S:1000")
    reaction = sk.Reaction(species[500], 0, propensity=sympy.log(species[600]))
    settings = settings_of(sk.Model([reaction], dict.fromkeys(species, 0)))
    message = str(explain(Failure(Status.BAD_PROPENSITY, 0, 0, 0, 0, -1, np.arange(1e3)), settings))
    assert "the state S600 = 600, S500 = 500, S999 = 999," in message
    assert "and 988 more species" in message


@pytest.mark.parametrize("function", [sk.simulate, sk.summarize])
def test_retried_leaps_give_one_warning_at_the_callers_line(function):
    with pytest.warns(sk.StepSizeWarning) as caught:
        result = function(sk.models.isomerization(), 1.8, **SCARCE)
    (warning,) = caught
    retried = int(result.retried if function is sk.summarize else (result.rejected > 0).sum())
    assert f"'explicit' with tau = 0.9 had failed leaps in {retried} of 200" in str(warning.message)
    assert warning.filename == __file__


def test_a_failed_leap_can_raise():
    with pytest.raises(sk.SimulationError, match=r"leap of 0.9 by method 'explicit'.*S1 = \d"):
        sk.simulate(sk.models.isomerization(), 1.8, on_failure="raise", **SCARCE)


@pytest.mark.parametrize("c1", [9, [0.1, 9, 0.2]])
def test_an_unstable_step_is_warned_of_once(c1):
    options = {"method": "explicit", "tau": 0.5, "runs": 20, "seed": 1, "parameters": {"c1": c1}}
    with pytest.warns(sk.StepSizeWarning, match="unstable") as caught:
        result = sk.simulate(sk.models.isomerization(), 10, **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert (result.rejected > 0).sum() > 10


@pytest.mark.filterwarnings("error")
def test_stability_is_judged_by_the_leaps_taken():
    result = sk.simulate(sk.models.isomerization(), [0.1, 0.2], method="explicit", tau=50, seed=1)
    assert result.steps == 2


@pytest.mark.parametrize(
    ("runs", "retried", "words"),
    [
        (1000, [10, 10, 10], None),
        (1000, [11, 11, 9], "31 of 3,000 runs"),
        (1000, [0, 11, 0], "11 of 1,000 runs with c1 = 1.0"),
        (50, [0, 1, 0], None),
    ],
)
def test_the_warning_begins_above_one_percent(runs, retried, words):
    options = {"tau": 0.1, "runs": runs, "parameters": {"c1": range(3)}}
    settings = settings_of(sk.models.isomerization(), "explicit", **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_if_retried(settings, np.array(retried))
    assert [words in str(warning.message) for warning in caught] == [True] * (words is not None)
