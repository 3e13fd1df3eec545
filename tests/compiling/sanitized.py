"""The work that test_sanitizers.py does in a process with the sanitizers loaded."""

from unittest import mock

import numpy as np
import pytest
import sympy
import xarray

import symkin as sk
from symkin import compiling
from symkin.codegen import steppers

X, Y, C = sk.species("X Y C")
k, V, W = sk.parameters("k V W")
RUNS = {"runs": 37, "seed": 1, "threads": 1}  # which leave a vector part full
TIMES = [0.3, 1.0, 1.5]
TABLE = sk.interpolate([0, 0.4, 2], [1, 3, 2])
STEPS = sk.interpolate([0, 0.5, 0.7], [1, 0, 2], kind="step")


def featured(*, delays=False, continuous=False, scale=1):
    """Tables, a random start, and events: timed, periodic, delayed and set off by counts."""
    reactions = [
        sk.Reaction(0, X, scale * k * TABLE * (V if continuous else 1)),
        sk.Reaction(X, Y, propensity=X**2 / (10 + X) * (1 + STEPS)),
        sk.Reaction(Y, 0, 30),
    ]
    events = [
        sk.Event(sk.time >= 0.5, {k: 30}),
        sk.Event(25 * scale < X, {X: 10 * scale}),
        sk.Event(sk.every(0.125), {Y: sk.random.binomial(Y, 0.7), C: C + 1}),
        sk.Event(sk.every(0.3), {X: X + 2}, delay=sk.random.gamma(2, 0.2)),
    ]
    if delays:
        reactions.append(sk.Reaction(0, {Y: sk.random.geometric(0.3)}, 200, delay=0.6))
        reactions.append(sk.Reaction(X, Y, 1, delay=sk.random.exponential(0.5)))
    initial, parameters = {X: sk.random.poisson(20 * scale), Y: 0, C: 0}, {k: 20}
    if not continuous:
        return sk.Model(reactions, initial, parameters, events=events)
    # W is stiff, and V has a switch and a pulse.
    pulse = sympy.exp(-100 * (sk.time - 1) ** 2)
    sides = {V: sympy.Piecewise((1, V < 1.2), (2, True)) + pulse, W: 1e5 * (V - W)}
    events.append(sk.Event(V >= 2, {V: 1}))
    return sk.Model(
        reactions, initial, {**parameters, V: 1, W: 0}, derivatives=sides, events=events
    )


