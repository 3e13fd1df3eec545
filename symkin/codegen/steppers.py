"""Each stepper: its template, the parts of the kernel that it uses, and what its runs keep."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from symkin import limits
from symkin.calculus.langevin import Langevin
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.factor_tables import FactorTables
from symkin.codegen.kernel.firings import Firings
from symkin.codegen.kernel.linearisation import Linearisation
from symkin.codegen.kernel.network import NetChange, Stoichiometry, stoichiometry
from symkin.codegen.kernel.propensities import Choice, Propensities
from symkin.codegen.lowering import Lowering
from symkin.codegen.runtime import Hooks
from symkin.codegen.state import Field, kept
from symkin.errors import ModelError
from symkin.methods import SSA, Adaptive, Method
from symkin.methods.base import LeapingMethod
from symkin.methods.scheme import Scheme
from symkin.model import Model

# Unrolled code visits every reaction at each firing, and past this the tables are quicker.
_MOST_UNROLLED_REACTIONS = 200
# Up to here the clock is much of a firing's cost, and the processor has room for more batches.
_FEW_REACTIONS = 32
_BRANCHES = 8  # of a node in tabled.h

_REVIEW = (
    Field("careful", "lanes with a negative rate constant or a count near 2**53", type="mask"),
    Field("unusual", "those, and lanes whose firings are within a few ticks", type="mask"),
)
_UNIFORMIZED_STATE = (
    kept("margin", "how far the ceiling is set above the total propensity", 0.12),
    kept("credit", "what uniformized rounds have saved, or minus the direct rounds to come", 1.5),
    kept("respite", "direct rounds to make, should uniformized ones not pay", "FIRST_RESPITE"),
)


@dataclass
class Algorithm:
    title: str
    template: str  # under templates/steppers; it defines advance
    kernel: list[Part]
    state: list[Field]
    modes: list[str]  # a new run is in the first
    batches: int | str  # that take turns, so that the processor works on one while another waits
    regroups: bool = False  # whether runs end or change mode at their own pace, and are sorted
    scalar: bool = False  # whether a vector has one lane
    declarations: str = ""  # a template of the types that its state needs
    options: dict[str, object] = field(default_factory=dict)


def algorithm_for(lowering: Lowering, hooks: Hooks, method: Method) -> Algorithm:
    if isinstance(method, LeapingMethod):
        return _fixed_step(lowering, method)
    if not isinstance(method, SSA | Adaptive):
        raise ValueError(f"no stepper runs the method {method!r}")
    if not fits_in_lanes(lowering.model):
        return _tabled(lowering)
    exact = _ssa(lowering, hooks, leaps=isinstance(method, Adaptive))
    return _adaptive(lowering, exact) if isinstance(method, Adaptive) else exact


def fits_in_lanes(model: Model) -> bool:
    return len(model.reactions) <= _MOST_UNROLLED_REACTIONS


def _ssa(lowering: Lowering, hooks: Hooks, *, leaps: bool) -> Algorithm:
    model, propensities = lowering.model, Propensities(lowering)
    kernel = [propensities, Stoichiometry(stoichiometry(model))]
    few = len(model.reactions) <= _FEW_REACTIONS
    # A uniformized round knows the time only at its end.
    uniformized = few and bool(model.reactions) and not (hooks.follows or model.depends_on_time)
    kernel += [NetChange(model)] * (uniformized or leaps)
    return Algorithm(
        "the SSA of Gillespie",
        "ssa/ssa",
        [*kernel, Choice(lowering, propensities, unrolled=True)],
        [*_REVIEW, *_UNIFORMIZED_STATE * uniformized],
        modes=["UNIFORMIZED"] * uniformized + ["DIRECT"],
        batches="4 + 4 * (LANES < 8)" if few else 4,
        regroups=True,
        options={"unrolled": True, "uniformized": uniformized},
    )


def _adaptive(lowering: Lowering, exact: Algorithm) -> Algorithm:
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


def _tabled(lowering: Lowering) -> Algorithm:
    factors = FactorTables(lowering)
    levels = _levels(factors.count)
    state = [
        Field("tree", "the weights of the owners", levels[-1], "Node"),
        Field("factors", "", "FACTORS + 1", "Factor"),
        Field("sums", "running sums over the reactions of each owner", "REACTIONS + 16", "double"),
        Field("draws", type="Draws"),
        Field("total", "the weight of the tree", type="int64_t"),
        Field("unit", "the propensity that a weight of 1 stands for", type="double"),
        Field("scale", "its inverse", type="double"),
        Field("unsettled", "something must be seen to before the next draw", type="bint"),
        Field("badly_scaled", type="bint"),
        Field("window_too_long", type="bint"),
        Field("rounded_away", "candidates lost because weights are rounded up", type="int64_t"),
        Field("thinned", "candidates lost to the bounds over this window", type="int64_t"),
        Field("wasted", "candidates lost to each ceiling", "FACTORS", "int32_t"),
        Field("suspects", "formulas that are negative or not finite", "FACTORS", "int32_t"),
        Field("suspected", "", "FACTORS", "char"),
        Field("suspect_count", type="int64_t"),
    ]
    kernel = [factors, Stoichiometry(factors.columns)]
    options = {"factors": factors, "levels": levels}
    return Algorithm(
        "an exact SSA driven by tables",
        "tabled/tabled",
        kernel,
        state,
        modes=["EXACT"],
        batches=1,
        scalar=True,
        declarations="tabled/declarations",
        options=options,
    )


def _levels(leaves: int) -> Sequence[int]:
    """Where each level of the tree starts, from the root down, and then its number of nodes."""
    sizes = [-(-leaves // _BRANCHES)]
    while sizes[-1] > 1:
        sizes.append(-(-sizes[-1] // _BRANCHES))
    return list(accumulate(reversed(sizes), initial=0))


def _fixed_step(lowering: Lowering, method: LeapingMethod) -> Algorithm:
    model = lowering.model
    _check_size(model, method)
    reactions, propensities = len(model.reactions), Propensities(lowering)
    firings = Firings(lowering, propensities, Scheme(model, method))
    kernel = [propensities, NetChange(model), firings]
    kernel += [Stoichiometry(stoichiometry(model)), Choice(lowering, propensities, unrolled=False)]
    state = [
        kept("idle", "lanes in which nothing more can happen", 0, type="mask"),
        kept("carry", "what rounding has left over so far", 0, length=reactions),
        Field("remainder", "and what it would after this leap", reactions),
        Field("change", "nu k", len(model.species)),
    ]
    if size := firings.lu.size:
        kernel.append(firings.lu)
        state += [
            Field("residual", "Newton's method", size),
            Field("update", "", size),
            Field("matrix", "entries that only the factors fill stay zero", "ENTRIES"),
            Field("factors", "", "ENTRIES"),
            Field("dense", "room to solve with pivoting", size * (size + 1), "double"),
        ]
    options = {"unrolled": False, "noise": method.noise, "firings": firings}
    batches = 4 if reactions <= _FEW_REACTIONS else 1
    title, template = f"the {method.name} method", "fixed_step/fixed_step"
    return Algorithm(title, template, kernel, state, ["LEAPING"], batches, options=options)


def _check_size(model: Model, method: LeapingMethod) -> None:
    """Refuse, before deriving anything, a model whose leaps would take too long to prepare."""

    def refuse_past(most: int, size: int, what: str, instead: str) -> None:
        if size > most:
            raise ModelError(
                f"the model has {size:,} {what}, and the {method.name} method takes at most "
                f"{most:,}; use {instead}"
            )

    exact = 'method="ssa", whose cost a firing hardly grows with the network'
    refuse_past(limits.LEAPING_REACTIONS, len(model.reactions), "reactions", exact)
    if method.is_implicit:
        instead = f'method="explicit" or {exact}'
        refuse_past(limits.IMPLICIT_SPECIES, len(model.dynamic), "changing species", instead)
    if method.couples_reactions:
        langevin = Langevin(model)
        pairs = sum(len(langevin.neighbours(r.propensity)) for r in model.reactions)
        instead = f'method="tr-tr" or {exact}'
        refuse_past(limits.COUPLED_PAIRS, pairs, "pairs of coupled reactions", instead)
