"""What a method does to a decaying mode, found by applying it to the reversible isomerization."""

from dataclasses import dataclass
from functools import lru_cache

import sympy

from symkin import methods, models
from symkin.methods.base import LeapingMethod, Method
from symkin.methods.scheme import Scheme

z = sympy.Symbol("z", real=True)


@dataclass(frozen=True, repr=False)
class Stability:
    """A method on S1 <-> S2 with many molecules, as functions of `z` = (c1 + c2) tau.

    One leap multiplies the mean's distance from equilibrium by `amplification`. The stationary
    variance is `variance_ratio` times the true one. Every z below `limit` is stable.
    """

    method: Method
    z: sympy.Symbol
    amplification: sympy.Expr
    variance_ratio: sympy.Expr
    limit: sympy.Expr

    def __repr__(self) -> str:
        steps = "every z" if self.limit == sympy.oo else f"z < {self.limit}"
        return (
            f"Stability of {self.method.name}, with z = stiffness * tau\n"
            f"  amplification   {self.amplification}\n"
            f"  variance ratio  {self.variance_ratio}\n"
            f"  stable for      {steps}"
        )

    def _repr_latex_(self) -> str:
        return (
            rf"$$\text{{amplification }} {sympy.latex(self.amplification)}, \quad "
            rf"\text{{variance ratio }} {sympy.latex(self.variance_ratio)}, \quad "
            rf"\text{{stable for }} z < {sympy.latex(self.limit)}$$"
        )


def stability(method: str | Method) -> Stability:
    """The amplification, variance ratio and largest stable step of a fixed-step method."""
    method = leaping(method, "stability limit")
    amplification, noise = linearised(method)
    variance_ratio = _in_lowest_terms(noise / (1 - amplification**2))
    return Stability(method, z, amplification, variance_ratio, limit(amplification))


def leaping(method: str | Method, wanted: str) -> LeapingMethod:
    """The method, if it takes fixed steps."""
    method = methods.resolve(method)
    if isinstance(method, LeapingMethod):
        return method
    if isinstance(method, methods.SSA):
        reason = "it is exact, and fires one reaction at a time by the propensities alone"
    else:
        reason = "each run chooses its own steps, and its own kind of step, as it goes"
    raise ValueError(
        f"{method.name} has no {wanted}: {reason}. Name a fixed-step method, such as 'tr-tr'"
    )


@lru_cache(maxsize=256)
def linearised(method: LeapingMethod) -> tuple[sympy.Expr, sympy.Expr]:
    """One leap near equilibrium: its amplification, and the variance it adds over the true one."""
    model = models.isomerization()
    scheme = Scheme(model, method)
    (x1, x2), (y1, y2) = scheme.state, scheme.new_state
    residual = scheme.equations[0].lhs - scheme.equations[0].rhs

    # Each species holds 1/small**2 molecules, so the true variance is half of that. The rates
    # and counts are squares of positive symbols, which lets SymPy take the roots.
    small, root = sympy.Dummy(positive=True), sympy.Dummy(positive=True)
    equilibrium = {
        **dict.fromkeys((x1, x2, y1, y2), small**-2),
        **dict.fromkeys(model.parameters, root**2),
        **dict.fromkeys(scheme.dW, sympy.S.Zero),
        **dict(zip(scheme.V, -sympy.eye(2), strict=True)),
        scheme.tau: sympy.S.One,
    }
    firing = dict.fromkeys(residual.atoms(sympy.Piecewise), sympy.S.One)
    residual = residual.xreplace(firing)

    def leading(derivative: sympy.Expr) -> sympy.Expr:
        return sympy.expand(derivative.xreplace(equilibrium)).xreplace({small: sympy.S.Zero})

    def in_z(expression: sympy.Expr) -> sympy.Expr:
        return _in_lowest_terms(expression.xreplace({root: sympy.sqrt(z / 2)}))

    # S1 + S2 is conserved, so the one mode moves the two counts in opposite directions.
    by_new = leading(residual.diff(y1) - residual.diff(y2))
    by_old = leading(residual.diff(x1) - residual.diff(x2))
    noise = sum(leading(small * residual.diff(dW)) ** 2 for dW in scheme.dW)
    ratio = in_z(-by_old / by_new)
    is_plain = not ratio.has(sympy.Function, sympy.Derivative, sympy.Subs, sympy.nan, sympy.zoo)
    if not (is_plain and ratio.free_symbols <= {z} and ratio.is_rational_function(z)):
        raise ValueError(f"{method.name} has no amplification that is a ratio of polynomials in z")
    return ratio, in_z(2 * sympy.expand(noise) / by_new**2)


def limit(amplification: sympy.Expr) -> sympy.Expr:
    """The z at which the amplification first passes 1 in size."""
    above, below = sympy.fraction(amplification)
    crossings = [
        root
        for edge in (above - below, above + below)
        for root, multiplicity in sympy.roots(sympy.Poly(edge, z)).items()
        if multiplicity % 2 and root.is_positive
    ]
    return min(crossings, key=float, default=sympy.oo)


def _in_lowest_terms(ratio: sympy.Expr) -> sympy.Expr:
    """With the denominator positive at z = 0, as a person would write it."""
    above, below = sympy.fraction(sympy.cancel(ratio))
    return (-above) / (-below) if below.xreplace({z: 0}) < 0 else above / below
