import pickle

import numpy as np
import pytest
import sympy
from sympy import Matrix, Rational, sqrt

import symkin as sk
from symkin.inspection import conservation

S1, S2, S3, X, Y, B1, B2 = sk.species("S1 S2 S3 X Y B1 B2")
c1, c2, c3, c4 = sk.parameters("c1:5")


def same(found, expected):
    return Matrix([found - expected]).expand().is_zero_matrix


def test_dimerization_against_formulas_worked_by_hand():
    d = sk.derive(sk.models.dimerization())
    a = [c1 * S1, c2 * S1 * (S1 - 1) / 2, c3 * S2, c4 * S2]
    nu = Matrix([[-1, -2, 2, 0], [0, 1, -1, -1], [0, 0, 0, 1]])
    mu = nu * Matrix(a)
    slope = c2 * (S1 - Rational(1, 2))
    assert d.stoichiometry == nu
    assert same(d.propensities, Matrix(a))
    assert same(d.drift, mu)
    assert same(d.diffusion * d.diffusion.T, nu * sympy.diag(*a) * nu.T)
    jacobian = Matrix([[-c1 - 2 * slope, 2 * c3, 0], [slope, -c3 - c4, 0], [0, c4, 0]])
    assert same(d.jacobian, jacobian)

    correction = Matrix([c1 + 4 * slope - 2 * c3, -2 * slope + c3 + c4, -c4]) / 2
    assert same(d.drift_correction(1), correction)
    assert same(d.corrected_drift(0.5), mu - correction / 2)
    assert not d.corrected_drift(0.5).atoms(sympy.Float)

    spread = a[0] + 4 * a[1] + 4 * a[2]
    assert same(d.L0(S1 * S2), S2 * mu[0] + S1 * mu[1] - 2 * a[1] - 2 * a[2])
    assert same(d.L0(d.drift), jacobian * mu + Matrix([-c2, c2 / 2, 0]) * spread)
    assert same(d.L(1, d.drift), jacobian * nu[:, 1] * sqrt(a[1]))
    assert same(d.L(0, d.diffusion[:, 0]), Matrix([c1 / 2, 0, 0]))


def test_schlogl_against_formulas_worked_by_hand():
    d = sk.derive(sk.models.schlogl())
    a = [c1 * B1 * X * (X - 1) / 2, c2 * X * (X - 1) * (X - 2) / 6, c3 * B2, c4 * X]
    slopes = [c1 * B1 * (2 * X - 1) / 2, c2 * (3 * X**2 - 6 * X + 2) / 6, 0, c4]
    mu, slope = a[0] - a[1] + a[2] - a[3], slopes[0] - slopes[1] - slopes[3]
    eta = sympy.Symbol("eta")
    assert d.species == (X,)
    assert same(d.drift_correction(eta)[0], eta * sum(slopes) / 2)
    assert same(d.L0(d.drift)[0], mu * slope + sum(a) * (c1 * B1 - c2 * (X - 1)) / 2)
    expected = c4 * mu / 2 - sum(a) * c4**2 / (8 * a[3])
    assert same(d.L0(sqrt(a[3])) * sqrt(a[3]), expected)
    for j, sign in enumerate([1, -1, 1, -1]):
        assert same(d.L(j, mu), sign * sqrt(a[j]) * slope)


def test_a_hill_rate_against_numerical_differentiation():
    n, K = sk.parameters("n K")
    hill = 40 * (2 + sympy.sin(sk.time)) * X**n / (K**n + X**n)
    reactions = [sk.Reaction(2 * X, Y, propensity=hill), sk.Reaction(Y, X, 0.3)]
    d = sk.derive(sk.Model(reactions, {X: 0, Y: 0}, {n: 2.5, K: 20}))
    point, nu = np.array([17.0, 9.0, 0.4]), np.array([[-2, 1, 0], [1, -1, 0]])
    values = {X: point[0], Y: point[1], sk.time: point[2], n: 2.5, K: 20}

    def rates(at):
        return np.array([40 * (2 + np.sin(at[2])) / (1 + (20 / at[0]) ** 2.5), 0.3 * at[1]])

    def sigma(at):
        return nu.T[:2] * np.sqrt(rates(at))

    def along(direction, h=1e-3):
        ahead, behind = sigma(point + h * direction), sigma(point - h * direction)
        return (ahead - behind) / (2 * h), (ahead - 2 * sigma(point) + behind) / h**2

    def value(matrix):
        return np.array(matrix.subs(values), dtype=float)

    a = rates(point)
    L = [np.sqrt(a[j]) * along(nu[j])[0] for j in range(2)]
    L0 = along(np.array([0, 0, 1]))[0]
    L0 += sum(a[j] * (along(nu[j])[0] + along(nu[j])[1] / 2) for j in range(2))
    for j in range(2):
        assert value(d.L(j, d.diffusion)) == pytest.approx(L[j], rel=1e-5)
    assert value(d.L0(d.diffusion)) == pytest.approx(L0, rel=1e-5)
    assert value(d.drift_correction(1))[:, 0] == pytest.approx(L[0][:, 0] + L[1][:, 1], rel=1e-5)
    assert np.isfinite(np.array(d.jacobian.subs({**values, X: 0}), dtype=float)).all()


