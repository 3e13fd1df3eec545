import libsbml
import numpy as np
import pytest
import sympy
from pytest import approx

import symkin as sk
from symkin.model.expressions import FUNCTIONS
from tests.formats.writing import propensities, value

pytestmark = pytest.mark.filterwarnings("error")
A, B, S = sk.species("A B S")
k, n = sk.parameters("k n")


@pytest.fixture
def again(tmp_path):
    """Write a model, have libsbml validate the file, and load it."""

    def round_trip(model):
        path = tmp_path / "written.xml"
        sk.write_sbml(model, path)
        document = libsbml.readSBMLFromString(path.read_text(encoding="utf-8"))
        document.checkConsistency()
        errors = [document.getError(index) for index in range(document.getNumErrors())]
        assert [
            e.getMessage() for e in errors if e.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
        ] == []
        return sk.load(path)

    return round_trip


@pytest.mark.parametrize("name", sk.models.__all__)
def test_the_built_in_models_come_back(again, name):
    model = getattr(sk.models, name)()
    loaded = again(model)
    assert (loaded.name, loaded.species, loaded.constant) == (name, model.species, model.constant)
    assert (loaded.initial, loaded.changes) == (model.initial, model.changes)
    assert propensities(loaded) == approx(propensities(model), rel=1e-14)


def test_a_seed_gives_the_same_path(again):
    model = sk.models.isomerization()
    first, second = (sk.simulate(m, 1, runs=4, seed=1).counts for m in (model, again(model)))
    assert np.array_equal(first, second)


def test_numbers_keep_every_digit(again):
    model = sk.Model([sk.Reaction(A, 0, k * 1.2345678901234567e-30)], {A: 2**53}, {k: 0.1 + 0.2})
    loaded = again(model)
    assert (loaded.initial[A], loaded.parameters[k]) == (2**53, 0.1 + 0.2)
    assert loaded.reactions[0].propensity == model.reactions[0].propensity


def test_the_order_survives_names_that_are_used_twice(again):
    reactions = [sk.Reaction(A, B, k * n, name="A")]
    model = sk.Model(reactions, {A: 1, B: 2}, {k: 1, n: 2}, observables={"y": A, "k": B})
    loaded = again(model)
    assert (loaded.species, list(loaded.parameters)) == ((A, B), [k, n])
    assert list(loaded.observables) == ["y", "k"]


def test_any_name_comes_back(again):
    names = ["A(b!1).B", "A_b_1_B", "α", "β", "time", "2x", 'a"<&\n\x01-->', "cell", "pi"]
    members = [sympy.Symbol(name, real=True) for name in names]
    reactions = [sk.Reaction(s, 0, k * (1 + sk.time), name="same name") for s in members]
    counts = {s: count for count, s in enumerate(members)}
    model = sk.Model(reactions, counts, {k: 2}, observables={"k": 3 * k, "the sum": sum(members)})
    loaded = again(model)
    assert list(loaded.initial.items()) == list(model.initial.items())
    assert (loaded.observables, loaded.parameters) == (model.observables, model.parameters)
    assert {reaction.name for reaction in loaded.reactions} == {"same name"}
    assert propensities(loaded, t=3) == propensities(model, t=3)


def test_every_function_comes_back(again):
    laws = [2 + function(A / 10 + int(function is sympy.acosh)) for function in FUNCTIONS]
    choice = sympy.Piecewise((1, (A > 3) & ~((B <= 2) | sympy.Eq(A, B))), (2, A < 1), (k, True))
    laws += [choice, sympy.Min(A, B) / sympy.Max(A, k), A ** -sympy.Rational(1, 3), sympy.pi / A]
    laws += [k * sympy.exp(800.5 - 114 * A), sympy.sqrt(2) * sympy.E]
    model = sk.Model([sk.Reaction(0, A, propensity=a) for a in laws], {A: 7, B: 5}, {k: 3})
    loaded = again(model)
    for count in (7, 5):
        assert propensities(loaded, A=count) == approx(propensities(model, A=count), rel=1e-12)


def test_formulas_and_events_come_back(again):
    events = [
        sk.Event(sk.time >= 2, {S: 0, k: k / 2}, name="wash out", at_start=True),
        sk.Event(A < 3, {A: n}, values_at_trigger=True, persistent=False, name="refill"),
    ]
    model = sk.Model(
        [sk.Reaction(S + A, B, k)], {A: 2 * n, S: 4}, {k: 1 / n, n: 5}, constant=[S], events=events
    )
    loaded = again(model)
    assert (loaded.events, loaded.formulas) == (model.events, model.formulas)
    assert loaded.constant == (S,)


def test_the_file_itself_keeps_counts_from_going_negative(again):
    loaded = again(sk.Model([sk.Reaction(2 * A, 0, propensity=A)], {A: 3}))
    law = loaded.reactions[0].propensity
    assert [value(loaded, law, A=count) for count in (1, 2)] == [0, 2]
    assert again(loaded).reactions == loaded.reactions


def test_a_failed_write_leaves_the_older_file(tmp_path, monkeypatch):
    def full_disk(tree, path, **options):
        path.write_text("<sbml")
        raise OSError("no space")

    path = tmp_path / "model.xml"
    path.write_text("older")
    monkeypatch.setattr("xml.etree.ElementTree.ElementTree.write", full_disk)
    with pytest.raises(OSError, match="no space"):
        sk.write_sbml(sk.models.schlogl(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]
