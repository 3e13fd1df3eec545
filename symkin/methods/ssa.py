"""Gillespie's stochastic simulation algorithm."""

from dataclasses import dataclass

from symkin.methods.base import Method


@dataclass(frozen=True, repr=False)
class SSA(Method):
    """Exact simulation, one firing at a time."""