def test_operands_are_matched_by_name_and_never_parsed():
    model = sk.Model([sk.Reaction(X, 0, c1)], {X: 5}, {c1: 1}, observables={"twice": 2 * X})
    d = sk.derive(model)
    assert d.L0(sympy.Symbol("X", positive=True)) == d.L0("X") == -c1 * X
    assert d.L0("twice") == -2 * c1 * X
    assert d.L0([X, 3, sk.time]) == Matrix([-c1 * X, 0, 1])
    assert d.L0(sympy.Symbol("t") * X) == -c1 * X * sympy.Symbol("t")
    f = sympy.Function("f")(X)
    assert d.L(0, f) == -sqrt(c1 * X) * f.diff(X)
    for text in ("X + 1", ["X + 1"]):
        with pytest.raises(sk.ModelError, match="nothing named 'X \\+ 1'"):
            d.L0(text)


def test_bad_arguments_are_refused():
    d = sk.derive(sk.models.dimerization())
    for call, error, complaint in [
        (lambda: d.L(4, S1), ValueError, "from 0 to 3"),
        (lambda: d.L(S1, 0), TypeError, "reaction's number"),
        (lambda: d.L0(S1 > 0), TypeError, "expression"),
        (lambda: d.drift_correction(2), ValueError, "eta"),
        (lambda: d.scheme("ssa"), ValueError, "exact"),
        (lambda: sk.derive("model.xml"), TypeError, "sk.Model"),
    ]:
        with pytest.raises(error, match=complaint):
            call()


def test_conservation_laws_are_the_positive_ones():
    EA, EAB, EAB2, EB, EBA, EBA2, E, S, C, P = sk.species("EA EAB EAB2 EB EBA EBA2 E S C P")

    def laws(*reactions, **options):
        return set(sk.derive(sk.Model(reactions, {}, **options)).conservation_laws)

    assert set(sk.derive(sk.models.elf()).conservation_laws) == {EA + EAB + EAB2, EB + EBA + EBA2}
    assert sk.derive(sk.models.dimerization()).conservation_laws == ()
    assert laws(sk.Reaction(E + S, C, 1), sk.Reaction(C, E + P, 1)) == {E + C, S + C + P}
    assert laws(sk.Reaction(2 * X, 3 * Y, 1)) == {3 * X + 2 * Y}
    assert laws(sk.Reaction(E + X, E + Y + P, 1), constant=[P]) == {E, X + Y}
    assert laws(sk.Reaction(0, X + Y, 1)) in ({X - Y}, {Y - X})


@pytest.mark.parametrize("most", [1, 2000])
def test_conservation_laws_span_the_left_null_space(most, monkeypatch):
    monkeypatch.setattr(conservation, "MOST_CANDIDATES", most)
    rng = np.random.default_rng(1)
    for _ in range(30):
        nu = rng.choice([-2, -1, 0, 0, 0, 0, 1, 1], size=(8, rng.integers(1, 7)))
        columns = [{i: int(n) for i, n in enumerate(column) if n} for column in nu.T]
        sums = conservation.conserved_sums(columns, 8)
        weights = np.array([[law.get(i, 0) for i in range(8)] for law in sums])
        assert not (weights @ nu).any()
        assert len(sums) == np.linalg.matrix_rank(weights) == 8 - np.linalg.matrix_rank(nu)


def test_the_scheme_shown_is_the_step_compiled():
    model = sk.models.dimerization()
    scheme, tau = sk.derive(model).scheme("taylor2-1-1"), 2e-4
    dW = np.random.default_rng(1).normal(size=4) * tau**0.5
    V = tau * (np.tri(4, k=-1) - np.tri(4).T)
    state = [400, 798, 5]
    after = sk.compile(model, "taylor2-1-1").step(state, tau, dW, V)
    symbols = [*scheme.state, *scheme.new_state, *scheme.dW, *scheme.V, scheme.tau]
    values = dict(zip(symbols, [*state, *after, *dW, *V.flat, tau], strict=True))
    for equation, count in zip(scheme.equations, after, strict=True):
        found = equation.rhs.xreplace({**values, **model.parameters})
        assert float(found) == pytest.approx(count, abs=1e-6)


def test_a_model_without_reactions_prints_and_pickles():
    d = sk.derive(sk.Model([], {X: 1}))
    assert d.stoichiometry.shape == (1, 0)
    assert "Conserved:\n  X" in repr(d)
    assert "X' = X" in repr(d.scheme("tr-tr"))
    assert pickle.loads(pickle.dumps(d)).drift == Matrix([0])
