"""Models that several files of tests share, since each costs a build.

The parts of a model do not touch, and are idle until a parameter wakes them.
"""

import numpy as np
import sympy
import xarray as xr

import symkin as sk

P, M, G, A, B, X, lost, doses, gated, ticks = sk.species("P M G A B X lost doses gated ticks")
bursts, p, less, made, wait, spread, splits = sk.parameters("bursts p less made wait spread splits")
birth, kept_share, cycle, period, first = sk.parameters("birth kept_share cycle period first")


def _firings():
    return sk.Model(
        [
            sk.Reaction(0, {P: sk.random.geometric(p) - less}, bursts, name="burst"),
            sk.Reaction(P, 0, 1),
            sk.Reaction(0, M, made, delay=wait, name="transcribe"),
            sk.Reaction(M, 0, 1),
            sk.Reaction(0, G, spread, delay=sk.random.gamma(2, 0.5)),
            sk.Reaction(A, {A: sk.random.poisson(2), B: 3}, splits, delay=wait),
        ],
        {P: 0, M: 0, G: 0, A: 0, B: 0},
        {bursts: 0, p: 0.25, less: 1, made: 0, wait: 3, spread: 0, splits: 0},
    )


def _protocol():
    kept = sk.random.binomial(X, kept_share)
    return sk.Model(
        [sk.Reaction(0, X, birth)],
        {X: 0, lost: 0, doses: 0, gated: 0},
        {birth: 0, kept_share: 0.5, cycle: 1, period: 1e9, first: 1e9},
        events=[
            sk.Event(sk.every(cycle), {X: kept, lost: lost + X - kept}, name="divide"),
            sk.Event(sk.every(period, first=first), {doses: doses + 1}, name="dose"),
            sk.Event(sk.every(cycle) & (doses >= 3), {gated: gated + 1}),
        ],
    )


early, late, brief, rate, lag, woke, slept = sk.parameters("early late brief rate lag woke slept")


def _delayed_events():
    """`ticks` counts the whole units of time, and is 2 or 3 while the pulse lasts."""
    pulse, nap = (ticks >= 2) & (ticks < 4), sk.random.exponential(2)
    return sk.Model(
        [sk.Reaction(0, X, rate), sk.Reaction(X, 0, 1)],
        {X: 0, ticks: 0, doses: 0},
        {early: -1, late: -1, brief: -1, rate: 0, lag: 2.5, woke: -1, slept: -1},
        events=[
            sk.Event(sk.every(1), {ticks: ticks + 1}),
            sk.Event(pulse, {early: ticks}, delay=lag, values_at_trigger=True),
            sk.Event(pulse, {late: ticks, rate: 2 * rate}, delay=lag),
            sk.Event(pulse, {brief: sk.time}, delay=lag, persistent=False),
            sk.Event(pulse, {woke: sk.time, slept: nap}, delay=nap),
            sk.Event(sk.every(1), {doses: doses + ticks}, delay=3.25),
        ],
    )


def _everything():
    """Each run draws a rate, which an event doubles for good when M first passes 5."""
    drive = sk.interpolate([0, 100], [1, 1.5]) * sympy.Piecewise((1, sk.time < 50), (0, True))
    return sk.Model(
        [
            sk.Reaction(0, M, made, delay=wait, name="transcribe"),
            sk.Reaction(M, 0, 1),
            sk.Reaction(
                M, {M: 1, P: sk.random.geometric(0.5)}, drive, delay=sk.random.uniform(0, 1)
            ),
        ],
        {M: 0, P: sk.random.poisson(4), doses: 0, ticks: 0},
        {made: sk.random.uniform(5, 15), wait: 1.5, brief: 0},
        observables={"total": M + P},
        events=[
            sk.Event((M > 5) & (brief < 1), {made: 2 * made, brief: 1}),
            sk.Event(M > 12, {doses: doses + 1}, delay=0.75, persistent=False),
            sk.Event(sk.every(0.5), {P: sk.random.binomial(P, 0.7), ticks: ticks + 1}),
        ],
        name="everything",
    )


FIRINGS, PROTOCOL = _firings(), _protocol()
DELAYED_EVENTS, EVERYTHING = _delayed_events(), _everything()


def lotka_volterra_study():
    """A model and options: 2,000 runs with rates from a prior so wide that many blow up."""
    rates = sk.parameters("a b c")
    reactions = [(A, 2 * A), (A + B, 2 * B), (B, 0)]
    model = sk.Model(
        [sk.Reaction(*sides, rate) for sides, rate in zip(reactions, rates, strict=True)],
        {A: 50, B: 100},
        dict.fromkeys(rates, 1),
    )
    draws = np.exp(np.random.default_rng(1).uniform(-6, 2, (3, 2000)))
    prior = {rate: xr.DataArray(row, dims="run") for rate, row in zip(rates, draws, strict=True)}
    options = {"times": 30, "seed": 1, "parameters": prior}
    return model, options | {"on_failure": "mark", "max_firings": 100_000}
