import re
import warnings

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.inspection import amplification, spectrum, step_check
from symkin.methods import NAMES

X, Y = sk.species("X Y")


def message(model, method, tau, start=0.0, **overrides):
    values = {s: overrides.get(s.name, v) for s, v in {**model.initial, **model.parameters}.items()}
    return step_check.instability(model, NAMES[method], tau, values, start)


def decay(propensity, count):
    return sk.Model([sk.Reaction(X, 0, propensity=propensity)], {X: count})


def test_stiffness_of_the_papers_systems():
    def fastest(s1):
        slope = 10 * (s1 - 0.5)
        return max(abs(np.linalg.eigvals([[-1 - 2 * slope, 2000], [slope, -1000.1]])))

    model = sk.models.dimerization()
    assert sk.stiffness(model) == pytest.approx(fastest(400))
    assert sk.stiffness(model, {"S1": 387.2}) == pytest.approx(fastest(387.2))
    assert sk.stiffness(model, np.array([100, 0, 0])) == pytest.approx(fastest(100))
    assert sk.stiffness(sk.models.isomerization(), parameters={"c1": 4}) == pytest.approx(5)
    slope = 0.015 * (2 * 600 - 1) - 1e-4 / 6 * (3 * 600**2 - 6 * 600 + 2) - 3.5
    assert sk.stiffness(sk.models.schlogl(), [600]) == pytest.approx(-slope)


def test_stiffness_of_other_laws():
    assert sk.stiffness(decay(6 * X / (2 + X), 0)) == pytest.approx(3)
    assert sk.stiffness(decay(X * sk.time, 5), time=7) == pytest.approx(7)
    assert sk.stiffness(sk.Model([], {X: 1})) == 0
    assert sk.stiffness(sk.Model([sk.Reaction(X, 0, 1)], {X: 1}, constant=[X])) == 0
    with pytest.raises(sk.ModelError, match="X -> 0 has no finite slope"):
        sk.stiffness(decay(sympy.sqrt(X), 0))


@pytest.mark.parametrize(
    ("state", "complaint"),
    [({"s1": 1}, "did you mean 'S1'"), ([1, 2], "list 3"), ({"S1": -1}, "negative")]
    + [({"S1": np.nan}, "finite")],
)
def test_a_bad_state_is_refused(state, complaint):
    with pytest.raises(ValueError, match=complaint):
        sk.stiffness(sk.models.dimerization(), state)


def test_a_large_model_agrees_with_the_dense_solver(monkeypatch):
    rates = np.random.default_rng(1).lognormal(size=(449, 2))
    chain = sk.species("A0:450")
    pairs = [sk.reversible(a, b, *k) for a, b, k in zip(chain, chain[1:], rates, strict=False)]
    model = sk.Model(pairs, {})
    iterated = sk.stiffness(model)
    monkeypatch.setattr(spectrum, "DENSE_SPECIES", 1000)
    assert iterated == pytest.approx(sk.stiffness(model), rel=1e-7)


@pytest.mark.parametrize("method", [name for name in NAMES if NAMES[name].fixed_step])
def test_exactly_the_papers_infinite_cells_are_unstable(method):
    diverges = method in ("explicit", "taylor2-1-1", "taylor2-1-0")
    for tau in (8e-4, 4e-4, 2e-4, 1e-4):
        assert bool(message(sk.models.dimerization(), method, tau)) == (diverges and tau > 3e-4)
    assert not any(message(sk.models.schlogl(), method, tau) for tau in (0.8, 0.4, 0.2, 0.1))
    assert not message(sk.models.elf(), method, 0.04)


def test_a_run_warns_at_the_callers_line_and_suggests_a_stable_step():
    model = sk.models.dimerization()
    with pytest.warns(sk.StepSizeWarning, match="explicit is unstable.*tr-tr") as caught:
        sk.simulate(model, [8e-4], method="explicit", tau=8e-4, seed=1)
    assert caught[0].filename == __file__
    suggested = float(re.search(r"tau below (\S+)", str(caught[0].message))[1])
    assert 0.85 < suggested * sk.stiffness(model) / 2 < 1
    with warnings.catch_warnings(action="error"):
        sk.simulate(model, [suggested], method="explicit", tau=suggested, seed=1, check=False)


def test_the_check_follows_the_values_and_the_start():
    model = sk.models.isomerization()
    assert not message(model, "explicit", 0.99)
    assert message(model, "explicit", 1)
    assert message(model, "explicit", 0.5, c1=4)
    assert not message(decay(X * sk.time, 5), "explicit", 1, start=1)
    assert message(decay(X * sk.time, 5), "explicit", 1, start=3)


def test_growth_and_jumps_are_not_instability():
    assert not message(sk.Model([sk.Reaction(X, 2 * X, 10)], {X: 5}), "explicit", 1)
    assert not message(decay(sympy.Piecewise((9, X > 5), (1, True)), 5), "explicit", 1)
    assert not message(decay(sympy.sqrt(X), 0), "explicit", 1)
    assert message(decay(600 * X / (20 + X), 10), "explicit", 0.16)  # the slope is 40/3
    assert not message(decay(600 * X / (20 + X), 10), "explicit", 0.14)


def test_a_damped_oscillation_is_unstable_before_the_real_limit():
    # The eigenvalues are -1 +- 10i, so an explicit leap multiplies by |1 - tau + 10i tau|.
    reactions = [
        sk.Reaction(0, X, propensity=2000 - 10 * Y),
        sk.Reaction(0, Y, propensity=10 * X),
        sk.Reaction(X, 0, 1),
        sk.Reaction(Y, 0, 1),
    ]
    model = sk.Model(reactions, {X: 10, Y: 100})
    assert message(model, "explicit", 0.1)
    assert not message(model, "explicit", 0.015)


def test_a_recalled_method_needs_no_derivation(monkeypatch):
    kept = []
    step_check.recall_stability(NAMES["taylor2-1-1"], lambda make: kept.append(make()) or kept[0])
    monkeypatch.setattr(step_check, "_AMPLIFICATIONS", {})
    monkeypatch.delattr(amplification, "linearised")
    monkeypatch.delattr(spectrum, "derivative")
    step_check.recall_stability(NAMES["taylor2-1-1"], lambda make: kept[0])
    assert message(decay(X**2 / (1 + X), 100), "taylor2-1-1", 3.3)
    assert not message(decay(X**2 / (1 + X), 100), "taylor2-1-1", 3.2)
