"""The SSA in lanes."""

from symkin.codegen.kernel.drives import Drives
from symkin.codegen.kernel.network import NetChange, Stoichiometry, stoichiometry
from symkin.codegen.kernel.propensities import Choice, Propensities
from symkin.codegen.lowering import Lowering
from symkin.codegen.runtime import Hooks
from symkin.codegen.state import Field, kept
from symkin.codegen.steppers.algorithm import FEW_REACTIONS, Algorithm

_REVIEW = (
    Field("careful", "lanes with a negative rate constant or a count near 2**53", type="mask"),
    Field("unusual", "those, and lanes whose firings are within a few ticks", type="mask"),
)
_UNIFORMIZED_STATE = (
    kept("margin", "how far the ceiling is set above the total propensity", 0.12),
    kept("credit", "what uniformized rounds have saved, or minus the direct rounds to come", 1.5),
    kept("respite", "direct rounds to make, should uniformized ones not pay", "FIRST_RESPITE"),
)


def ssa_algorithm(lowering: Lowering, hooks: Hooks, *, leaps: bool) -> Algorithm:
    model, propensities = lowering.model, Propensities(lowering)
    kernel = [propensities, Stoichiometry(stoichiometry(model))]
    few = len(model.reactions) <= FEW_REACTIONS
    drives = (
        Drives(lowering, propensities.laws)
        if model.depends_on_time and not hooks.quantities
        else None
    )
    kernel += [drives] if drives else []
    uniformized = few and bool(model.reactions) and _can_wait_for_the_clock(hooks)
    kernel += [NetChange(model)] * (uniformized or leaps)
    return Algorithm(
        "the SSA of Gillespie",
        "ssa/ssa",
        [*kernel, Choice(lowering, propensities, unrolled=True)],
        [*_REVIEW, *_UNIFORMIZED_STATE * uniformized],
        modes=["UNIFORMIZED"] * uniformized + ["DIRECT"],
        batches="4 + 4 * (LANES < 8)" if few else 4,
        regroups=True,
        restocks=bool(hooks.elaborate and any(hooks.elaborate.stocked)),
        options={"unrolled": True, "uniformized": uniformized, "drives": drives},
    )


def _can_wait_for_the_clock(hooks: Hooks) -> bool:
    """A uniformized round knows the time only at its end, and is retraced by the stoichiometry."""
    is_mixed = hooks.events and not set(hooks.events.by_counts).isdisjoint(hooks.events.timed)
    return not (is_mixed or hooks.elaborate or hooks.quantities or hooks.watch.trace)
