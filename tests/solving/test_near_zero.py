"""Amounts that run out, linger or grow back, and a search over random networks."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import integrate

import symkin as sk
from symkin.solving.problem import Problem

A, B, C, D = SPECIES = sk.species("A B C D")
c, inflow, vmax, half, hill, k = sk.parameters("c inflow vmax half hill k")
DRAINS = sk.Model(
    [
        sk.Reaction(2 * A, B, c),
        sk.Reaction(0, A, inflow),
        sk.Reaction(A, B, propensity=vmax * A**hill / (half**hill + A**hill)),
        sk.Reaction(B, 0, k),
    ],
    {A: 100, B: 0},
    {c: 0, inflow: 0, vmax: 0, half: 1, hill: 1, k: 0},
)
METHODS = pytest.mark.parametrize("method", ["ode", pytest.param("lna", marks=pytest.mark.slow)])


@METHODS
@pytest.mark.parametrize("end", [1e14, 1e25, np.inf])
def test_pairs_run_out_and_stay_out(method, end):
    solution = sk.solve(DRAINS, [1, end], method=method, parameters={c: [1, 1e9]})
    np.testing.assert_allclose(solution[A], [[100 / 101, 0], [1e-9, 0]], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(solution[B][:, 1], 50)
    assert (solution[A] >= 0).all()


@METHODS
@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_a_saturated_enzyme_stops_when_its_substrate_is_gone(method, tolerance):
    values = {vmax: 10, half: [1e-3, 1e-6, 1e-20], hill: [1, 2]}
    options = {"method": method, "tolerance": tolerance, "initial": {A: 1000}}
    solution = sk.solve(DRAINS, [50, 1000, np.inf], parameters=values, **options)
    exact = np.broadcast_to([500, 0, 0], solution[A].shape)
    np.testing.assert_allclose(solution[A], exact, rtol=1e-5 + tolerance, atol=1e-6)
    np.testing.assert_allclose(solution[A] + solution[B], 1000, rtol=1e-6)
    assert (solution[A] >= 0).all()


@METHODS
def test_what_grows_is_named_and_not_what_has_settled(method):
    with pytest.raises(sk.SimulationError, match="no steady state: 'A' = "):
        sk.solve(DRAINS, np.inf, method=method, parameters={inflow: 5, vmax: 3, k: 0.7})


@pytest.mark.slow
@pytest.mark.parametrize("end", [2, 5, np.inf])
def test_a_closure_that_turns_a_mean_negative_is_stopped(end):
    model = sk.Model([sk.Reaction(2 * A, 0, 1)], {A: 6})
    with pytest.raises(sk.SimulationError, match='closure has failed: .* mean .*use "master"'):
        sk.solve(model, end, method="moments")


@pytest.mark.slow
def test_what_has_all_but_vanished_grows_back():
    """Neither species feeds itself, and their sum falls at k and then rises at 1."""
    reactions = [sk.Reaction(A, 2 * B, 1), sk.Reaction(B, 2 * A, 1)]
    reactions += [sk.Reaction(A, 0, k), sk.Reaction(B, 0, k)]
    model = sk.Model(reactions, {A: 5, B: 5}, {k: 2}, events=[sk.Event(sk.time >= 100, {k: 0})])
    solution = sk.solve(model, [200], parameters={k: [1.5, 2, 4]})
    np.testing.assert_allclose(solution[A][:, 0], 5 * np.exp([50, 0, -200]), rtol=1e-4)
    with pytest.raises(sk.SimulationError, match="too small for a double"):
        sk.solve(model, [2000], parameters={k: 10})


@pytest.mark.slow
def test_what_lingers_still_acts():
    model = sk.Model([sk.Reaction(2 * A, 0, 1), sk.Reaction(A, A + B, 1)], {A: 1, B: 0})
    assert sk.solve(model, [1e20])[B].item() == pytest.approx(np.log(1e20), rel=1e-5)
    with pytest.raises(sk.SimulationError, match="no steady state"):
        sk.solve(model, np.inf)


# One structure holds every network of the search: a reaction that is left out has the rate 0.
SIDES = [
    np.bincount(side, minlength=4)
    for n in range(3)
    for side in itertools.combinations_with_replacement(range(4), n)
]
PAIRS = [(one, other) for one in SIDES for other in SIDES if (one != other).any()]
ENZYMES = [(one, other) for one, other in PAIRS if one.sum() == 1 >= other.sum()]
TAKEN, MADE = map(np.array, zip(*PAIRS, *ENZYMES, strict=True))
RATES, HALVES = sk.parameters(f"r0:{len(TAKEN)}"), sk.parameters("K0:4")


def any_network():
    def side(counts):
        return {s: int(n) for s, n in zip(SPECIES, counts, strict=True) if n}

    reactions = [sk.Reaction(*map(side, pair), r) for pair, r in zip(PAIRS, RATES, strict=False)]
    for (one, other), rate in zip(ENZYMES, RATES[len(PAIRS) :], strict=True):
        s, saturation = SPECIES[one.argmax()], HALVES[one.argmax()]
        reactions.append(sk.Reaction(s, side(other), propensity=rate * s / (saturation + s)))
    return sk.Model(reactions, dict.fromkeys(SPECIES, 0), dict.fromkeys((*RATES, *HALVES), 0))


def by_scipy(chosen, rates, halves, start, times):
    """None where LSODA fails, or changes its answer with its tolerance."""
    taken, change, saturates = TAKEN[chosen], (MADE - TAKEN)[chosen], chosen >= len(PAIRS)
    rates = rates / taken.max(axis=1).clip(1)

    def derivatives(x, _):
        terms = np.where(saturates[:, None], x / (halves + abs(x)), x)
        return (rates * (np.sign(terms) ** (taken > 0) * abs(terms) ** taken).prod(axis=1)) @ change

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error", integrate.ODEintWarning)
        try:
            rough, fine = (
                integrate.odeint(derivatives, start, [0, *times], rtol=e, atol=e**3, mxstep=5000)[
                    1:
                ]
                for e in (1e-7, 1e-10)
            )
        except integrate.ODEintWarning:
            return None
    return fine if np.allclose(rough, fine, rtol=1e-4, atol=1e-7) and fine.min() > -1e-9 else None


def search(seeds):
    """How many cases agreed, were refused though SciPy has an answer, and had no reference."""
    model, tally = any_network(), {"agreed": 0, "refused": 0, "unknown": 0}
    finite = [1, 1e2, 1e5]
    problems = Problem(model, finite), Problem(model, np.inf)
    for seed in seeds:
        random = np.random.default_rng(seed)
        chosen = random.choice(len(PAIRS), random.integers(2, 7), replace=False)
        enzymes = random.choice(len(ENZYMES), random.integers(3), replace=False)
        chosen = np.append(chosen, len(PAIRS) + enzymes)
        rates, halves = 10 ** random.uniform(-2, 2, len(chosen)), 10 ** random.uniform(-7, 2, 4)
        start = random.choice([0, 1, 10, 1000], 4)
        values = {RATES[j]: rate for j, rate in zip(chosen, rates, strict=True)}
        values |= dict(zip(HALVES, halves, strict=True))
        for problem, times in zip(problems, (finite, [1e11, 1e13]), strict=True):
            exact = by_scipy(chosen, rates, halves, start, times)
            if times is not finite and exact is not None:
                exact = exact[1:] if np.allclose(*exact, rtol=1e-6, atol=1e-7) else None
            try:
                found = problem(values, dict(zip(SPECIES, start, strict=True)))["mean"]
            except sk.SimulationError:
                tally["unknown" if exact is None else "refused"] += 1
                continue
            assert np.isfinite(found).all() and (found >= 0).all(), seed
            assert exact is None or np.allclose(found, exact, rtol=1e-4, atol=1e-6), seed
            tally["unknown" if exact is None else "agreed"] += 1
    return tally


@pytest.mark.slow
def test_random_networks_agree_with_scipy():
    tally = search(range(60))
    assert tally["agreed"] > 60 and tally["refused"] < 5, tally
