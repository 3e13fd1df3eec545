"""The method of a Solution."""

from dataclasses import dataclass, field

from symkin.methods.base import AT_RUN_TIME, Method


@dataclass(frozen=True, repr=False)
class Solver(Method):
    """The equations that `sk.solve` solves, and how closely. It cannot make runs."""

    equations: str
    tolerance: float = field(metadata=AT_RUN_TIME)

    @property
    def name(self) -> str:
        return self.equations
