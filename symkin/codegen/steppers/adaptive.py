"""The adaptive method: the SSA in lanes, with a mode in which runs leap and slow reactions."""

from symkin.codegen.kernel.firings import Firings
from symkin.codegen.kernel.flickers import Flickers
from symkin.codegen.kernel.guards import Guards
from symkin.codegen.kernel.propensities import Choice, Propensities
from symkin.codegen.kernel.slopes import Slopes
from symkin.codegen.kernel.weighted import Weighted
from symkin.codegen.lowering import Lowering, Stage
from symkin.codegen.state import Field, kept
from symkin.codegen.steppers.algorithm import Algorithm
from symkin.methods import Adaptive
from symkin.methods.adaptive import path_symbols
from symkin.methods.scheme import Scheme

# A step solves ten times with one matrix, so it repays longer code than a fixed step does.
_MOST_UNROLLED_OPERATIONS = 2000
_SPECIES, _REACTIONS, _PAIRS = (
    {"length": "SPECIES"},
    {"length": "REACTIONS + 1"},
    {"length": "PAIRS + 1"},
)
_STATE = (
    kept("until", "the tally of firings at which to think of leaping again", "FIRST_BURST"),
    kept("burst", "exact firings between two attempts", "FIRST_BURST"),
    kept("savings", "what the steps have saved lately, in steps"),
    kept("path_cost", "of a firing within a step, in this run's firings by the SSA"),
    kept("plan", "the length of the next step, or 0 to start from a short one"),
    kept("growth", "the most by which the plan may grow"),
    kept("stiffness", "a running mean of the fastest rate of relaxation"),
    kept("pushing", "and of the variance that undamped modes add in unit time"),
    kept("renewed", "when the fast modes were last drawn afresh"),
    kept("pause", "when they next will be, if no output comes first"),
    kept("staleness", "how stale they have grown since, from 0 to 1"),
    kept("restarted", "when the run last began to take steps"),
    kept("pulse", "a running mean of the rate of exact firings"),
    kept("abundant", "the species that could be leapt", type="mask", **_SPECIES),
    kept("leaping", "and those that are", type="mask", **_SPECIES),
    kept("burden", "the steps that each then asks for in unit time", **_SPECIES),
    kept("passed", "the load that pairs pass on to it", **_SPECIES),
    kept("level", "such a species' count, without rounding", **_SPECIES),
    kept("mean", "a running mean of each count", **_SPECIES),
    kept("flux", "and of the rate at which exact firings change it", **_SPECIES),
    kept("memory", "the rate at which exact firings forget it", **_SPECIES),
    kept("due", "firings that a leapt reaction owes", **_REACTIONS),
    kept("dither", "what is added to them before rounding down", **_REACTIONS),
    kept("pace", "the factor by which each pair is slowed", **_PAIRS),
    kept("debt", "the net firings that its tilt has yet to carry, over its pace", **_PAIRS),
    kept("shift", "its net firings of late", **_PAIRS),
    kept("lean", "a running mean of those", **_PAIRS),
    kept("flow", "and of its unslowed propensity each way", **_PAIRS),
    kept("leak", "and of the share of that which is not undone", **_PAIRS),
    Field("change", "nu k", "SPECIES"),
    Field("update", "Newton's method", "UNKNOWNS + 1"),
    Field("matrix", "entries that only the factors fill stay zero", "ENTRIES + 1"),
    Field("factors", "", "ENTRIES + 1"),
    Field("step", type="Step"),
)


def adaptive_algorithm(lowering: Lowering, exact: Algorithm) -> Algorithm:
    model = lowering.model
    symbols = [path_symbols(j) for j in range(len(model.reactions))]
    # As if they changed in each iteration: storing their products costs more than it saves.
    for name in "is_leapt", "integral", "noise":
        lowering.declare(
            Field(name, "of the scheme"), [getattr(s, name) for s in symbols], Stage.ITERATION
        )
    propensities = next(part for part in exact.kernel if isinstance(part, Propensities))
    firings = Firings(lowering, propensities, Scheme(model, Adaptive()), _MOST_UNROLLED_OPERATIONS)
    slopes = Slopes(lowering)
    flickers = Flickers(model, slopes)
    guards = Guards(lowering, slopes)
    choice = next(part for part in exact.kernel if isinstance(part, Choice))
    weighted = Weighted(lowering, propensities, choice, slopes, guards)
    exact.title, exact.template = "adaptive leaping", "adaptive/adaptive"
    exact.declarations = "adaptive/declarations"
    exact.kernel += [firings, firings.lu, slopes, guards, weighted, flickers]
    exact.modes.append("LEAPING")
    exact.state += _STATE
    exact.options |= {
        "guards": guards,
        "flickers": flickers.pairs,
        "step_cost": _step_cost(len(symbols), firings),
    }
    return exact


def _step_cost(reactions: int, firings: Firings) -> int:
    """The exact firings that take as long as a step, by a rough fit to timings."""
    algebra = 6 * firings.lu.operations + 30 * len(firings.lu.entries)
    return round((4500 + 900 * reactions + 3 * algebra) / (40 + 5 * reactions))
