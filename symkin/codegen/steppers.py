"""From a model and a method to the source of a module."""

from symkin.codegen.adaptive import generate_adaptive
from symkin.codegen.exact import lower_exact, lower_selection
from symkin.codegen.leap import check_size, lower_leap
from symkin.codegen.lowering import Lowering
from symkin.codegen.network import lower_network
from symkin.codegen.pool import lower_pool
from symkin.codegen.render import render
from symkin.codegen.tabled import generate_tabled_ssa
from symkin.methods import Adaptive, Method, resolve
from symkin.methods.base import LeapingMethod
from symkin.methods.scheme import Scheme
from symkin.model import Model
from symkin.resources import collector_paused

_MOST_UNROLLED_REACTIONS = 200


@collector_paused()
def generate(model: Model, method: str | Method = "ssa") -> str:
    """The Cython source of the stepper for this model and method. No compiler is needed."""
    if not isinstance(model, Model):
        raise TypeError(f"expected a sk.Model, not {model!r:.80}; sk.load reads one from a file")
    method = resolve(method)
    if isinstance(method, LeapingMethod):
        return _fixed_step(model, method)
    if not fits_in_lanes(model):
        return generate_tabled_ssa(model)
    if isinstance(method, Adaptive):
        return generate_adaptive(model, method)
    return _unrolled_ssa(model)


def fits_in_lanes(model: Model) -> bool:
    """Whether unrolled code, which visits every reaction at each firing, beats the tables."""
    return len(model.reactions) <= _MOST_UNROLLED_REACTIONS


def _unrolled_ssa(model: Model) -> str:
    lowering = Lowering(model)
    exact = lower_exact(lowering, unrolled=True)
    pool = lower_pool(lowering)
    return render(
        "ssa.pyx.j2",
        lowering,
        network=lower_network(lowering, coefficients=True),
        exact=exact,
        selection=lower_selection(model, exact),
        pool=pool,
    )


def _fixed_step(model: Model, method: LeapingMethod) -> str:
    check_size(model, method)
    lowering = Lowering(model)
    return render(
        "fixed_step.pyx.j2",
        lowering,
        network=lower_network(lowering),
        exact=lower_exact(lowering, unrolled=False),
        selection=None,
        leap=lower_leap(lowering, Scheme(model, method)),
    )
