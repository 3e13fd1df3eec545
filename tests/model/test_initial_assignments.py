"""In a file, an initial assignment is computed once by definition, and so needs no warning."""

import pickle

import pytest

import symkin as sk

pytestmark = pytest.mark.filterwarnings("error::symkin.ModelWarning")


@pytest.mark.parametrize("change", ["V' = V", "at (time > 1): V = 2"])
def test_an_initial_assignment_stays_silent(change, tmp_path):
    model = sk.loads(f"J: => X; K; X = 0; V = 1; K = 10*V; {change}")
    sk.write_sbml(model, tmp_path / "model.xml")
    sk.simulate(model, 2, seed=1).save(tmp_path / "result.nc")
    for made in (
        model,
        sk.load(tmp_path / "model.xml"),
        model.replace(name="other"),
        model + sk.Model([sk.Reaction("X", 0, 1)], {}),
        pickle.loads(pickle.dumps(model)),
        sk.load_result(tmp_path / "result.nc").model,
    ):
        assert made.formulas["K"] == 10 * sk.parameters("V")
