"""What all methods share."""

import numbers
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, ClassVar

import sympy

from symkin.methods.leap import Leap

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
class LeapingMethod(Method):
    """A fixed-step method, y = x + sum_j nu_j k_j, given by the terms of its firings k_j."""

    fixed_step: ClassVar[bool] = True
    couples_reactions: ClassVar[bool] = False  # whether k_j holds other reactions' noise
    noise: str = field(default="poisson", kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.noise, str) or self.noise.lower() not in NOISES:
            raise ValueError(f"noise must be one of {', '.join(NOISES)}, not {self.noise!r}")
        object.__setattr__(self, "noise", self.noise.lower())

    @property
    def is_implicit(self) -> bool:
        """Whether the firings read the new state."""
        return True

    def terms(self, leap: Leap, j: int) -> dict[str, sympy.Expr]:
        """The terms of k_j, by name."""
        raise NotImplementedError

    def _make_exact(self, *weights: str) -> None:
        for name in weights:
            object.__setattr__(self, name, _exact_weight(getattr(self, name), name))


def _exact_weight(value: Any, name: str) -> sympy.Rational:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | sympy.Number):
        raise TypeError(f"{name} must be a number from 0 to 1, not {value!r}")
    if not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must lie in [0, 1], not {value}")
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    simple = Fraction(float(value)).limit_denominator(10**6)
    return sympy.Rational(simple if float(simple) == float(value) else Fraction(float(value)))
