"""Methods that a user derives from LeapingMethod."""

import subprocess
import sys
from dataclasses import dataclass, make_dataclass
from fractions import Fraction

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.methods import Euler, LeapingMethod, Method, Taylor2, from_dict
from tests.sampling import assert_mean

pytestmark = pytest.mark.slow

A = sk.species("A")
DECAY = sk.Model([sk.Reaction(A, 0, 1)], {A: 1000})


@dataclass(frozen=True, repr=False)
class Scaled(LeapingMethod):
    tolerance: object = 1

    def terms(self, leap, j):
        drift = self.tolerance * leap.tau * leap.old.propensity(j)
        return {"drift": drift, "noise": leap.old.amplitude(j) * leap.dW(j)}


def method_of(terms, name="Own", **settings):
    family = make_dataclass(
        name,
        settings,
        bases=(LeapingMethod,),
        namespace={"terms": lambda _, leap, j: terms(leap, j)},
        frozen=True,
        repr=False,
    )
    return family(**settings)


@pytest.mark.parametrize(
    ("method", "is_implicit", "couples"),
    [
        (Scaled(), False, False),
        (Euler(0), False, False),
        (Euler(0, 1), True, False),
        (Taylor2(0), False, True),
        (Taylor2(0, 1), True, True),
        (method_of(lambda leap, j: {"k": leap.tau * leap.new.propensity(j)}), True, False),
        (method_of(lambda leap, j: {"k": leap.V(0, j)}), False, True),
    ],
)
def test_the_kind_of_a_method_is_read_from_its_terms(method, is_implicit, couples):
    assert (method.is_implicit, method.couples_reactions) == (is_implicit, couples)


def test_an_explicit_one_runs_on_600_species():
    species = sk.species("X:600")
    reactions = [sk.Reaction(dict.fromkeys(species[i::20], 1), 0, propensity=50) for i in range(20)]
    model = sk.Model(reactions, dict.fromkeys(species, 1000))
    result = sk.simulate(model, [1], method=Scaled(), tau=0.5, runs=200, seed=1)
    assert_mean(result.counts[..., -20:], 950)
    with pytest.raises(sk.ModelError, match="600 changing species"):
        sk.generate(model, method_of(lambda leap, j: {"k": leap.tau * leap.new.propensity(j)}))


def test_a_field_called_tolerance_is_compiled_in():
    for scale in 1, 0.5:
        assert sk.compile(DECAY, Scaled(scale)).step([1000], 0.25, [0]) == [1000 - 250 * scale]


@pytest.mark.parametrize("stem", ["a", "mu", "G", "chi", "dW", "V", "k", "da", "L0a", "drift"])
def test_a_named_quantity_is_never_one_of_ours(stem):
    def terms(leap, j):
        rate = leap.old.propensity(j)
        ours = leap.old.drift(0) + leap.old.correction(j) + leap.active(j) + leap.dW(j)
        return {"ours": ours, "own": leap.old.named(stem, j, value=lambda: 7 * rate)}

    scheme = sk.derive(DECAY).scheme(method_of(terms))
    assert scheme.firings[0].subs({A: 4, scheme.dW[0]: 0}) == -4 - sympy.S.Half + 1 + 28
    assert f"{stem}[0] = 7*a[0]" in " ".join(str(scheme).replace("`", "").split())
    assert rf"\mathrm{{{stem}}}" in scheme.latex()


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (lambda leap, j: None, "Own.terms must return a dict"),
        (lambda leap, j: {}, "Own.terms must return a dict"),
        (lambda leap, j: leap.tau, "Own.terms must return a dict"),
        (lambda leap, j: {"k": "tau * a"}, "'k' of Own.terms must be a number or a SymPy"),
        (lambda leap, j: {"k": leap.tau / 0}, "'k' of Own.terms"),
        (lambda leap, j: {"k": sympy.gamma(leap.tau)}, "gamma is not supported"),
        (lambda leap, j: {"k": sympy.Symbol("tau")}, "Own.terms uses tau"),
        (lambda leap, j: {"k": leap.dW(j + 5)}, r"Own.terms uses dW\[5\]"),
        (lambda leap, j: {"k": leap.V(-1, j)}, r"Own.terms uses V\[-1,0\]"),
        (lambda leap, j: {"k": leap.old.named("a'", j, value=lambda: 1)}, "stem"),
    ],
)
def test_nonsense_in_terms_is_named(terms, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sk.simulate(DECAY, 1, method=method_of(terms), tau=0.1)


def test_one_that_has_no_linear_stability_still_runs():
    def tamed(leap, j):
        mean = leap.tau * leap.old.propensity(j)
        return {"drift": sympy.Min(mean, 10) + sympy.floor(mean / 10**6)}

    assert sk.simulate(DECAY, [1], method=method_of(tamed), tau=0.5)["A"].item() == 980


class Unknown(Method):
    pass


class Undecorated(Scaled):
    weight: float = 0.5


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (Method(), "unknown method Method"),
        (Unknown(), "unknown method Unknown"),
        (LeapingMethod(), "needs a method terms"),
        (Undecorated(), "needs @dataclass"),
        (Scaled([1]), "must be immutable"),
        (from_dict(Scaled().to_dict()), "saved result"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_cannot_run_is_refused_everywhere(method, cause):
    for use in (
        lambda: sk.simulate(DECAY, 1, method=method),
        lambda: sk.summarize(DECAY, 1, method=method),
        lambda: sk.compile(DECAY, method),
        lambda: sk.generate(DECAY, method),
        lambda: sk.stability(method),
        lambda: sk.derive(DECAY).scheme(method),
        lambda: sk.compare(DECAY, 1, A, methods=[method], taus=[0.1], runs=2),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            use()


def test_saved_results_load_in_a_process_that_lacks_the_class(tmp_path):
    odd = {"family": "SSA", "tolerance": "tight", "share": Fraction(1, 3), "cap": np.inf}
    methods = Scaled(1), method_of(Scaled().terms, "Euler", **odd)
    paths = tmp_path / "result.nc", tmp_path / "summary.nc"
    for function, method, path in zip((sk.simulate, sk.summarize), methods, paths, strict=True):
        made = function(DECAY, 1, method=method, tau=0.1, runs=3, seed=1)
        made.save(path)
        sk.load_result(path).save(path)
        assert sk.load_result(path) == made
    program = """
import sys, symkin as sk
for path in sys.argv[1:]:
    method = sk.load_result(path).method
    print(method.name, method.settings, isinstance(method, sk.methods.Euler))
"""
    assert subprocess.check_output([sys.executable, "-c", program, *paths], text=True) == (
        "Scaled(1) {'noise': 'poisson', 'tolerance': 1} False\n"
        "Euler('SSA', 'tight', Fraction(1, 3), inf) {'noise': 'poisson', 'family': 'SSA', "
        "'tolerance': 'tight', 'share': 'Fraction(1, 3)', 'cap': 'inf'} False\n"
    )


def test_the_first_release_s_record_of_an_own_method_is_described():
    method = from_dict({"family": "CurvedDrift", "noise": "gaussian"})
    assert (method.name, method.settings) == ("CurvedDrift", {"noise": "gaussian"})
