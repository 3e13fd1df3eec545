"""The modes among which a run of the SSA or the adaptive method moves, and what it keeps."""

from collections.abc import Mapping
from dataclasses import dataclass

from symkin.codegen.exact import stoichiometry
from symkin.codegen.lowering import Lowering
from symkin.model import Model

_MOST_STEADY_REACTIONS = 32


@dataclass(frozen=True)
class Steady:
    """What uniformization needs."""

    moving: tuple[int, ...]  # the species that reactions change
    net_changes: tuple[int, ...]  # of those, for each reaction and then for none
    advantage: float  # the cost of a direct firing, in arrivals


@dataclass(frozen=True)
class Pool:
    small: bool  # whether the processor has room for twice the batches of narrow vectors
    modes: tuple[str, ...]  # a new run is in the first
    initial: Mapping[str, float]  # of a new run's values
    steady: Steady | None


def lower_pool(lowering: Lowering, *, leaping: bool = False) -> Pool:
    model = lowering.model
    steady = _steady(model)
    modes = ["STEADY"] * bool(steady) + ["DIRECT"] + ["LEAPING"] * leaping
    values = {}
    lowering.reserve("horizon", 1, "the next output time")
    if steady:
        values["margin"] = 0.12, "how far the ceiling is set above the total propensity"
        values["credit"] = 1.5, "what steady rounds have saved, or minus the direct rounds to come"
        values["respite"] = 8.0, "direct rounds to make, should steady ones not pay"
    if leaping:
        values["until"] = 0.0, "the tally of firings at which to think of leaping again"
        values["burst"] = 64.0, "exact firings between two attempts to leap"
    for name, (_, note) in values.items():
        lowering.reserve(name, 1, note)
    return Pool(
        small=len(model.reactions) <= _MOST_STEADY_REACTIONS,
        modes=tuple(modes),
        initial={name: value for name, (value, _) in values.items()},
        steady=steady,
    )


def _steady(model: Model) -> Steady | None:
    """None where each firing needs its time, or the clock is a small part of a firing's cost."""
    reactions = len(model.reactions)
    if model.events or model.depends_on_time or not 0 < reactions <= _MOST_STEADY_REACTIONS:
        return None
    columns = [dict(column) for column in (*stoichiometry(model), [])]
    moving = tuple(sorted({species for column in columns for species in column}))
    return Steady(
        moving=moving,
        net_changes=tuple(column.get(species, 0) for column in columns for species in moving),
        advantage=round(1 + 9 / (8 + reactions), 2),
    )
