"""Times that differ only by rounding are one instant; and events that are many, or too close."""

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin import limits
from tests.tiers import sampled

X = sk.species("X")
t = sk.time
a, b, c, lag, digits, dose = sk.parameters("a b c lag digits dose")
# In doubles, 3 * 0.1 is above 0.3, and 3 * 0.3 is below 0.9.
ROUNDINGS = [{a: 0.1, b: 0.3, c: 0.3}, {a: 0.3, b: 0.9, c: 0.9}, {a: 0.1, b: 0.3, c: 3 * 0.1}]
# Each condition, and how often it fires up to the time 30 a.
COUNTED = {
    "both": (sk.every(a) & sk.every(b), 10),
    "up_to": (sk.every(a) & (t <= c), 3),
    "before": (sk.every(a) & (t < c), 2),
    "since": (sk.every(a) & (t >= c), 28),
    "after": (sk.every(a) & (t > c), 27),
    "at": (sk.every(a) & sympy.Eq(t, c), 1),
    "except_at": (sk.every(a) & sympy.Ne(t, c), 29),
    "scaled": (sk.every(a) & (t / c <= 2), 6),
    "between": ((t >= 3 * a) & (t <= c), 1),
    "never": ((t > 3 * a) & (t < c), 0),
}
METHODS = sampled(["ssa", "adaptive", "tabled", "explicit", "ode", "master"], ["ssa"])


@pytest.fixture
def final(request, method):
    """A function that gives a model's last values of some parameters."""
    if method == "tabled":
        request.getfixturevalue("forced")

    def values(model, end, names, **options):
        if method in ("ode", "master"):
            result = sk.solve(model, [end], method=method, record=names, **options)
        else:
            options |= {"method": "ssa" if method == "tabled" else method, "runs": 9, "seed": 1}
            options |= {"tau": 0.07, "check": False} if method == "explicit" else {}
            result = sk.simulate(model, [end], record=names, **options)
        return [np.unique(result[name]).item() for name in names]

    return values


def with_events(events, parameters):
    reactions = [sk.Reaction(0, X, 5), sk.Reaction(X, 0, 1)]
    return sk.Model(reactions, {X: 0}, {**ROUNDINGS[0], **parameters}, events=events)


def appending(digit, when, **options):
    return sk.Event(when, {digits: 10 * digits + digit}, values_at_trigger=False, **options)


def coinciding():
    counters = [sk.parameters(name) for name in COUNTED]
    events = [sk.Event(COUNTED[n.name][0], {n: n + 1}) for n in counters]
    table = sk.interpolate([0, 0.9], [1, 2], kind="step")
    events += [
        appending(7, t > c),
        appending(1, sk.every(a) & (t > 2.5 * a) & (t < 3.5 * a)),
        appending(2, t >= c),
        appending(3, t >= a, delay=2 * a),
        appending(4, sk.every(b) & (t < 1.5 * b)),
        appending(5, t >= 3 * a),
        appending(6, t >= 2 * a, delay=a),
        sk.Event(sk.every(0.3) & (t < 1), {dose: 10 * dose + table}),
    ]
    return with_events(events, dict.fromkeys([*counters, digits, dose], 0))


@pytest.mark.parametrize("method", METHODS)
def test_times_that_differ_by_rounding_are_one_instant(method, final):
    model, counts = coinciding(), [count for _, count in COUNTED.values()]
    order = 1234567
    if method == "master":  # which takes no delays
        model, order = model.replace(events=[e for e in model.events if e.delay is None]), 12457
    for values in ROUNDINGS:
        found = final(model, 30 * values[a], [*COUNTED, "digits", "dose"], parameters=values)
        assert found == [*counts, order, 112]


def test_an_instant_is_whole_at_an_output_and_is_not_repeated_by_resuming():
    names = [X, digits, *COUNTED]
    for values in ROUNDINGS:
        for end in values[b], 3 * values[a]:
            first = sk.simulate(coinciding(), [end], parameters=values, record=names, seed=1)
            later = first.resume([30 * values[a]])
            assert (first["digits"] == 1234567).all() and (later["digits"] == 1234567).all()
            assert all((later[name] == count).all() for name, (_, count) in COUNTED.items())


def periodic():
    return with_events([sk.Event(sk.every(a, first=b), {dose: dose + 1})], {dose: 0})


def test_a_period_counted_from_a_negative_time_keeps_to_the_outputs():
    times = np.arange(-3, 10) / 10
    result = sk.simulate(periodic(), times, start=-10, parameters={b: -10}, record=[dose], seed=1)
    assert result["dose"].values.ravel().tolist() == list(range(98, 111))


@pytest.mark.parametrize("method", METHODS)
def test_a_period_that_cannot_move_the_clock_is_refused(method, final):
    with pytest.raises(sk.SimulationError, match="period 1e-20.*long enough for the clock"):
        final(periodic(), 1, ["dose"], parameters={a: 1e-20, b: 1e-20})
    assert final(periodic(), 1e-18, ["dose"], parameters={a: 1e-20, b: 1e-20}) == [100]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ssa", "tabled", "explicit"])
@pytest.mark.parametrize(
    "events",
    [
        [
            sk.Event(dose < 1, {dose: 1}, delay=lag, at_start=True),
            sk.Event(dose >= 1, {dose: 0}),
        ],
        [sk.Event(t >= dose + lag, {dose: t})],
    ],
    ids=["delay", "condition"],
)
def test_events_that_come_again_without_moving_the_clock_are_refused(events, method, final):
    with pytest.raises(sk.SimulationError, match="keeps time from advancing"):
        final(with_events(events, {dose: 0, lag: 1e-20}), 1, ["dose"])


def dosing(count, when=lambda i: t >= i + 1):
    return with_events([sk.Event(when(i), {dose: dose + i}) for i in range(count)], {dose: 0})


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ssa", "adaptive", "ode"])
def test_a_long_dosing_table(method, final):
    assert final(dosing(1000), 500, ["dose"]) == [sum(range(500))]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ssa", "adaptive"])
@pytest.mark.parametrize("when", [lambda i: t >= i, lambda i: i <= X, lambda i: sk.every(i + 1)])
def test_many_events_of_one_form_are_rows_of_tables_and_not_code(when, method):
    def statements(count):
        lines = sk.generate(dosing(count, when), method).splitlines()
        return sum(not line.endswith(",") for line in lines)

    assert statements(1500) == statements(700)


def test_the_limit_on_events(monkeypatch):
    monkeypatch.setattr(limits, "EVENTS", 3)
    assert len(dosing(3).events) == 3
    with pytest.raises(sk.ModelError, match="4 events; the limit is 3"):
        dosing(4)
