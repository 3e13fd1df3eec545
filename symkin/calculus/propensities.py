"""What the form of a propensity tells about it."""

from dataclasses import dataclass

import sympy

from symkin.errors import ModelError
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.reaction import symmetry_factor
from symkin.reserved import LiteralRate


@dataclass(frozen=True)
class MassAction:
    """`coefficient` times (species - offset) for each factor: never negative on whole counts."""

    coefficient: sympy.Expr
    factors: tuple[tuple[sympy.Symbol, int], ...]


def mass_action(model: Model, index: int) -> MassAction | None:
    """The propensity as mass action, if it has that form and vanishes when a reactant runs out.

    The coefficient is constant between events. Laws from files are recognised too.
    """
    reaction = model.reactions[index]
    if reaction.rate is not None:
        if not _reads_parameters_only(model, reaction.rate):
            return None
        orders, symmetry = reaction.reactants.items(), symmetry_factor(reaction)
        return MassAction(
            reaction.rate if symmetry == 1 else reaction.rate / symmetry,
            tuple((species, taken) for species, order in orders for taken in range(order)),
        )
    fixed, factors = [], []
    for factor in sympy.Mul.make_args(reaction.propensity):
        base, power = factor.as_base_exp()
        offset, species = base.as_coeff_Add()
        if _reads_parameters_only(model, factor):
            fixed.append(factor)
        elif species in model.initial and power in range(1, 5) and float(offset).is_integer():
            factors += [(species, -int(offset))] * int(power)
        else:
            return None
    needed = [(s, offset - 1) for s, offset in factors if offset]
    needed += [(s, -change - 1) for s, change in model.changes[index].items() if change < 0]
    if not set(needed) <= set(factors):
        return None
    return MassAction(sympy.Mul(*fixed), tuple(factors))


def _reads_parameters_only(model: Model, expression: sympy.Expr) -> bool:
    fixed = analysis_of(model).piecewise_constant
    return all(s in fixed or isinstance(s, LiteralRate) for s in expression.free_symbols)


def can_fire(model: Model, index: int) -> sympy.Basic:
    """The condition that a firing leaves no count negative; true where the law sees to that."""
    reaction = model.reactions[index]
    if mass_action(model, index):
        return sympy.true
    return sympy.And(
        *[
            species > -change - 1
            for species, change in model.changes[index].items()
            if change < 0 and not _vanishes_below(reaction.propensity, species, -change)
        ]
    )


def _vanishes_below(law: sympy.Expr, species: sympy.Symbol, needed: int) -> bool:
    """Whether the law is exactly zero at each count that is too low, whatever else it reads."""
    if not law.is_polynomial():  # V*S/(K + S) is 0/0 when K = 0
        return False
    factors = sympy.Mul.make_args(law)
    return needed <= len(factors) and all(species - low in factors for low in range(needed))


def only_if(condition: sympy.Basic, value: sympy.Expr) -> sympy.Expr:
    """`value` where the condition holds, and zero elsewhere."""
    return value if condition is sympy.true else sympy.Piecewise((value, condition), (0, True))


def guarded_propensity(model: Model, index: int) -> sympy.Expr:
    """The propensity that is simulated: zero where a firing would take a count below zero."""
    return only_if(can_fire(model, index), model.reactions[index].propensity)


def require_plain_reactions(model: Model, purpose: str) -> None:
    """Refuse what the Langevin equation cannot describe: delays and random coefficients."""
    for reaction in analysis_of(model).delayed_or_bursty.values():
        feature = "a random coefficient" if reaction.delay is None else "a delay"
        raise ModelError(
            f"reaction {reaction.label} has {feature}, which {purpose} does not support; "
            'the methods "ssa" and "adaptive" simulate it'
        )
