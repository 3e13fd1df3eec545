import math
import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.printing.definitions import factored
from symkin.printing.notation import Latex, Text

LEAPING = [name for name, method in sk.methods.NAMES.items() if method.fixed_step]
A, B = sk.species("A B")
ODD = ["E_A", "k%", "α", "A(b!1).B", r"}\end{document}$#&^~", "é中", "x'", "tau", "a", "t", "mu"]


def odd_model():
    first, rate, power, *others = map(sympy.Symbol, ODD)
    switch = sympy.Piecewise((3e-7, (first > 2) & (sk.time < 3)), (sympy.Max(first, 1) ** 2, True))
    return sk.Model(
        [
            sk.Reaction(2 * first, sum(others), rate, name="50% of_it\n"),
            sk.Reaction(
                others[0], 0, propensity=others[0] ** power / (sympy.pi + sympy.exp(-first))
            ),
            sk.Reaction(0, first, propensity=switch),
        ],
        {first: 10 * rate},
        {rate: 2, power: 2.5},
        observables={"sum_%": sum(others)},
        events=[sk.Event(sk.time >= 2, {first: first + 5, rate: 0}, name="#1", at_start=True)],
        name="odd_names & more",
    )


def test_a_model_shows_each_reaction_with_its_propensity():
    text = repr(sk.models.schlogl())
    assert re.search(r"0 +B1 \+ 2 X -> 3 X +1/2\*c1\*B1\*X\*\(X - 1\)", text)
    assert "Constant species:\n  B1 = 100000, B2 = 200000" in text
    assert "c1 = 3e-07" in text


def test_the_half_of_mass_action_shows_beside_a_numerical_rate():
    model = sk.Model(sk.reversible(A + B, 2 * A, 0.01, 0.01), {A: 1, B: 999})
    assert "1/2*0.01*A*(A - 1)" in repr(model)
    assert r"\tfrac{1}{2} \cdot 0.01" in model.latex()


def test_events_and_formulas_are_shown():
    text = repr(odd_model())
    assert "when t >= 2: E_A := E_A + 5, `k%` := 0   #1, at_start" in text
    assert "E_A = 10*`k%` = 20" in text
    assert r"50% of_it\n" in text


def test_a_large_model_is_cut_short_without_building_the_rest():
    chain = [sk.Reaction(f"X{i}", f"X{i + 1}", 1) for i in range(1500)]
    model = sk.Model(chain, {}, observables={"total": sympy.Add(*sk.species("X0:1500"))})
    assert "1,470 more terms" in repr(model)
    assert "... and 1,400 more" in repr(model)
    assert len(repr(model).splitlines()) < 150
    assert "so large a model" in repr(sk.derive(model))
    assert "propensity" not in vars(model.reactions[-1])


def test_a_scheme_names_its_terms():
    d = sk.derive(sk.models.dimerization())
    text = repr(d.scheme("tr-tr"))
    assert re.search(r"k\[1\] = 1/2\*tau\*\(a\[1\] \+ a'\[1\]\) +drift", text)
    assert re.search(r"- 1/4\*tau\*chi\[1\]\*\(G\[1\] \+ G'\[1\]\) +correction", text)
    assert re.search(r"\+ 1/2\*\(sqrt\(a\[1\]\) \+ sqrt\(a'\[1\]\)\)\*dW\[1\] +noise", text)
    assert "G[1] = -1/2*c2*(2*S1 - 1)" in text
    text = repr(d.scheme("taylor2-1-1"))
    assert "second order: drift" in text
    # The frozen form is no primed copy of anything, so it has to be spelt out.
    assert re.search(r"L0\(a\[0\]\)' += c1\*mu\[S1\]", text)
    assert max(map(len, text.splitlines())) <= 100


