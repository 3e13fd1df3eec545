"""Each sample was pickled under NumPy 2 by the release in its name, and is never rewritten."""

import math
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import symkin as sk


def test_pickles_of_the_first_release_still_load():
    pytest.importorskip("numpy", minversion="2")
    old = pickle.loads((Path(__file__).parent / "data" / "objects-0.1.0.pickle").read_bytes())
    X, k = sk.species("X"), sk.parameters("k")
    model = sk.Model(
        [sk.Reaction(0, X, k), sk.Reaction(X, 0, propensity=X * (1 + sk.time))],
        {X: 5},
        {k: 2},
        observables={"twice": 2 * X},
        events=[sk.Event(sk.time > 0.5, {X: X + 1})],
        name="old",
    )
    assert old["model"] == old["stepper"].model == old["result"].model == model
    assert str(old["model"]) == str(model)
    assert old["stepper"].source == sk.generate(model, "tr-tr")
    assert [sk.methods.NAMES[method.name] for method in old["methods"]] == old["methods"]
    assert old["result"]["twice"].equals(2 * old["result"]["X"])
    assert old["summary"].mean().equals(old["result"].mean())
    assert old["summary"].histogram(X).sum() == 4


def test_pickles_that_name_former_modules_and_hold_a_cached_analysis():
    pytest.importorskip("numpy", minversion="2")
    path = Path(__file__).parents[1] / "model" / "analysed-0.2.0.pickle"
    data = path.read_bytes()
    assert all(name in data for name in (b"model.beats", b"methods.ssa", b"_elaborate"))
    old = pickle.loads(data)
    X, V, k = sk.species("X V k")
    burst, rate = {X: sk.random.poisson(2)}, k * sk.interpolate([0, 1], [1, 2])
    model = sk.Model(
        [sk.Reaction(0, burst, rate, delay=0.5), sk.Reaction(2 * X, 0, 0.25)],
        {X: sk.random.poisson(5)},
        {V: 1, k: 2},
        derivatives={V: V},
        events=[sk.Event(sk.every(1), {V: V / 2}, delay=0.1)],
    )
    functions = [sk.every, sk.interpolate]
    assert (old["model"], old["method"], old["functions"]) == (model, sk.methods.SSA(), functions)
    assert old["stepper"].model == old["result"].model == model
    # V is halved at t = 1.1, by an event that was still in the delay queue when the run ended.
    assert old["result"].resume([1.5])["V"].values == pytest.approx(math.exp(1.5) / 2)
    assert sk.generate(old["model"]) == sk.generate(model)
    before_any_import = "import pickle, sys; pickle.load(sys.stdin.buffer)"
    subprocess.run([sys.executable, "-c", before_any_import], input=data, check=True)


def test_formulas_that_the_first_release_derived():
    with (Path(__file__).parents[1] / "inspection" / "derived-0.1.0.pickle").open("rb") as file:
        derivation, scheme = pickle.load(file), pickle.load(file)
    fresh = sk.derive(sk.models.dimerization())
    assert derivation.corrected_drift(1) == fresh.corrected_drift(1)
    assert str(scheme) == str(derivation.scheme("tr-tr")) == str(fresh.scheme("tr-tr"))
