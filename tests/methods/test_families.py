import json
import pickle

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.methods import NAMES, Euler, Taylor2, from_dict, resolve
from symkin.model.evaluate import evaluate


def test_names_ignore_case_and_weights_are_exact():
    assert resolve("TR-TR") == Euler(0.5, sympy.Rational(1, 2))
    assert Euler(1 / 3, 0.3).alpha == sympy.Rational(1, 3)
    assert Euler(0.5, 0.5).name == "tr-tr"
    assert Taylor2(1, 0.5, frozen=False).name == "Taylor2(1, 1/2, frozen=False)"


@pytest.mark.parametrize("method", [*NAMES.values(), Euler(0.1, noise="two-point")], ids=str)
def test_a_method_survives_pickling_and_json(method):
    assert pickle.loads(pickle.dumps(method)) == method
    assert from_dict(json.loads(json.dumps(method.to_dict()))) == method


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: resolve("trtr"), ValueError, "did you mean 'tr-tr'"),
        (lambda: resolve(Euler), TypeError, "sk.methods"),
        (lambda: Euler(1.5), ValueError, "alpha"),
        (lambda: Euler(0, float("nan")), ValueError, "eta"),
        (lambda: Euler("1/2"), TypeError, "alpha"),
        (lambda: Taylor2(1, noise="white"), ValueError, "three-point"),
        (lambda: Taylor2(1, 1, frozen="no"), TypeError, "frozen"),
    ],
)
def test_a_wrong_method_is_refused(make, error, cause):
    with pytest.raises(error, match=cause):
        make()


@pytest.mark.parametrize("name", [name for name, method in NAMES.items() if method.fixed_step])
def test_the_formulas_shown_are_those_compiled(name):
    model, state, tau = sk.models.dimerization(), [400, 798, 3], 1e-4
    generator = np.random.default_rng(1)
    dW, V = generator.normal(0, 0.01, 4), generator.normal(0, tau, (4, 4))
    new_state = sk.compile(model, name).step(state, tau, dW, V)

    scheme = sk.derive(model).scheme(name)
    symbols = [*scheme.state, *scheme.new_state, scheme.tau, *scheme.dW, *scheme.V]
    values = dict(zip(symbols, [*state, *new_state, tau, *dW, *V.flat], strict=True))
    values.update(model.parameters)
    residual = sympy.Matrix([equation.lhs - equation.rhs for equation in scheme.equations])
    np.testing.assert_allclose([evaluate(entry, values) for entry in residual], 0, atol=1e-9)
    np.testing.assert_allclose(
        [evaluate(entry, values) for entry in scheme.jacobian],
        [evaluate(entry, values) for entry in residual.jacobian(scheme.new_state)],
    )
