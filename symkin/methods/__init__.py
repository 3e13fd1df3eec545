"""The simulation methods, and their names."""

import inspect
import sys
from collections.abc import Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from symkin.methods.adaptive import Adaptive
from symkin.methods.base import SSA, Described, LeapingMethod, Method
from symkin.methods.euler import Euler
from symkin.methods.solver import EQUATIONS, Solver
from symkin.methods.taylor import Taylor2
from symkin.model.symbols import suggestion

__all__ = ["NAMES", "SSA", "Adaptive", "Euler", "LeapingMethod", "Method", "Taylor2"]

# Where pickles of versions 0.1.0 and 0.2.0 look for SSA.
sys.modules[f"{__name__}.ssa"] = sys.modules[__name__]

NAMES: Mapping[str, Method] = MappingProxyType(
    {
        "ssa": SSA(),
        "explicit": Euler(0),
        "implicit": Euler(1),
        "trapezoidal": Euler(1 / 2),
        "be-be": Euler(1, 1),
        "tr-tr": Euler(1 / 2, 1 / 2),
        "be-tr": Euler(1, 1 / 2),
        "taylor2-1-1": Taylor2(1, 1),
        "taylor2-1-0": Taylor2(1, 0),
        "taylor2-0.5": Taylor2(1 / 2),
        "taylor2-1-1-full": Taylor2(1, 1, frozen=False),
        "adaptive": Adaptive(),
    }
)
Method._names.update({method: name for name, method in NAMES.items()})
Method._names.update({Solver(name): name for name in EQUATIONS})


def resolve(method: str | Method) -> Method:
    """The method of that name, in any letter case; a method stands for itself."""
    if isinstance(method, Method):
        _check_runnable(method)
        return method
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or an object from sk.methods, not {method!r}")
    if method.lower() in EQUATIONS:
        raise ValueError(f"the method {method!r} solves equations and makes no runs; use sk.solve")
    if method.lower() not in NAMES:
        raise ValueError(
            f"unknown method {method!r} (the names are {', '.join(NAMES)})"
            + suggestion(method, NAMES)
        )
    return NAMES[method.lower()]


def _check_runnable(method: Method) -> None:
    family = type(method)
    if isinstance(method, Described):
        raise ValueError(
            f"{method.name} comes from a saved result, which only describes a method of your own; "
            "to run it, import its class and make it again from .settings"
        )
    if not isinstance(method, SSA | Adaptive | LeapingMethod):
        raise ValueError(
            f"unknown method {family.__name__}: use one of {', '.join(NAMES)}, "
            "or derive your own from sk.methods.LeapingMethod"
        )
    if getattr(family, "terms", None) is LeapingMethod.terms:
        raise TypeError(f"{family.__name__} needs a method terms(self, leap, j), the terms of k_j")
    # Methods that compare equal share their code, so all that tells them apart must be a field.
    declares = "__init__" in vars(family) or inspect.get_annotations(family)
    if declares and "__dataclass_fields__" not in vars(family):
        raise TypeError(f"{family.__name__} has settings, so it needs @dataclass(frozen=True)")
    try:
        hash(method)
    except TypeError as error:
        raise TypeError(
            f"the fields of {family.__name__} must be immutable, such as tuples ({error})"
        ) from None


def from_dict(data: Mapping[str, Any]) -> Method:
    """The inverse of `Method.to_dict`; of a user's own method, only a description."""
    if "own" in data:
        return Described(**data["own"])
    families = {type(method).__name__: type(method) for method in Method._names}
    settings = dict(data)
    family = settings.pop("family")
    if family not in families:  # as symkin 0.1.0 saved a user's method
        return Described(name=str(family), settings=settings)
    exact: dict[str, Any] = {k: Fraction(*v) if type(v) is list else v for k, v in settings.items()}
    return families[family](**exact)
