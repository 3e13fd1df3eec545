"""The source of the adaptive stepper."""

from symkin.codegen.adaptive_guards import lower_guards
from symkin.codegen.adaptive_linear import Linearisation, lower_linearisation
from symkin.codegen.exact import lower_exact, lower_selection
from symkin.codegen.lowering import Lowering
from symkin.codegen.network import lower_network
from symkin.codegen.pool import lower_pool
from symkin.codegen.render import render
from symkin.methods import Adaptive
from symkin.model import Model

_PER_RUN = {
    "savings": "what leaping has saved lately, in leaps",
    "plan": "the length of the next leap, or 0 to start from a short one",
    "growth": "the most by which the plan may grow",
    "stiffness": "a running mean of the fastest rate of relaxation",
    "hazard": "what is left of the wait for a critical firing, at unit rate",
    "settled": "when the fast modes were last drawn afresh",
    "pause": "when they next will be, if no output comes first",
    "stretch": "how stale they have grown since, from 0 to 1",
}


def generate_adaptive(model: Model, method: Adaptive) -> str:
    """The Cython source. The method's tolerance is a run-time argument, and plays no part."""
    lowering = Lowering(model)
    exact = lower_exact(lowering, unrolled=True)
    linear = lower_linearisation(lowering)
    pool = lower_pool(lowering, leaping=True)
    for name, note in _PER_RUN.items():
        lowering.reserve(name, 1, note)
    lowering.reserve("carry", len(model.reactions), "what rounding has left over so far")
    lowering.reserve("dither", len(model.reactions), "what is added before rounding down")
    lowering.reserve("enough", len(linear.moving), "the count below which a species is scarce")
    return render(
        "adaptive.pyx.j2",
        lowering,
        network=lower_network(lowering, coefficients=True),
        exact=exact,
        selection=lower_selection(model, exact),
        pool=pool,
        linear=linear,
        guards=lower_guards(lowering, linear.moving),
        leap_cost=_leap_cost(model, linear),
        intervals=True,
    )


def _leap_cost(model: Model, linear: Linearisation) -> int:
    """The exact firings that take as long as one leap, from rough counts of vector operations."""
    reactions, species, lu = len(model.reactions), len(linear.moving), linear.lu
    solves = 12 + 3 * len(linear.groups)
    algebra = 2 * lu.operations + solves * (2 * len(lu.columns) + 4 * reactions) + 100 * species
    return round((2500 + 400 * reactions + algebra) / (40 + 4 * reactions + 2 * species))
