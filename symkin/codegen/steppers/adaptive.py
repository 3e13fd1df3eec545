"""The adaptive method."""

from symkin.codegen.kernel.linearisation import Linearisation
from symkin.codegen.lowering import Lowering
from symkin.codegen.state import Field, kept
from symkin.codegen.steppers.algorithm import Algorithm


def adaptive_algorithm(lowering: Lowering, exact: Algorithm) -> Algorithm:
    linear = Linearisation(lowering)
    exact.title, exact.template = "adaptive leaping", "adaptive/adaptive"
    exact.kernel += [linear.lu, linear]
    exact.declarations = "adaptive/declarations"
    exact.modes.append("LEAPING")
    exact.options["linear"] = linear
    exact.state += [
        Field("work", "used in the first batch alone", type="Work"),
        kept("until", "the tally of firings at which to think of leaping again", 0),
        kept("burst", "exact firings between two attempts to leap", "FIRST_BURST"),
        kept("savings", "what leaping has saved lately, in leaps"),
        kept("plan", "the length of the next leap, or 0 to start from a short one"),
        kept("growth", "the most by which the plan may grow"),
        kept("stiffness", "a running mean of the fastest rate of relaxation"),
        kept("hazard", "what is left of the wait for a critical firing, at unit rate"),
        kept("settled", "when the fast modes were last drawn afresh"),
        kept("pause", "when they next will be, if no output comes first"),
        kept("stretch", "how stale they have grown since, from 0 to 1"),
        kept("carry", "what rounding has left over so far", length=len(linear.columns)),
        kept("dither", "what is added before rounding down", length=len(linear.columns)),
        kept("enough", "the count below which a species is scarce", length=linear.lu.size),
    ]
    return exact
