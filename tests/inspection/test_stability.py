import math

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.methods import Euler, Taylor2

pytestmark = pytest.mark.slow

z = sk.stability("explicit").z
DAMPED = 1 / (1 + z), 2 / (2 + z), sympy.oo
NEUTRAL = (2 - z) / (2 + z), 1, sympy.oo
FROZEN = (2 - z**2) / (2 + 2 * z), (2 + z) / (2 + z - z**2 / 2), 1 + sympy.sqrt(5)
TABLE = {
    "explicit": (1 - z, 2 / (2 - z), 2),
    **dict.fromkeys(["implicit", "be-be", "be-tr"], DAMPED),
    **dict.fromkeys(["trapezoidal", "tr-tr", "taylor2-0.5"], NEUTRAL),
    **dict.fromkeys(["taylor2-1-1", "taylor2-1-0"], FROZEN),
    "taylor2-1-1-full": (1 / (1 + z + z**2 / 2), (2 + z) / (2 + z + z**2 / 2), sympy.oo),
}


@pytest.mark.parametrize("method", TABLE)
def test_the_table_is_derived(method):
    amplification, variance_ratio, limit = TABLE[method]
    derived = sk.stability(method)
    assert sympy.cancel(derived.amplification - amplification) == 0
    assert sympy.cancel(derived.variance_ratio - variance_ratio) == 0
    assert derived.limit == limit


@pytest.mark.parametrize(
    ("method", "step"),
    [(name, step) for name, row in TABLE.items() for step in (0.5, 1.5, 3, 10) if step < row[2]],
)
def test_compiled_steppers_match(method, step):
    derived, runs = sk.stability(method), 40_000
    total, rest, offset = 10**7, 7 * 10**6, 10**5
    # Unequal rates and a short tau, where the derivation takes equal rates and tau = 1.
    tau = step / 50
    result = sk.simulate(
        sk.models.isomerization(),
        [tau, 90 * tau],
        method=method,
        tau=tau,
        runs=runs,
        seed=1,
        parameters={"c1": 15, "c2": 35},
        initial={"S1": rest + offset, "S2": total - rest - offset},
    )
    first, last = result["S1"].values.T
    amplification = float(derived.amplification.subs(z, step))
    assert abs(first.mean() - rest - amplification * offset) < 4.5 * first.std() / math.sqrt(runs)
    ratio = last.var() / (total * 0.7 * 0.3)
    expected = float(derived.variance_ratio.subs(z, step))
    assert ratio == pytest.approx(expected, rel=4.5 * math.sqrt(2 / runs))


@pytest.mark.parametrize("alpha", [sympy.Rational(n, 10) for n in (1, 4, 7)])
def test_any_euler_weights_give_the_theta_method(alpha):
    derived = sk.stability(Euler(alpha, 0.3, noise="gaussian"))
    assert sympy.cancel(derived.amplification - (1 - (1 - alpha) * z) / (1 + alpha * z)) == 0
    assert sympy.cancel(derived.variance_ratio - 2 / (2 + (2 * alpha - 1) * z)) == 0
    assert derived.limit == (2 / (1 - 2 * alpha) if 2 * alpha < 1 else sympy.oo)


@pytest.mark.parametrize("frozen", [True, False])
@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0, 1), (0.3, 0.7), (0.75, 0.5), (0.9, 0.2)])
def test_the_limit_of_any_taylor_weights_is_the_first_crossing(alpha, beta, frozen):
    steps = np.arange(1, 100_000) / 1000
    second = (1 - 2 * alpha) * steps**2 / 2
    implicit = 0 if frozen else beta
    above = 1 - (1 - alpha) * steps + (1 - implicit) * second
    unstable = steps[np.abs(above) > np.abs(1 + alpha * steps - implicit * second)]
    limit = float(sk.stability(Taylor2(alpha, beta, frozen=frozen)).limit)
    assert limit == pytest.approx(unstable.min(initial=math.inf), abs=2e-3)


@pytest.mark.parametrize("method", ["ssa", "adaptive"])
def test_methods_without_a_step_are_refused(method):
    with pytest.raises(ValueError, match=f"{method} has no stability limit"):
        sk.stability(method)


def test_it_prints_its_limit():
    assert "z < 1 + sqrt(5)" in repr(sk.stability("taylor2-1-1"))
    assert r"z < \infty" in sk.stability("tr-tr")._repr_latex_()
