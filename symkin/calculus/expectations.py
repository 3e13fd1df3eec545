"""The mean of a formula over its random draws, as a formula in all else that it reads."""

from collections.abc import Callable
from functools import cache

import sympy

from symkin.errors import ModelError
from symkin.model.draws import Draw, draws_in

_s, _a, _b = sympy.Dummy("s"), sympy.Dummy("a"), sympy.Dummy("b")
# Moment generating functions of s, in the arguments a and b.
_GENERATING = {
    "binomial": sympy.exp(_a * sympy.log(1 - _b + _b * sympy.exp(_s))),
    "poisson": sympy.exp(_a * (sympy.exp(_s) - 1)),
    "geometric": _a * sympy.exp(_s) / (1 - (1 - _a) * sympy.exp(_s)),
    "normal": sympy.exp(_a * _s + _b**2 * _s**2 / 2),
    "exponential": 1 / (1 - _a * _s),
    "gamma": sympy.exp(-_a * sympy.log(1 - _b * _s)),
    "laplace": sympy.exp(_a * _s) / (1 - _b**2 * _s**2),
}
# The nth moments of those that have no such function, or none that is smooth at 0.
_MOMENTS: dict[str, Callable[[int], sympy.Expr]] = {
    "uniform": lambda n: sum(_a**k * _b ** (n - k) for k in range(n + 1)) / (n + 1),
    "lognormal": lambda n: sympy.exp(n * _a + n**2 * _b**2 / 2),
    "rayleigh": lambda n: (sympy.sqrt(2) * _a) ** n * sympy.gamma(1 + sympy.Rational(n, 2)),
}


def expected(formula: sympy.Expr, where: str = "the model") -> sympy.Expr:
    """The draws are averaged one by one, each before those that its arguments read."""
    while draws := draws_in([formula]):
        draw, value = draws[-1], sympy.Dummy(real=True)
        if draw.is_truncated or draw.distribution not in (*_GENERATING, *_MOMENTS):
            raise ModelError(f"{where} has the draw {draw}, whose moments have no formula")
        formula = _averaged(formula.xreplace({draw: value}), value, draw, where)
    return formula


def covariance_of_draws(one: sympy.Expr, other: sympy.Expr, where: str = "the model") -> sympy.Expr:
    """What the draws alone make of the covariance of two formulas."""
    if not (one.has(Draw) and other.has(Draw)):
        return sympy.S.Zero
    means = expected(one, where) * expected(other, where)
    return sympy.expand(expected(one * other, where) - means)


def _averaged(formula: sympy.Expr, value: sympy.Symbol, draw: Draw, where: str) -> sympy.Expr:
    """Taylor's series at 0, with each power of the value replaced by its mean."""
    pieces = [p for p in formula.atoms(sympy.Piecewise) if p.has(value)]
    if pieces and not any(when.has(value) for piece in pieces for _, when in piece.args):
        folded = sympy.piecewise_fold(formula)
        if isinstance(folded, sympy.Piecewise):
            return sympy.Piecewise(*[(_averaged(v, value, draw, where), c) for v, c in folded.args])
    if formula.is_polynomial(value) is not True:
        raise ModelError(
            f"{where} is not a polynomial in the draw {draw}, so its moments have no formula"
        )
    arguments = dict(zip((_a, _b), draw.arguments, strict=False))
    terms: list[sympy.Expr] = []
    while formula != 0:
        moment = _moment(draw.distribution, len(terms)).xreplace(arguments)
        terms.append(formula.xreplace({value: sympy.S.Zero}) * moment)
        formula = formula.diff(value) / len(terms)
    return sympy.Add(*terms)


@cache
def _moment(distribution: str, order: int) -> sympy.Expr:
    if distribution in _MOMENTS:
        return sympy.S.One * _MOMENTS[distribution](order)
    return sympy.expand(_GENERATING[distribution].diff(_s, order).subs(_s, 0))
