"""The fixed-step methods."""

from symkin import limits
from symkin.calculus.langevin import Langevin
from symkin.calculus.propensities import require_plain_reactions
from symkin.codegen.kernel.firings import Firings
from symkin.codegen.kernel.network import NetChange, Stoichiometry, stoichiometry
from symkin.codegen.kernel.propensities import Choice, Propensities
from symkin.codegen.lowering import Lowering
from symkin.codegen.runtime import Hooks
from symkin.codegen.state import Field, kept
from symkin.codegen.steppers.algorithm import FEW_REACTIONS, Algorithm
from symkin.codegen.watch import Watch
from symkin.errors import ModelError
from symkin.methods.base import LeapingMethod
from symkin.methods.scheme import Scheme
from symkin.model import Model


def fixed_step_algorithm(lowering: Lowering, hooks: Hooks, method: LeapingMethod) -> Algorithm:
    model = lowering.model
    check_support(model, method, hooks.watch)
    _check_size(model, method)
    reactions, propensities = len(model.reactions), Propensities(lowering)
    firings = Firings(lowering, propensities, Scheme(model, method))
    choice = Choice(lowering, propensities, unrolled=False)
    kernel = [propensities, NetChange(model), firings, Stoichiometry(stoichiometry(model)), choice]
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
            Field("tolerance", "of the residual"),
            Field("diverged", type="mask"),
            Field("matrix", "entries that only the factors fill stay zero", "ENTRIES"),
            Field("factors", "", "ENTRIES"),
            Field("dense", "room to solve with pivoting", size * (size + 1), "double"),
        ]
    options = {"noise": method.noise, "firings": firings, "time_factors": choice.time_factors}
    batches = 4 if reactions <= FEW_REACTIONS else 1
    title, template = f"the {method.name} method", "fixed_step/fixed_step"
    return Algorithm(
        title, template, kernel, state, ["LEAPING"], batches, is_implicit=size > 0, options=options
    )


def check_support(model: Model, method: LeapingMethod, watch: Watch) -> None:
    """Refuse what needs to see every single firing."""
    require_plain_reactions(model, f"the {method.name} method")
    for option, asked in ("stop", watch.stop is not None), ("count_firings", watch.count_firings):
        if asked:
            raise ValueError(
                f"the {method.name} method does not support {option}=, since its leaps hide single "
                'firings; use method="ssa" or method="adaptive"'
            )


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
