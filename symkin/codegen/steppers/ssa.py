"""The SSA in lanes."""

from symkin.codegen.kernel.network import NetChange, Stoichiometry, stoichiometry
from symkin.codegen.kernel.propensities import Choice, Propensities
from symkin.codegen.lowering import Lowering
from symkin.codegen.runtime import Hooks
from symkin.codegen.state import kept
from symkin.codegen.steppers.algorithm import FEW_REACTIONS, Algorithm

_UNIFORMIZED_STATE = (
    kept("margin", "how far the ceiling is set above the total propensity", 0.12),
    kept("credit", "what uniformized rounds have saved, or minus the direct rounds to come", 1.5),
    kept("backoff", "direct rounds to make, should uniformized ones not pay", "FIRST_BACKOFF"),
)


def ssa_algorithm(lowering: Lowering, hooks: Hooks) -> Algorithm:
    model, propensities = lowering.model, Propensities(lowering)
    kernel = [propensities, Stoichiometry(stoichiometry(model))]
    few = len(model.reactions) <= FEW_REACTIONS
    choice = Choice(lowering, propensities, unrolled=True)
    uniformized = few and bool(model.reactions) and _can_wait_for_the_clock(hooks)
    kernel += [NetChange(model)] * uniformized
    return Algorithm(
        "the SSA of Gillespie",
        "ssa/exact_rounds",
        [*kernel, choice],
        list(_UNIFORMIZED_STATE * uniformized),
        modes=["UNIFORMIZED"] * uniformized + ["DIRECT"],
        batches="4 + 4 * (LANES < 8)" if few else 4,
        regroups=True,
        draws_ahead=bool(hooks.delayed_or_bursty and any(hooks.delayed_or_bursty.is_drawn_ahead)),
        options={"uniformized": uniformized, "time_factors": choice.time_factors},
    )


def _can_wait_for_the_clock(hooks: Hooks) -> bool:
    """A uniformized round knows the time only at its end, and is retraced by the stoichiometry."""
    is_mixed = hooks.events and not set(hooks.events.by_counts).isdisjoint(hooks.events.timed)
    return not (is_mixed or hooks.delayed_or_bursty or hooks.continuous or hooks.watch.trace)