def simulating(model, **options):
    first = sk.simulate(model, TIMES, **RUNS, **options)
    copies = first.state.take(np.arange(41) // 3).advance(1.8, parameters={k: np.arange(41)})
    assert len(copies.advance(2.0)) == 41
    # About half of the runs end alone, and are then carried on beside the others.
    limit = {"on_failure": "mark", "max_firings": int(first.steps.median())}
    with pytest.warns(sk.FailureWarning):
        marked = sk.simulate(model, TIMES, **RUNS, **options, **limit)
    assert marked.state.take(np.arange(41) % 37).advance(2.0).failed.any()
    return first, first.resume([2.0])


def watching():
    model = featured(delays=True, continuous=True)
    results = simulating(model, stop=Y > 28, count_firings=True)
    assert len(np.unique(results[0].stop_times)) > 2
    return results


def in_tables(work):
    with mock.patch.object(steppers, "fits_in_lanes", lambda model: False):
        return work()


def leaping(model, method, tau):
    results = simulating(model, method=method, tau=tau, check=False)
    assert results[0].rejected.any()
    return results


def adapting():
    model = featured(scale=20_000)
    A, B = sk.species("A B")
    pair = sk.reversible(A, B, 1e5, 1e5)
    model = model.replace(reactions=[*model.reactions, *pair], initial={**model.initial, A: 1})
    results = simulating(model, method="adaptive", count_spared=True)
    assert results[0].implicit_leaps.any()
    return results


def solving(method, **features):
    model = featured(**features)
    events = [*model.events[:2], sk.Event(sk.every(0.4), {Y: sk.random.binomial(Y, 0.7)})]
    if method == "ode":
        events += [sk.Event(sk.every(0.3), {X: X + 2}, delay=0.2), *model.events[4:]]
    if method in ("lna", "moments"):
        del events[1]
    reactions = [*model.reactions, sk.Reaction(0, {Y: sk.random.binomial(3, 0.5)}, 5)]
    model = model.replace(reactions=reactions, events=events, initial={X: 20, Y: 0, C: 0})
    return [sk.solve(model, TIMES, method=method)]


def settling(method):
    """A steady state, an amount that runs out, and a point of a sweep that fails."""
    drain = sk.Reaction(X, Y, propensity=3 * X / (1e-6 + X))
    reactions = [drain, sk.Reaction(0, Y, propensity=sympy.sqrt(k)), sk.Reaction(Y, 0, 1)]
    model = sk.Model(reactions, {X: 20, Y: 0}, {k: 4})
    with pytest.warns(sk.FailureWarning):
        found = sk.solve(
            model, [1, np.inf], method=method, parameters={k: [4, -1]}, on_failure="mark"
        )
    np.testing.assert_allclose(found[Y][:, -1], [2, np.nan], rtol=1e-5)
    return [found]


def tracing():
    return [sk.trace(featured(delays=True, continuous=True), 1.5, seed=1, stop=C > 9)]


FEATURES = {
    "uniformized": lambda: simulating(featured(), stop=Y > 5, count_firings=True),
    "direct": lambda: simulating(featured(delays=True)),
    "continuous": watching,
    "trace": tracing,
    "tabled": lambda: in_tables(lambda: simulating(featured(delays=True))),
    "tabled continuous": lambda: in_tables(watching),
    "explicit": lambda: leaping(featured(continuous=True), "explicit", 0.25),
    "implicit": lambda: leaping(featured(), "taylor2-1-1", 0.25),
    "adaptive": adapting,
    "ode": lambda: solving("ode", continuous=True),
    "lna": lambda: solving("lna"),
    "moments": lambda: solving("moments"),
    "master": lambda: solving("master"),
    "steady lna": lambda: settling("lna"),
    "steady master": lambda: settling("master"),
}

culprit, top, bottom, onset, switched = sk.parameters("culprit top bottom onset switched")
UNFIT = {"inf": (1, 0), "nan": (0, 0), "negative": (-1, 1), "minus inf": (-1, 0)}


def spoilable(size, timed, count):
    """Reaction number `culprit` is multiplied by top/bottom from about the time `onset` on.

    Mass action learns of that by an event, and other laws from the count of C or from the time.
    """
    ring = [sk.species(f"S{i}") for i in range(max(size // 3, 2))]
    reactions = []
    for j in range(size):
        kind = j % 3 if j < 12 or j > size - 4 else 1
        due = [20 * onset <= C, switched > 0, onset <= (sk.time if timed else C / 20)][kind]
        factor = sympy.Piecewise((top / bottom, sympy.Eq(culprit, j) & due), (1, True))
        here, there = ring[j % len(ring)], ring[(j + 1) % len(ring)]
        if j == 0:
            reactions.append(sk.Reaction(0, C, propensity=20 * factor))
        elif kind == 1:
            reactions.append(sk.Reaction(here, there, factor))
        else:
            reactions.append(sk.Reaction(there, here, propensity=factor * there))
    return sk.Model(
        reactions,
        {C: 0, **dict.fromkeys(ring, count)},
        {culprit: -1, top: 1, bottom: 1, onset: 0, switched: 0},
        events=[sk.Event(sk.time >= onset, {switched: 1}, at_start=True)],
    )


def spoil(size, method, timed):
    """Each kind of unfit value, at the start and midway, in the first, last and any reaction."""
    generator = np.random.default_rng(size)
    model = spoilable(size, timed, 50_000 if method == "adaptive" else 50)
    options = {**RUNS, "method": method}
    if method not in ("ssa", "adaptive"):
        options |= {"tau": 0.05, "check": False}
    sound = sk.simulate(model, 2, **options)
    assert method != "adaptive" or sound.implicit_leaps.any()
    for j in {0, size - 1, *generator.integers(size, size=4).tolist()}:
        for above, below in UNFIT.values():
            for when in 0, generator.uniform(0.2, 0.6):
                values = {culprit: j, top: above, bottom: below, onset: when}
                with pytest.raises(sk.SimulationError, match="has the propensity") as caught:
                    sk.simulate(model, 2, parameters=values, **options)
                assert f"Eq(culprit, {j})" in str(caught.value)
            # A marked run shares its vector with sound ones, which must not notice.
            spoilt = np.arange(RUNS["runs"]) % 3 == 0
            sound = sk.simulate(model, 2, parameters=values | {culprit: -1}, **options)
            values[culprit] = xarray.DataArray(np.where(spoilt, j, -1), dims="run")
            with pytest.warns(sk.FailureWarning):
                marked = sk.simulate(model, 2, parameters=values, on_failure="mark", **options)
            assert not marked.failed[~spoilt].any()
            assert np.array_equal(marked.counts[~spoilt], sound.counts[~spoilt])


def overrun():
    source = """
from libc.stdlib cimport calloc
def peek(int place):
    return (<char*>calloc(place, 1))[place]
"""
    compiling.load(source).peek(8)
