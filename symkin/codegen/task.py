"""What Python hands a stepper that integrates: a Job of one run, and then these members."""

import enum

from symkin.codegen.job import Member


class Trouble(enum.IntEnum):
    """Why a task has the status STALLED. The culprit is a parameter's number, or -1."""

    NONE = 0  # the run loop's own reasons
    NOT_FINITE = enum.auto()  # an unknown whose derivative is not
    STEP_FAILED = enum.auto()  # the unknown that moves fastest
    STEPS_TOO_SHORT = enum.auto()  # likewise
    NEGATIVE_MOMENT = enum.auto()  # a variance, or a mean count under a closure
    UNDERFLOW = enum.auto()  # a mean that matters, though no tolerance resolves it
    UNSETTLED = enum.auto()  # there is no steady state: an unknown that still moves
    TIME_DEPENDENT = enum.auto()  # there is none, since the clock keeps changing rates or events
    TOO_MANY_STATES = enum.auto()
    TOO_MANY_OUTCOMES = enum.auto()


TASK = (
    Member("const void*", "sundials", "the functions of integrator.h"),
    Member("double", "absolute", "the absolute tolerance; the job's is the relative one"),
    Member("volatile double", "reached", "the time so far, for progress"),
    Member("int64_t", "trouble"),
    Member("int64_t", "steps"),
    Member("int64_t", "kept"),
    Member("const int64_t*", "columns", "[kept] parameters' numbers"),
    Member("double*", "values", "[outputs][kept]"),
    Member("double*", "final", "[parameters + species] at the latest output"),
    # The master equation alone.
    Member("double", "allowed_loss"),
    Member("const double*", "scales", "[outputs] factors on that and on the tolerance, or NULL"),
    Member("double", "negligible", "the probability below which outcomes of draws may be left out"),
    Member("int64_t", "given", "how many states it starts from; 0 for the job's own start"),
    Member("const double*", "given_states", "[given][followed]"),
    Member("const double*", "given_probabilities"),
    Member("const double*", "earlier_parameters", "under which those were reached"),
    Member("int64_t", "work", "steps of CVODE and terms of the resolvent"),
    Member("double", "waited", "the mean time spent before passage; NaN if it is not wanted"),
    Member("int64_t", "most_states"),
    Member("int64_t", "most_links"),
    Member("int64_t", "followed"),
    Member("const int64_t*", "species", "[followed] numbers; the others keep their initial counts"),
    Member("const int64_t*", "relevant", "[reactions]: whether it changes one of those"),
    Member("int64_t", "size", "how many states there are now"),
    Member("int64_t", "passed", "which of them has met the stop condition, or -1"),
    Member("int64_t", "sets", "how many sets of states there have been"),
    Member("void*", "deliver", "takes an output: counts, and probabilities and then the lost one"),
    Member("void*", "forecast", "called for each new set of states; it may stop the job"),
    # Its steady state: see templates/steppers/master/steady.pyx.j2.
    Member("void*", "settle", "finds it, by the four functions below; returns whether it could"),
    Member("void*", "batch", "their first argument"),
    *(Member("void*", name) for name in ("enlarge", "fill", "solve", "check")),
    Member("double", "shift", "the rate at which runs end, so that the matrix has an inverse"),
    Member("double", "lost", "before that"),
    *(Member("double*", name, "as in states.h") for name in ("set_counts", "set_probabilities")),
    *(Member("int32_t*", n, "as in links.h") for n in ("blocks", "starts", "targets", "reactions")),
    Member("double*", "rates"),
)