def test_users_names_are_told_from_ours():
    a, tau, t = sk.species("a tau t")
    model = sk.Model([sk.Reaction(a, tau, propensity=a * t * sk.time)], {t: 1})
    scheme = sk.derive(model).scheme("explicit")
    assert "`tau`' = `tau` + k[0]" in repr(scheme)
    assert "k[0] = tau*a[0]" in repr(scheme)
    assert "`a`*`t`*t" in repr(scheme)
    assert r"\underline{\mathrm{a}} \, \underline{\mathrm{t}} \, t" in scheme.latex()


def test_printed_formulas_keep_their_value():
    """Random formulas are factored, printed and read back by SymPy's own parser."""
    rng = np.random.default_rng(1)
    x, y = sk.species("x y")
    leaves = [x, y, x, y, sympy.Rational(-2, 3), sympy.Integer(2), sympy.Float(-1.5e-5), sympy.E]
    joins = [
        lambda a, b: a + b,
        lambda a, b: a - 2 * b,
        lambda a, b: a * b,
        lambda a, b: x * a / 3 - x * b,
        lambda a, b: a / (b**2 + y),
        lambda a, b: a / sympy.sqrt(x + y) + b,
        lambda a, b: (a**2 + 1) ** -y * sympy.sin(b),
    ]

    def formula(depth):
        if not depth:
            return leaves[rng.integers(len(leaves))]
        return joins[rng.integers(len(joins))](formula(depth - 1), formula(rng.integers(depth)))

    show, point = Text([x]), {x: 1.3, y: 0.7}
    for original in (formula(4) for _ in range(60)):
        short = factored(original)
        for text in (show(original), show(short), "".join(show.pieces(short))):
            read = sympy.parse_expr(text, {"x": x, "y": y})
            assert math.isclose(read.xreplace(point), original.xreplace(point), abs_tol=1e-12), text


@pytest.mark.parametrize("method", LEAPING)
def test_factoring_keeps_every_term_of_a_scheme(method):
    scheme, rng = sk.derive(sk.models.schlogl()).scheme(method), np.random.default_rng(1)
    terms = [term for terms in scheme.terms for term in terms.values()]
    for formula in (*terms, *scheme.definitions.values()):
        point = {s: rng.uniform(1, 2) for s in sorted(formula.free_symbols, key=str)}
        assert float(factored(formula).xreplace(point)) == pytest.approx(formula.xreplace(point))


def test_names_stay_text_in_latex():
    show = Latex([])
    assert show(sympy.Symbol("E_A") * sympy.Symbol("k%")) == r"\mathrm{E\_A} \, \mathrm{k\%}"
    assert show(sympy.Symbol("α") ** 2) == r"{\mathrm{{\alpha}}}^{2}"
    assert show(sympy.Symbol("alpha")) == r"\mathrm{alpha}"
    assert show(sympy.Symbol("A(b!1).B")) == r"\mathrm{A{(}b{!}1{)}{.}B}"


def test_notebooks_get_mathematics():
    d = sk.derive(sk.models.dimerization())
    for shown in (d.model, d, d.scheme("tr-tr")):
        assert re.fullmatch(
            r"(?s)\$\$\\begin\{aligned\}.*\\end\{aligned\}\$\$", shown._repr_latex_()
        )
        assert r"\mathrm{S1} - 1" in shown._repr_latex_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_in_and_out_of_math_mode(tmp_path):
    odd, paper = sk.derive(odd_model()), sk.derive(sk.models.dimerization())
    shown = [odd.model, odd, odd.scheme("be-be"), odd.scheme("taylor2-1-1-full"), paper]
    shown += [paper.scheme(method) for method in LEAPING]
    parts = [thing.latex() for thing in shown]
    parts += [rf"\[{parts[0]}\]", odd.model._repr_latex_(), sk.stability("tr-tr")._repr_latex_()]
    body = "\n\n".join([r"\documentclass{article}\usepackage{amsmath}\begin{document}", *parts])
    (tmp_path / "page.tex").write_text(body + r"\typeout{READ TO THE END}\end{document}", "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    assert "READ TO THE END" in run.stdout
