"""Telling the user about an integration that stopped."""

from symkin import limits
from symkin.calculus.continuous import values_of
from symkin.codegen.job import Status
from symkin.codegen.task import Trouble
from symkin.errors import SimulationError
from symkin.results.settings import Settings
from symkin.run import failures
from symkin.solving.task import Unsolved

TOO_MANY_STATES = (
    'name fewer species in record=, raise the tolerance, or use "moments", "lna" or sk.simulate'
)


def explain(unsolved: Unsolved, settings: Settings) -> Exception:
    failure, method = unsolved.failure, settings.method.name
    if failure.status == Status.NO_MEMORY:
        return MemoryError(f"the method {method!r} could not allocate its working memory")
    where = f"at time {failure.time:.9g}{failures.varied_values(settings, failure.point)}"
    if unsolved.trouble:
        cause, advice = _trouble(unsolved, settings)
    else:
        cause, advice, involved = failures.cause_of(failure, settings)
        if method == "master":
            where += failures.state_of(failure, settings, involved)
    return SimulationError(f"{cause} {where} (method {method!r}); {advice}")


def _trouble(unsolved: Unsolved, settings: Settings) -> tuple[str, str]:
    """What happened, and what to do about it."""
    model, method = settings.model, settings.method.name
    culprit, value = unsolved.failure.culprit, unsolved.failure.value
    name, subject = "", "the distribution"
    if culprit >= 0:
        name = values_of(model, method)[culprit].name
        subject = f"{name!r} = {value:.6g}"
    closure = ", or the closure does not suit it" * (method == "moments")
    blown_up = (
        unsolved.trouble == Trouble.STEPS_TOO_SHORT and culprit >= 0 and abs(value) > limits.COUNT
    )
    match Trouble.STEP_FAILED if blown_up else unsolved.trouble:
        case Trouble.NOT_FINITE:
            return (
                f"the derivative of {name!r} is {value}",
                "every rate must be finite there: check for a division by a count that is zero",
            )
        case Trouble.STEP_FAILED:
            return (
                f"the integration failed, with {subject} changing fastest,",
                f"the model blows up there, or a rate is not finite just beyond{closure}",
            )
        case Trouble.STEPS_TOO_SHORT:
            return (
                f"it would take over a billion steps to integrate, with {subject} the fastest,",
                "check for a rate or an event that switches back and forth without end, "
                "or end earlier",
            )
        case Trouble.UNDERFLOW:
            return (
                f"{name!r} has become too small for a double to follow, and yet would grow back,",
                "no molecule would be left by then: sample the model with sk.simulate",
            )
        case Trouble.NEGATIVE_MOMENT if method == "moments":
            moment = "mean" if name in model.initial else "variance"
            return (
                f"the closure has failed: it has made a {moment} negative, {subject},",
                'the distribution is too far from normal for it: use "master" or "lna", or sample',
            )
        case Trouble.NEGATIVE_MOMENT:
            return f"a variance has turned negative, {subject},", "check for a negative rate"
        case Trouble.UNSETTLED:
            return (
                f"there is no steady state: {subject} is still changing",
                f"it oscillates or grows without bound{closure}; give a finite last time",
            )
        case Trouble.TIME_DEPENDENT:
            return (
                "there is no steady state: the clock still changes rates or sets off events",
                "give a finite last time",
            )
        case Trouble.TOO_MANY_OUTCOMES:
            return (
                f"a firing, an event or the start has over {limits.MASTER_OUTCOMES:,} outcomes",
                'that is the limit: use "moments", "lna" or sk.simulate',
            )
    return (
        f"the master equation has outgrown its limit of {limits.MASTER_STATES:,} states and "
        f"{limits.MASTER_TRANSITIONS:,} transitions",
        TOO_MANY_STATES,
    )
