"""The AccuracyWarning."""

import re
import warnings

import numpy as np
import pytest

import symkin as sk
from symkin.run import step_accuracy, step_warnings

pytestmark = pytest.mark.slow

A, B, C, P, X, Y = sk.species("A B C P X Y")
R = sk.Reaction
GROWTH = sk.Model([R(X, 2 * X, 1)], {X: 1000})
# The model, method, tau and end, and the names that may be blamed.
FAR_OFF = {
    "ringing": (
        (
            sk.Model([*sk.reversible(A, B, 1e5, 1e5), R(B, C, 0.1)], {A: 700, B: 300}),
            "tr-tr",
            0.01,
            1,
        ),
        "AB",
    ),
    "spiral": (
        (
            sk.Model([R(X, 2 * X, 10), R(X + Y, 2 * Y, 0.01), R(Y, 0, 10)], {X: 1200, Y: 1000}),
            "explicit",
            0.01,
            3,
        ),
        "XY",
    ),
    "growth": ((GROWTH, "implicit", 0.05, 5), "X"),
    "noise": (
        (
            sk.Model([*sk.reversible(2 * A, B, 1, 1000), R(B, B + C, 1)], {A: 1000, B: 500}),
            "taylor2-0.5",
            0.1,
            2,
        ),
        "ABC",
    ),
    "damping": (
        (
            sk.Model([*sk.reversible(0, X, 1e5, 1e3), R(2 * X, 2 * X + P, 2)], {X: 100}),
            "implicit",
            0.01,
            5,
        ),
        "XP",
    ),
}


@pytest.fixture(autouse=True)
def untimed(monkeypatch):
    """So that a slow machine makes the same trials. The benchmark has them within their time."""
    monkeypatch.setattr(step_accuracy, "MOST_SECONDS", 100)
    monkeypatch.setattr(step_warnings, "_TRIED", {})


def warned(study, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study(*arguments, **options)
    return [w for w in caught if w.category is sk.AccuracyWarning]


@pytest.mark.parametrize("whole_path", [False, True])
@pytest.mark.parametrize("case", FAR_OFF)
def test_a_step_that_is_far_off_warns_once(case, whole_path):
    (model, method, tau, end), names = FAR_OFF[case]
    (warning,) = warned(sk.simulate, model, end if whole_path else [end], method=method, tau=tau)
    assert re.search(rf"of '[{names}]' by about .* Try tau = .*'adaptive'", str(warning.message))
    assert warning.filename == __file__


def test_the_size_and_the_advice_are_right():
    (warning,) = warned(sk.summarize, GROWTH, [5], method="implicit", tau=0.05)
    size, tau = re.search(r"about ([\d.]+) .*Try tau = ([\d.]+)", str(warning.message)).groups()
    mean, spread = 1000 * np.exp(5), np.sqrt(1000 * np.exp(5) * (np.exp(5) - 1))

    def error(step):
        return (1000 / (1 - step) ** (5 / step) - mean) / spread

    assert float(size) == pytest.approx(error(0.05), rel=0.3)
    assert 0.05 < error(float(tau)) < 0.5


@pytest.mark.parametrize(
    ("name", "end", "taus"),
    [("dimerization", 0.2, [8e-4, 2e-4]), ("schlogl", 4, [0.8, 0.05]), ("elf", 3, [0.04, 0.01])],
)
def test_the_papers_steps_give_none(name, end, taus):
    for tau in taus:
        assert not warned(sk.simulate, getattr(sk.models, name)(), end, method="tr-tr", tau=tau)


def test_a_sweep_names_the_point_and_only_what_is_recorded_counts():
    options = {"method": "implicit", "tau": 0.05, "initial": {X: [1, 1000]}}
    (warning,) = warned(sk.simulate, GROWTH, [5], **options)
    assert "with X = 1000" in str(warning.message)
    (model, method, tau, end), _ = FAR_OFF["ringing"]
    assert not warned(sk.simulate, model, [end], method=method, tau=tau, record=C)


def test_trials_are_made_once_and_never_for_compare_or_without_check(monkeypatch):
    calls, real = [], step_warnings.worst_error
    monkeypatch.setattr(step_warnings, "worst_error", lambda *a: calls.append(1) or real(*a))
    options = {"method": "implicit", "tau": 0.05}
    assert not warned(sk.simulate, GROWTH, [5], check=False, **options)
    assert not warned(sk.compare, GROWTH, 2, X, methods="implicit", taus=0.2, runs=2)
    assert not calls
    assert all(warned(sk.simulate, GROWTH, [5], seed=seed, **options) for seed in (1, 2))
    for count in range(500, 2000, 100):
        assert warned(sk.simulate, GROWTH, [5], initial={X: count}, **options)
    assert len(calls) == 1
    assert not warned(sk.simulate, GROWTH, [5], initial={X: 1}, **options)


def test_a_state_is_checked_again_for_longer_leaps_and_for_distant_values(monkeypatch):
    calls, real = [], step_warnings.worst_error
    monkeypatch.setattr(step_warnings, "worst_error", lambda *a: calls.append(1) or real(*a))
    k = sk.parameters("k")
    stepper = sk.compile(sk.Model([R(X, 2 * X, k)], {X: 1000}, {k: 1}), "implicit")
    assert warned(stepper.start(tau=0.05).advance(1e-3).advance, 5)
    state = stepper.start(8, tau=0.05, parameters={k: np.linspace(1e-3, 2e-3, 8)})
    calls.clear()
    for time in range(1, 10):
        state = state.take([7, *range(7)]).advance(time, parameters={k: state[k] * 1.05})
    assert len(calls) == 1
    assert warned(state.advance, 14, parameters={k: 1})


def test_trials_that_would_take_too_long_are_skipped(monkeypatch):
    monkeypatch.setattr(step_accuracy, "MOST_SECONDS", 0)
    assert not warned(sk.simulate, GROWTH, [5], method="implicit", tau=0.05)
    assert warned(sk.summarize, GROWTH, [5], method="implicit", tau=0.05, runs=20_000, threads=1)


@pytest.mark.parametrize(
    "law",
    [
        lambda g, shape: g.poisson(0.7, shape),
        lambda g, shape: g.lognormal(size=shape),
        lambda g, shape: g.normal(size=shape) + 20 * (g.random(shape) < 0.03),
    ],
    ids=["few", "skewed", "rare bursts"],
)
def test_equal_distributions_seldom_seem_to_differ(law):
    generator, trials = np.random.default_rng(1), 1000
    pairs = (law(generator, (2, 64, 4, 3)) for _ in range(trials))
    alarms = sum(any(step_accuracy._errors(*pair, np.arange(4), 0)) for pair in pairs)
    assert alarms <= 1 + 4.5 * np.sqrt(trials * step_accuracy.FALSE_ALARMS)
