"""The sample was pickled by symkin 0.1.0 under NumPy 2, and is never rewritten."""

import pickle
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
