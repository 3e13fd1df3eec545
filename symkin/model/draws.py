"""Random draws as SymPy nodes."""

import itertools
import math
import secrets
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import numpy as np
import sympy

from symkin import limits
from symkin.errors import ModelError
from symkin.reserved import Reserved

_calls = itertools.count()


class Ticket(Reserved):
    """What tells two draws that look alike apart. Tickets sort in the order of their making."""

    __slots__ = ()

    @classmethod
    def fresh(cls) -> "Ticket":
        # The random part keeps it apart from those of other processes, which come in pickles.
        return cls(f"{next(_calls):012}-{secrets.token_hex(8)}", real=True)


class Draw(sympy.Function):
    """A ticket, and then the arguments of a distribution. templates/include/draws.h samples it.

    A draw from a file may have two more: the least and the greatest value that it may take.
    """

    is_real = True
    distribution: ClassVar[str]
    requirement: ClassVar[str]
    arity: ClassVar[int] = 2
    is_discrete: ClassVar[bool] = False
    # Both take the arguments' values. `allows` must be true of a NaN, which stands for a formula.
    mean: ClassVar[Callable[..., Any]]
    allows: ClassVar[Callable[..., bool]]

    @classmethod
    def fresh(cls, *arguments: sympy.Expr) -> "Draw":
        """A draw of its own, unless the arguments that are numbers rule it out."""
        draw = cls(Ticket.fresh(), *arguments)
        values = [_number(argument) for argument in arguments]
        own, (low, high) = values[: cls.arity], values[cls.arity :] or (0, 0)
        if not cls.allows(*own) or low > high:
            raise ModelError(f"the draw {draw} is impossible: it needs {draw.needs}")
        return draw

    @property
    def ticket(self) -> Ticket:
        return self.args[0]

    @property
    def arguments(self) -> tuple[sympy.Expr, ...]:
        return self.args[1:]

    @property
    def is_truncated(self) -> bool:
        return len(self.arguments) > self.arity

    @property
    def needs(self) -> str:
        """What messages say of its arguments."""
        tries = f"bounds that one of {limits.TRUNCATED_TRIES:,} tries falls within"
        return f"{self.requirement}, and {tries}" if self.is_truncated else self.requirement

    @classmethod
    def typical(cls, *values: Any) -> Any:
        """What stands for the draw where one number must: its mean, held within any bounds."""
        mean, bounds = cls.mean(*values[: cls.arity]), values[cls.arity :]
        return np.clip(mean, *bounds) if bounds else mean

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        mark = f"#{printer.draw_number(self)}" if hasattr(printer, "draw_number") else ""
        return f"{self.distribution}{mark}({', '.join(map(printer._print, self.arguments))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        mark = f"_{{{printer.draw_number(self)}}}" if hasattr(printer, "draw_number") else ""
        arguments = ", ".join(map(printer._print, self.arguments))
        text = rf"\operatorname{{{self.distribution}}}{mark}\left({arguments}\right)"
        return f"{text}^{{{exp}}}" if exp else text


def _number(argument: sympy.Expr) -> float:
    """A whole number stays one, since as a double 2**53 + 1 would pass for 2**53."""
    if argument.is_Integer:
        return int(argument)
    return float(argument) if argument.is_number else math.nan


class BinomialDraw(Draw):
    distribution, requirement = "binomial", "a whole n from 0 to 2**53, and p from 0 to 1"
    is_discrete = True
    mean = staticmethod(np.multiply)
    allows = staticmethod(
        lambda n, p: not (n < 0 or n % 1 > 0 or n > limits.COUNT or p < 0 or p > 1)
    )


class PoissonDraw(Draw):
    distribution, requirement = "poisson", "lam from 0 to 2**52"
    arity, is_discrete = 1, True
    mean = staticmethod(np.positive)
    allows = staticmethod(lambda lam: not (lam < 0 or lam > limits.COUNT / 2))


class GeometricDraw(Draw):
    distribution, requirement = "geometric", "p above 0 and at most 1"
    arity, is_discrete = 1, True
    mean = staticmethod(np.reciprocal)
    allows = staticmethod(lambda p: not (p <= 0 or p > 1))


class UniformDraw(Draw):
    distribution, requirement = "uniform", "finite bounds, with low at most high"
    mean = staticmethod(lambda low, high: low / 2 + high / 2)
    allows = staticmethod(lambda low, high: not low > high)


class LognormalDraw(Draw):
    distribution, requirement = "lognormal", "a finite result, and a sigma that is not negative"
    mean = staticmethod(lambda mean, sigma: np.exp(mean + np.square(sigma) / 2))
    allows = staticmethod(lambda mean, sigma: not sigma < 0)


class GammaDraw(Draw):
    distribution, requirement = "gamma", "a shape and a scale that are finite and not negative"
    mean = staticmethod(np.multiply)
    allows = staticmethod(lambda shape, scale: not (shape < 0 or scale < 0))


class _Scaled(Draw):
    requirement, arity = "a finite scale that is not negative", 1
    allows = staticmethod(lambda scale: not scale < 0)


class ExponentialDraw(_Scaled):
    distribution = "exponential"
    mean = staticmethod(np.positive)


class RayleighDraw(_Scaled):
    distribution = "rayleigh"
    mean = staticmethod(lambda scale: scale * math.sqrt(math.pi / 2))


class _Symmetric(Draw):
    requirement = "a finite loc, and a finite scale that is not negative"
    mean = staticmethod(lambda loc, scale: loc)
    allows = staticmethod(lambda loc, scale: not scale < 0)


class NormalDraw(_Symmetric):
    distribution = "normal"


class LaplaceDraw(_Symmetric):
    distribution = "laplace"


class CauchyDraw(_Symmetric):
    """It has no mean, so its median serves."""

    distribution = "cauchy"


DRAWS: dict[str, type[Draw]] = {
    kind.distribution: kind
    for family in (Draw, _Scaled, _Symmetric)
    for kind in family.__subclasses__()
    if hasattr(kind, "distribution")
}


def draws_in(expressions: Iterable[Any]) -> list[Draw]:
    """The distinct draws: each after those that it reads, and else in the order of their making."""
    found = {d for e in expressions if isinstance(e, sympy.Basic) for d in e.atoms(Draw)}
    return sorted(
        found, key=lambda d: (len(d.atoms(Draw)), d.ticket.name, sympy.default_sort_key(d))
    )


def renumbered(expressions: Iterable[Any]) -> tuple[Any, ...]:
    """A form that is equal for expressions that were built alike, each with its own draws."""
    listed = tuple(expressions)
    if not any(getattr(e, "args", None) for e in listed):
        return listed
    tickets = {d.ticket: Ticket(f"{n:012}", real=True) for n, d in enumerate(draws_in(listed))}
    if not tickets:
        return listed
    return tuple(e.xreplace(tickets) if isinstance(e, sympy.Basic) else e for e in listed)


def where_used(draw: Draw, node: Any) -> sympy.Basic:
    """The condition under which an expression takes a piece that reads the draw."""
    if node == draw or not node.has(draw):
        return sympy.true if node == draw else sympy.false
    if not isinstance(node, sympy.Piecewise):
        return sympy.Or(*[where_used(draw, part) for part in node.args])
    used = sympy.false
    for value, condition in reversed(node.args):
        taken = sympy.And(condition, where_used(draw, value))
        used = sympy.Or(where_used(draw, condition), taken, sympy.And(sympy.Not(condition), used))
    return used
