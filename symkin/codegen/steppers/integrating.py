"""The steppers of `solve`. They integrate equations, and so make one "run" for all."""

import sympy
from numpy.polynomial.legendre import leggauss

from symkin.calculus.continuous import ContinuousModel
from symkin.calculus.moments import MomentEquations
from symkin.calculus.timed_rates import timed_rates_of
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.derivatives import Derivatives, TimedRateBounds
from symkin.codegen.kernel.network import Stoichiometry, stoichiometry
from symkin.codegen.kernel.transitions import Transitions
from symkin.codegen.lowering import Lowering, Stage
from symkin.codegen.state import Field
from symkin.codegen.steppers.algorithm import Algorithm
from symkin.model import Model
from symkin.model.analysis import analysis_of

GAUSS_NODES = 8  # integrate over a step to rounding
_INTEGRATING = (
    Field("task", "the job, with what only an integrator needs", type="Task*"),
    Field("integrator", type="Integrator"),
    Field("latest", "the last instant before a jump, past which rates are not read"),
    Field("anchored", "how long after the start the solution last moved"),
)


def lowered_moments(model: Model, method: str) -> Lowering:
    """The lowering of the model whose parameters are this one's means and covariances."""
    continuous = ContinuousModel(MomentEquations(model, method))
    lowering = Lowering(continuous)
    for unknown in continuous.equations.unknowns:
        lowering.bind(unknown, lowering.places[unknown], Stage.ITERATION)
    lowering.declare(Field("met", "sides that are passing"), continuous.meetings, Stage.STEP)
    return lowering


def ode_algorithm(lowering: Lowering, model: ContinuousModel) -> Algorithm:
    equations, system = model.equations, Derivatives(lowering, model)
    timed_rates = TimedRateBounds(lowering, timed_rates_of(equations.rates, equations.means))
    state = [
        Field("anchor", "the unknowns when they last moved", "UNKNOWNS + 1"),
        Field("row", "", "UNKNOWNS + 1"),
        Field("gaps", "of the comparisons, at the time b.t", "COMPARISONS + 1"),
        Field("mover", "the unknown that last did", type="int"),
        Field("widest", "each variance so far", "MOMENTS + 1"),
        Field("before", "the unknowns at the start of the step", "UNKNOWNS + 1"),
        Field("held_up", "and later, with none below zero by error", "UNKNOWNS + 1"),
        Field("finer", "factors on their absolute tolerances", "UNKNOWNS + 1"),
        Field("is_unresolved", "", "UNKNOWNS + 1", "char"),
        Field("has_run_out", "to be set to zero", "UNKNOWNS + 1", "char"),
        Field("was_refined", type="bint"),
        Field("matrix", "Newton's", "ENTRIES"),
    ]
    if system.gaps:
        state += [Field("reach", "of the unknowns within an interval", "UNKNOWNS", type="interval")]
        state += [Field("gaps_before", "where a search for a crossing began", "COMPARISONS")]
    if not system.is_dense:
        state += [Field("factors", "of that matrix", "ENTRIES")]
    title = f"the equations of the method {equations.method}"
    return _algorithm(title, "ode", [system], timed_rates, state, system=system)


def master_algorithm(lowering: Lowering, stop: sympy.Basic | None) -> Algorithm:
    model, transitions = lowering.model, Transitions(lowering, stop)
    timed_rates = TimedRateBounds(
        lowering, timed_rates_of(analysis_of(model).rate_laws, model.dynamic)
    )
    kernel = [transitions.propensities, Stoichiometry(stoichiometry(model)), transitions]
    state = [
        Field("space", "the states that are followed", type="Space*"),
        Field("has_passed", "whether the stop condition has held", type="bint"),
    ]
    options: dict[str, object]
    options = {"timed": model.depends_on_time, "by_counts": any(transitions.by_counts)}
    options |= {"gauss": [part.round(15).tolist() for part in leggauss(GAUSS_NODES)]}
    return _algorithm("the master equation", "master", kernel, timed_rates, state, **options)


def _algorithm(
    title: str,
    folder: str,
    kernel: list[Part],
    timed_rates: TimedRateBounds,
    state: list[Field],
    **options: object,
) -> Algorithm:
    return Algorithm(
        title,
        f"{folder}/{folder}",
        [*kernel, timed_rates],
        [*_INTEGRATING, *state],
        modes=["INTEGRATING"],
        batches=1,
        scalar=True,
        integrates=True,
        declarations=f"{folder}/declarations",
        options={"timed_rates": timed_rates, **options},
    )
