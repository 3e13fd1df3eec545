"""Each stepper: its template, the parts of the kernel that it uses, and what its runs keep."""

from symkin import limits
from symkin.calculus.continuous import ContinuousModel
from symkin.codegen.lowering import Lowering
from symkin.codegen.runtime import Hooks
from symkin.codegen.steppers.adaptive import adaptive_algorithm
from symkin.codegen.steppers.algorithm import Algorithm
from symkin.codegen.steppers.fixed_step import fixed_step_algorithm
from symkin.codegen.steppers.integrating import lowered_moments, master_algorithm, ode_algorithm
from symkin.codegen.steppers.ssa import ssa_algorithm
from symkin.codegen.steppers.tabled import tabled_algorithm
from symkin.methods import SSA, Adaptive, LeapingMethod, Method
from symkin.methods.solver import Solver
from symkin.model import Model
from symkin.model.network import without_literal_rates

# Unrolled code visits every reaction at each firing, and past this the tables are quicker.
_MOST_UNROLLED_REACTIONS = 200


def lowering_for(model: Model, method: Method) -> Lowering:
    model = without_literal_rates(model)
    if isinstance(method, Solver) and method.equations != "master":
        return lowered_moments(model, method.equations)
    return Lowering(model)


def algorithm_for(lowering: Lowering, hooks: Hooks, method: Method) -> Algorithm:
    if isinstance(lowering.model, ContinuousModel):
        return ode_algorithm(lowering, lowering.model)
    if isinstance(method, Solver):
        return master_algorithm(lowering, hooks.watch.stop)
    if isinstance(method, LeapingMethod):
        return fixed_step_algorithm(lowering, hooks, method)
    if not isinstance(method, SSA | Adaptive):
        raise ValueError(f"no stepper runs the method {method!r}")
    has_work = bool(lowering.model.reactions and lowering.model.dynamic)
    leaps = isinstance(method, Adaptive) and has_work and not hooks.watch.trace
    stretched = (
        _MOST_UNROLLED_REACTIONS < len(lowering.model.reactions) <= limits.ADAPTIVE_REACTIONS
    )
    if not (fits_in_lanes(lowering.model) or leaps and stretched):
        return tabled_algorithm(lowering)
    exact = ssa_algorithm(lowering, hooks)
    return adaptive_algorithm(lowering, hooks, exact) if leaps else exact


def fits_in_lanes(model: Model) -> bool:
    return len(model.reactions) <= _MOST_UNROLLED_REACTIONS
