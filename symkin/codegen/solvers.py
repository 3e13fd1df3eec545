"""The steppers that integrate equations, and so make one "run" for all."""

import re

from symkin.calculus.continuous import ContinuousModel
from symkin.calculus.inputs import inputs_of
from symkin.calculus.moments import MomentEquations
from symkin.codegen.kernel.derivatives import Derivatives
from symkin.codegen.kernel.inputs import InputBounds
from symkin.codegen.kernel.network import Network, Stoichiometry, stoichiometry
from symkin.codegen.kernel.transitions import Transitions
from symkin.codegen.lowering import Lowering, Stage
from symkin.codegen.render import _template
from symkin.codegen.runtime import Hooks
from symkin.codegen.state import Field
from symkin.codegen.steppers.algorithm import Algorithm
from symkin.model import Model
from symkin.resources import collector_paused

_INTEGRATING = (
    Field("task", "the job, with what only an integrator needs", type="Task*"),
    Field("integrator", type="Integrator"),
    Field("latest", "the last instant before a jump, past which rates are not read"),
    Field("anchored", "how long after the start the solution last moved"),
)


@collector_paused()
def generate_solver(model: Model, method: str) -> str:
    """The Cython source of the module that solves this model by this method."""
    lowering, hooks, stepper = _master(model) if method == "master" else _ode(model, method)
    lowering.state.add(*stepper.state)
    source = _template().render(
        stepper=stepper,
        kernel=[Network(lowering.model), *stepper.kernel, *hooks.kernel],
        constants=lowering.take(Stage.RUN),
        state=lowering.state,
        hooks=hooks,
        events=bool(model.events),
        thinning=False,
        linear=None,
        **stepper.options,
    )
    return re.sub(r"\n{4,}", "\n\n\n", source)


def _ode(model: Model, method: str) -> tuple[Lowering, Hooks, Algorithm]:
    equations = MomentEquations(model, method)
    continuous = ContinuousModel(equations)
    lowering = Lowering(continuous)
    for unknown in equations.unknowns:
        lowering.bind(unknown, lowering.places[unknown], Stage.ITERATION)
    lowering.declare(Field("met", "sides that are passing"), continuous.meetings, Stage.STEP)
    hooks = Hooks(lowering)
    derivatives = Derivatives(lowering, continuous)
    inputs = InputBounds(lowering, inputs_of(model._laws(), model.dynamic))
    state = [*_INTEGRATING, Field("anchor", "the unknowns when they last moved", "UNKNOWNS + 1")]
    if not derivatives.is_dense:
        state += [Field("matrix", "Newton's", "ENTRIES"), Field("factors", "", "ENTRIES")]
    state += [
        Field("row", "", "UNKNOWNS + 1"),
        Field("gaps", "of the comparisons, at the time b.t", "COMPARISONS + 1"),
        Field("widest", "each variance so far", "VARIANCES + 1"),
    ]
    title = f"the equations of the method {method}"
    options = {"system": derivatives, "inputs": inputs}
    return lowering, hooks, _integrating(title, "ode/ode", [derivatives, inputs], state, options)


def _master(model: Model) -> tuple[Lowering, Hooks, Algorithm]:
    lowering = Lowering(model)
    hooks = Hooks(lowering)
    transitions = Transitions(lowering)
    inputs = InputBounds(lowering, inputs_of(model._laws(), model.dynamic))
    kernel = [transitions.propensities, Stoichiometry(stoichiometry(model)), transitions, inputs]
    state = [*_INTEGRATING, Field("space", "the states that are followed", type="Space*")]
    options = {"inputs": inputs, "timed": model.depends_on_time, "by_counts": any(transitions.by_counts)}
    return lowering, hooks, _integrating("the master equation", "master/master", kernel, state, options)


def _integrating(title: str, template: str, kernel, state, options) -> Algorithm:
    declarations = f"{template.partition('/')[0]}/declarations"
    return Algorithm(
        title,
        template,
        kernel,
        state,
        modes=["INTEGRATING"],
        batches=1,
        scalar=True,
        declarations=declarations,
        options=options,
    )
