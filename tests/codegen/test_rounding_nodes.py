"""The nodes that keep rounding as written, in the propensities of every kind of stepper."""

import math

import pytest

import symkin as sk
from symkin.model.rounding import Snapped, Verbatim, log2, log10
from tests.sampling import assert_mean

pytestmark = pytest.mark.slow

pytest.importorskip("antimony")

# At A = 3. Rearranged as if numbers were real, each of the steps is off by one.
STEADY = {
    "piecewise(1, A/10 > 0.3, 0)": 0,
    "floor(log10(A + 997))": 3,
    "ceil(log(2, A + 536870909)) - 29": 0,
    "floor(log(3, 81*A))": 5,
    "floor(root(3, A + 61))": 4,
    "log10(A) + log(2, A)": math.log10(3) + math.log2(3),
}
# Each with its integral from 0 to 1.
TIMED = {
    "floor(log10(1 + 111*A*time))": (1 - 9 / 333) + (1 - 99 / 333),
    "floor(log(2, 1 + A*time))": 2 / 3,
    "floor(log(3, 1 + 4*A*time))": (1 - 2 / 12) + (1 - 8 / 12),
    "piecewise(1, time/0.3 > A, 0)": 0.1,
    "piecewise(time, A/10 > 0.3, 0)": 0,
    "floor(log(3, 81*A))*time": 2.5,
    "log(2, 1 + time)": 2 - 1 / math.log(2),
}
RATE = 100


@pytest.fixture(scope="module")
def model():
    laws = [f"=> N{n}; {RATE}*({law})" for n, law in enumerate(STEADY | TIMED)]
    counts = ", ".join(f"N{n} = 0" for n in range(len(laws)))
    # A could change, so the methods differentiate the laws by it.
    model = sk.loads("\n".join([f"species A = 3, {counts}; k = 0; A => ; k*A", *laws]))
    for node in Verbatim, Snapped, log2, log10:
        assert any(r.propensity.has(node) and r.propensity.has(sk.time) for r in model.reactions)
    return model


@pytest.mark.parametrize(
    ("method", "idle_reactions"),
    [("ssa", 0), ("ssa", 200), ("explicit", 600), ("tr-tr", 0), ("taylor2-1-1", 0)],
)
def test_each_law_fires_as_often_as_its_integral(model, method, idle_reactions):
    """The idle reactions bring the tabled stepper, and a leap's formulas as loops."""
    idle = [sk.Reaction(f"Z{n}", 0, 1) for n in range(idle_reactions)]
    padded = sk.Model([*model.reactions, *idle], model.initial, model.parameters)
    # This step's bias is under a tenth of the tolerance.
    options = {} if method == "ssa" else {"tau": 1e-3}
    result = sk.simulate(padded, [1], method=method, runs=64, seed=1, **options)
    for n, integral in enumerate((STEADY | TIMED).values()):
        assert_mean(result[f"N{n}"], RATE * integral)
