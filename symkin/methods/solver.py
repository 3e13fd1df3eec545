"""The methods of `solve`."""

from dataclasses import dataclass, field

from symkin.methods.base import AT_RUN_TIME, Method
from symkin.model.symbols import suggestion

EQUATIONS = ("ode", "lna", "moments", "master")


@dataclass(frozen=True, repr=False)
class Solver(Method):
    """The equations that are solved, and how closely. It cannot make runs."""

    equations: str
    tolerance: float = field(default=1e-8, metadata=AT_RUN_TIME)

    def __post_init__(self) -> None:
        given = self.equations
        if not isinstance(given, str) or given.lower() not in EQUATIONS:
            hint = suggestion(given, EQUATIONS) if isinstance(given, str) else ""
            raise ValueError(
                f"method must be one of {', '.join(EQUATIONS)}, not {given!r:.80}{hint}"
            )
        object.__setattr__(self, "equations", given.lower())

    @property
    def name(self) -> str:
        return self.equations
