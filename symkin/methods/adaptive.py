"""Adaptive leaping."""

from dataclasses import dataclass, field

from symkin.methods.base import Method


@dataclass(frozen=True, repr=False)
class Adaptive(Method):
    """Each run picks its own steps: exact firings, explicit leaps or implicit leaps."""

    tolerance: float = field(default=0.03, kw_only=True)
