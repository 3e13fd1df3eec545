"""What all methods share, and the SSA, which has no settings."""

import json
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import lru_cache
from typing import Any, ClassVar

import sympy

from symkin.methods.leap import Leap
from symkin.model import Model, Reaction, species
from symkin.model.given import formula, plain_number

# The metadata of a field that reaches the stepper with each job, and so needs no new build.
AT_RUN_TIME = {"at_run_time": True}
NOISES = ("poisson", "gaussian", "two-point", "three-point")


@dataclass(frozen=True, repr=False)
class Method:
    """A way to simulate. Methods are immutable values."""

    fixed_step: ClassVar[bool] = False
    _names: ClassVar[dict["Method", str]] = {}

    @property
    def name(self) -> str:
        """The short name, such as "tr-tr", or else the call that makes this method."""
        return self._names.get(self, repr(self))

    def to_dict(self) -> dict[str, Any]:
        """The method as JSON data, for `from_dict`."""
        settings = {option.name: getattr(self, option.name) for option in fields(self)}
        if not is_ours(self):
            about = {"name": self.name, "fixed_step": self.fixed_step}
            return {"own": about | {"settings": {k: _as_json(v) for k, v in settings.items()}}}
        plain = {k: [v.p, v.q] if isinstance(v, sympy.Rational) else v for k, v in settings.items()}
        return {"family": type(self).__name__, **plain}

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        settings = []
        for option in sorted(fields(self), key=lambda option: option.kw_only is True):
            value = getattr(self, option.name)
            if not option.kw_only:
                settings.append(repr(value))
            elif value != option.default:
                settings.append(f"{option.name}={value!r}")
        return f"{type(self).__name__}({', '.join(settings)})"


@dataclass(frozen=True, repr=False)
class SSA(Method):
    """Gillespie's stochastic simulation algorithm: exact, one firing at a time."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Described(Method):
    """What a saved result knows of a method of the user's own. It cannot be run."""

    name: str = ""
    fixed_step: bool = True  # type: ignore[misc]
    settings: Mapping[str, Any] = field(hash=False)

    def to_dict(self) -> dict[str, Any]:
        return {"own": {option.name: getattr(self, option.name) for option in fields(self)}}

    def __repr__(self) -> str:
        return f"<Description of {self.name}, with the settings {self.settings}>"


@dataclass(frozen=True, repr=False)
class LeapingMethod(Method):
    """A fixed-step method, y = x + sum_j nu_j k_j, given by the terms of its firings k_j.

    For one of your own, make a frozen dataclass from this, and give it `terms`.
    """

    fixed_step: ClassVar[bool] = True
    noise: str = field(default="poisson", kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.noise, str) or self.noise.lower() not in NOISES:
            raise ValueError(f"noise must be one of {', '.join(NOISES)}, not {self.noise!r}")
        object.__setattr__(self, "noise", self.noise.lower())

    @property
    def is_implicit(self) -> bool:
        """Whether the firings read the new state."""
        return _probe(self)[0]

    @property
    def couples_reactions(self) -> bool:
        """Whether k_j holds other reactions' noise."""
        return _probe(self)[1]

    def terms(self, leap: Leap, j: int) -> dict[str, sympy.Expr]:
        """The terms of k_j, by name, in the symbols that `leap` hands out."""
        raise NotImplementedError

    def _make_exact(self, *weights: str) -> None:
        for name in weights:
            object.__setattr__(self, name, _exact_weight(getattr(self, name), name))


def is_ours(method: Method) -> bool:
    """Whether the method's class is one of symkin's, and not a user's."""
    return type(method) in map(type, Method._names)


def terms_of(method: LeapingMethod, leap: Leap, j: int) -> dict[str, sympy.Expr]:
    """The terms of k_j that are not zero. A user's are checked, like the formulas of a model."""
    terms = method.terms(leap, j)
    if not is_ours(method):
        whose = f"{type(method).__name__}.terms"
        if not (isinstance(terms, Mapping) and terms and all(isinstance(n, str) for n in terms)):
            raise TypeError(
                f"{whose} must return a dict from names to SymPy expressions, such as "
                f"{{'drift': leap.tau * leap.old.propensity(j)}}, not {terms!r:.80}"
            )
        terms = {n: formula(term, f"the term {n!r} of {whose}") for n, term in terms.items()}
    return {name: term for name, term in terms.items() if term != 0}


@lru_cache(maxsize=256)
def _probe(method: LeapingMethod) -> tuple[bool, bool]:
    """Whether it is implicit, and couples reactions, on a small model with curved propensities."""
    X = species("X")
    leap = Leap(Model([Reaction(0, X, propensity=X**3), Reaction(0, X, propensity=X**4)], {X: 1}))
    is_implicit = couples = False
    for j, other in (0, 1), (1, 0):
        terms = [*terms_of(method, leap, j).values()]
        formulas = *terms, *leap.definitions.behind(terms).values()
        read = set().union(*(part.free_symbols for part in formulas))
        is_implicit |= leap.new.state[0] in read
        couples |= not read.isdisjoint([leap.dW(other), leap.V(other, j), leap.V(j, other)])
    return is_implicit, couples


def _as_json(value: Any) -> Any:
    """The value as JSON would give it back, with its repr for what JSON cannot hold."""
    try:
        return json.loads(json.dumps(value, allow_nan=False, default=repr))
    except (TypeError, ValueError):
        return repr(value)


def _exact_weight(value: Any, name: str) -> sympy.Rational:
    value = plain_number(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | sympy.Number):
        raise TypeError(f"{name} must be a number from 0 to 1, not {value!r}")
    if not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must lie in [0, 1], not {value}")
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    simple = Fraction(float(value)).limit_denominator(10**6)
    return sympy.Rational(simple if float(simple) == float(value) else Fraction(float(value)))
