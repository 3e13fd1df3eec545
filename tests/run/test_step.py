import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import symkin as sk


def test_a_step_uses_the_buffered_counts_and_the_parameters_given():
    x, tau, dW = 300.0, 0.01, np.array([0.1, -0.2, 0.05, 0.0])
    a = np.array(
        [3e-7 * 1e5 * x * (x - 1) / 2, 1e-4 * x * (x - 1) * (x - 2) / 6, 1e-3 * 2e5, 2.0 * x]
    )
    stepper = sk.compile(sk.models.schlogl(), "explicit")
    after = stepper.step([x], tau, dW, parameters={"c4": 2})
    assert_allclose(after, [x + (a * tau + np.sqrt(a) * dW) @ [1, -1, 1, -1]], rtol=1e-12)


def test_a_step_starts_at_the_time_given():
    stepper = sk.compile(sk.Model([sk.Reaction(0, "X", propensity=2 * sk.time)], {}), "explicit")
    assert_allclose(stepper.step([1], 0.5, [0], time=3), [1 + 6 * 0.5])


def test_V_defaults_to_its_diagonal():
    stepper = sk.compile(sk.models.schlogl(), "taylor2-0.5")
    arguments = [250], 0.1, [0.3, -0.1, 0.2, 0.4]
    assert_array_equal(stepper.step(*arguments), stepper.step(*arguments, -0.1 * np.eye(4)))
    assert stepper.step(*arguments) != stepper.step(*arguments, np.zeros((4, 4)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"state": [250, 1e5, 2e5]}, "each species that is not constant"),
        ({"state": [np.nan]}, "state must be finite"),
        ({"dW": [0]}, "dW needs an entry for each reaction"),
        ({"V": np.zeros(4)}, "each pair of reactions"),
        ({"tau": -1}, "tau must be above zero"),
        ({"parameters": {"c1": [1, 2]}}, "one value for parameter 'c1'"),
    ],
)
def test_wrong_arguments(change, words):
    stepper = sk.compile(sk.models.schlogl(), "explicit")
    with pytest.raises(ValueError, match=words):
        stepper.step(**{"state": [250], "tau": 0.1, "dW": np.zeros(4), **change})


def test_the_exact_method_has_no_step(birth_death):
    stepper = sk.compile(birth_death, "ssa")
    with pytest.raises(ValueError, match="needs a fixed-step method"):
        stepper.step([1], 0.1, [0, 0])
    with pytest.raises(TypeError, match="keeps the method"):
        stepper.simulate(1, method="tr-tr")
