"""The simulation methods, and their names."""

from collections.abc import Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from symkin.methods.adaptive import Adaptive
from symkin.methods.base import Method
from symkin.methods.euler import Euler
from symkin.methods.ssa import SSA
from symkin.methods.taylor import Taylor2
from symkin.model.symbols import suggestion

__all__ = ["NAMES", "SSA", "Adaptive", "Euler", "Method", "Taylor2"]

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


def resolve(method: str | Method) -> Method:
    """The method of that name, in any letter case; a method stands for itself."""
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or an object from sk.methods, not {method!r}")
    if method.lower() not in NAMES:
        raise ValueError(
            f"unknown method {method!r} (the names are {', '.join(NAMES)})"
            + suggestion(method, NAMES)
        )
    return NAMES[method.lower()]


def from_dict(data: Mapping[str, Any]) -> Method:
    """The inverse of `Method.to_dict`."""
    families = {type(method).__name__: type(method) for method in NAMES.values()}
    settings: dict[str, Any] = {
        k: Fraction(*v) if isinstance(v, list) else v for k, v in data.items()
    }
    family = settings.pop("family", None)
    if family not in families:
        raise ValueError(f"unknown family of methods {family!r}")
    return families[family](**settings)
