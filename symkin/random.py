"""Random amounts, with the arguments and meanings of NumPy's Generator.

Each call makes a SymPy expression for a draw of its own. It has one value wherever it occurs within
one firing, event or start of a run, and a fresh value the next time. The arguments are expressions.
"""

from typing import Any

import sympy

from symkin.model import draws
from symkin.model.given import formula

__all__ = [
    "binomial",
    "exponential",
    "gamma",
    "geometric",
    "lognormal",
    "normal",
    "poisson",
    "uniform",
]


def binomial(n: Any, p: Any) -> sympy.Expr:
    """The number of successes in `n` trials, each of probability `p`."""
    return _draw(draws.BinomialDraw, n, p)


def poisson(lam: Any = 1.0) -> sympy.Expr:
    """A Poisson count of mean `lam`."""
    return _draw(draws.PoissonDraw, lam)


def geometric(p: Any) -> sympy.Expr:
    """The number of trials up to and including the first success: 1, 2, 3, ..."""
    return _draw(draws.GeometricDraw, p)


def uniform(low: Any = 0.0, high: Any = 1.0) -> sympy.Expr:
    """A real number between `low` and `high`."""
    return _draw(draws.UniformDraw, low, high)


def normal(loc: Any = 0.0, scale: Any = 1.0) -> sympy.Expr:
    """A normal variate of mean `loc` and standard deviation `scale`."""
    return _draw(draws.NormalDraw, loc, scale)


def lognormal(mean: Any = 0.0, sigma: Any = 1.0) -> sympy.Expr:
    """A variate whose logarithm is normal, with this mean and standard deviation."""
    return _draw(draws.LognormalDraw, mean, sigma)


def exponential(scale: Any = 1.0) -> sympy.Expr:
    """An exponential variate of mean `scale`."""
    return _draw(draws.ExponentialDraw, scale)


def gamma(shape: Any, scale: Any = 1.0) -> sympy.Expr:
    """A gamma variate of mean `shape * scale`."""
    return _draw(draws.GammaDraw, shape, scale)


def _draw(kind: type[draws.Draw], *given: Any) -> sympy.Expr:
    where = f"an argument of sk.random.{kind.distribution}"
    return kind.fresh(*(formula(value, where, random=True) for value in given))
