import os
import subprocess
import sys

import pytest
import sympy

import symkin as sk
from symkin.codegen import fingerprint

pytestmark = pytest.mark.slow

PRINT_DIGEST = """
import hashlib, sympy, symkin as sk
A, B, C = sk.species("A B C")
k, n = sk.parameters("k n")
switch = sympy.Piecewise((1, (sk.time < 1) & (B > C)), (k, True))
rate = sympy.Max(A, B, k) * A**n / (1 + A**n) * switch
model = sk.Model(
    [sk.Reaction(A + B, C, propensity=rate), *sk.reversible(2 * C, A, k, n)],
    {A: 5, B: 5}, {k: 1, n: 2},
    events=[sk.Event((sk.time > k) | (A > B), {A: B, k: n})],
)
methods = "ssa", "tr-tr", "taylor2-1-1-full", "adaptive"
source = "".join(sk.generate(model, method) for method in methods)
print(hashlib.sha256(source.encode()).hexdigest(), sk.codegen.fingerprint(model, sk.methods.SSA()))
"""


def test_source_is_the_same_under_every_hash_seed_and_needs_no_compiler():
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", PRINT_DIGEST],
            env={**os.environ, "PYTHONHASHSEED": seed, "CC": "no-such-compiler"},
        )
        for seed in ("1", "2", "3")
    }
    assert len(printed) == 1


def test_values_and_observables_are_not_compiled():
    X, k = sympy.symbols("X k")

    def decay(count, value, rate=k, **options):
        return sk.Model([sk.Reaction(X, 0, rate)], {X: count}, {k: value}, **options)

    first, second = decay(5, 1), decay(2 * k, 4, observables={"twice": 2 * X})
    method = sk.methods.NAMES["tr-tr"]
    assert sk.generate(first, method) == sk.generate(second, method)
    assert fingerprint(first, method) == fingerprint(second, method)
    assert fingerprint(first, method) != fingerprint(decay(5, 1, 2 * k), method)
    assert fingerprint(first, method) != fingerprint(
        first, sk.methods.Euler(0.5, 0.5, noise="gaussian")
    )


def test_generate_refuses_what_is_not_a_model():
    with pytest.raises(TypeError, match="sk.load"):
        sk.generate("model.xml", "ssa")


def test_the_notes_on_the_state_are_printed_as_written():
    assert "# each lane's place in the job\n" in sk.generate(sk.models.isomerization())
