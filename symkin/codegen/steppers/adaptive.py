"""The adaptive method: the SSA in lanes, with a mode in which runs take steps."""

from symkin.codegen.kernel.linearization import Linearization
from symkin.codegen.kernel.nonlinearity import Curvature, Switches
from symkin.codegen.kernel.propensities import Choice
from symkin.codegen.lowering import Lowering
from symkin.codegen.runtime import Hooks
from symkin.codegen.state import Field, kept
from symkin.codegen.steppers.algorithm import Algorithm
from symkin.methods.adaptive import TABLEAU

_DIRECTIONS = {"length": "DIRECTIONS"}
_STATE = (
    kept("retry_at", "the tally of firings at which to think of taking steps", 0),
    kept("retry_gap", "exact firings after the next attempt that fails", 0),
    kept("savings", "what the steps have saved lately, in firings of the SSA"),
    kept("step_size", "the length of the next step, if no stop is near"),
    kept("growth", "the most by which that may grow"),
    kept("is_leapt", "the directions that the last step leapt", type="mask", **_DIRECTIONS),
    kept("penalty", "the factor on the firings that make a direction frequent", 1),
    kept("extent", "net firings that have been leapt, and are not yet in b.x", 0, **_DIRECTIONS),
    kept("last_rate", "of firings both ways, in the last step", **_DIRECTIONS),
    kept("mean_rate", "and over the last few", **_DIRECTIONS),
    kept("last_net", "the rate of net firings in the last step", **_DIRECTIONS),
    kept(
        "unseen", "of each count's integral, what exact firings have yet to see", length="UNKNOWNS"
    ),
    Field("round_start", "the time before a round of the SSA"),
    Field("round_firings", "and the tally of firings then"),
    Field("step", type="Step"),
)
_UNREPORTED = kept("unreported", "leapt firings that the sums lack", 0, length="REACTIONS")


def adaptive_algorithm(lowering: Lowering, hooks: Hooks, exact: Algorithm) -> Algorithm:
    linear = Linearization(lowering, hooks.watch.stop)
    curvature = Curvature(lowering.model, linear)
    switches = Switches(lowering, linear, hooks.events)
    exact.title, exact.template = "adaptive leaping", "adaptive/adaptive"
    exact.declarations = "adaptive/declarations"
    exact.is_implicit = exact.searches = True
    exact.draws_ahead = False  # when they were drawn would depend on the other lanes' modes
    exact.kernel += [linear.lu, linear, curvature, switches]
    exact.modes.append("LEAPING")
    exact.state += [*_STATE, *[_UNREPORTED] * bool(hooks.watch.reaction_sums)]
    exact.options |= {
        "choice": next(part for part in exact.kernel if isinstance(part, Choice)),
        "switches": switches,
        "tableau": TABLEAU,
        "step_cost": _step_cost(linear),
    }
    return exact


def _step_cost(linear: Linearization) -> int:
    """The exact firings that take as long as a step, by a rough fit to timings."""
    reactions, entries = len(linear.columns), len(linear.lu.entries)
    return round(
        (6000 + 1000 * reactions + 6 * entries * len(linear.vectors)) / (30 + 5 * reactions)
    )
