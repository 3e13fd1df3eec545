"""What Python hands a stepper, declared once. The C and ctypes forms are made from this."""

import ctypes
import enum
from typing import Any, NamedTuple

from symkin.model import Model
from symkin.model.analysis import analysis_of, queued_values
from symkin.model.draws import Draw, draws_in


class Status(enum.IntEnum):
    """How a job or a run ended, with its `culprit` and `value`. Files hold these: only append."""

    OK = 0
    CANCELLED = enum.auto()
    BAD_PROPENSITY = enum.auto()  # the reaction, and its propensity
    LEAP_FAILED = enum.auto()  # value: the length of the leap
    COUNT_OVERFLOW = enum.auto()  # the species that would pass 2**53
    BAD_ASSIGNMENT = enum.auto()  # the event, and what it would have assigned
    EVENT_CASCADE = enum.auto()  # an event that is still due
    EVENT_OVERTAKEN = enum.auto()  # an event due twice over, with two sets of values
    STALLED = enum.auto()  # time cannot advance: an event, or -1 for the propensities
    NO_MEMORY = enum.auto()
    BAD_DRAW = enum.auto()  # the draw whose arguments are impossible
    BAD_START = enum.auto()  # a species, or SPECIES + a parameter, and what was drawn
    BAD_COEFFICIENT = enum.auto()  # the reaction, and what was drawn
    BAD_DELAY = enum.auto()  # a reaction, or REACTIONS + an event, and the delay
    QUEUE_FULL = enum.auto()  # likewise
    BAD_PERIOD = enum.auto()  # the event, and the period of its sk.every
    TRACE_FULL = enum.auto()  # value: the rows that there was room for
    BAD_DERIVATIVE = enum.auto()  # a continuous variable, and its right-hand side
    SINGULAR = enum.auto()  # no step is short enough: a continuous variable, and its value
    STEPS_TOO_SHORT = enum.auto()  # too many steps: likewise
    TOO_MANY_STEPS = enum.auto()  # value: max_firings
    STOPPED = enum.auto()  # no failure: the run met the stop condition; see watching.pyx.j2


class Tally(enum.IntEnum):
    """The kinds of step that a run counts."""

    FIRINGS = 0
    EXPLICIT = enum.auto()
    IMPLICIT = enum.auto()
    REJECTED = enum.auto()


class Column(enum.IntEnum):
    """The start of the row in which a run's state is saved. `StateLayout` gives the rest."""

    TIME = 0
    STATUS = enum.auto()
    CULPRIT = enum.auto()
    VALUE = enum.auto()
    STEPS = enum.auto()  # since the run began, over all jobs


class StateLayout:
    """The columns of a saved state. A row that only says how its run ended has none of these."""

    def __init__(self, model: Model) -> None:
        analysis = analysis_of(model)
        self.initial_draws: list[Draw] = draws_in(analysis.random_initial_values.values())
        self.width = len(Column)
        self.parameters = self._next(len(analysis.varying_parameters))  # NaN: as the job has it
        self.draws = self._next(len(self.initial_draws))  # NaN: to be drawn
        self.conditions = self._next(len(model.events))  # whether each held
        # With a stop condition: how often each event is still due, and then the values they keep.
        self.width_if_stopped = self.width + sum(
            1 + len(e.assign if e.values_at_trigger else queued_values(e)) for e in model.events
        )
        # A saved delay is an entry of the queue without its place in the order.
        self.delay_width = max(analysis.delay_queue_width - 1, 0)

    def _next(self, columns: int) -> slice:
        self.width += columns
        return slice(self.width - columns, self.width)


class Member(NamedTuple):
    """A field of a C struct. Each is eight bytes wide."""

    type: str
    name: str
    note: str = ""


def ctypes_fields(members: tuple[Member, ...]) -> list[tuple[str, Any]]:
    """The `_fields_` of a ctypes.Structure."""
    plain = {"int64_t": ctypes.c_int64, "double": ctypes.c_double}
    return [(m.name, plain.get(m.type.removeprefix("volatile "), ctypes.c_void_p)) for m in members]


JOB = (
    Member("int64_t", "runs"),
    Member("const int64_t*", "run_numbers", "with the key, all that random numbers depend on"),
    Member("const uint64_t*", "key", "[4]"),
    Member("const double*", "parameters", "[runs][parameters]; NaN is to be drawn"),
    Member("int64_t", "parameter_stride", "from one run to the next; 0 where they share a row"),
    Member("const double*", "initial", "[runs][species]; likewise"),
    Member("int64_t", "initial_stride"),
    Member("const double*", "series", "the place of each table of sk.interpolate, then the tables"),
    Member("double", "start"),
    Member("int64_t", "outputs"),
    Member("const double*", "times", "[outputs], increasing, none before the start"),
    Member("const int64_t*", "leaps", "[outputs]: a fixed-step method's equal leaps up to each"),
    Member("double", "tolerance", "of the adaptive method"),
    Member("int64_t", "retry", "whether a failed leap is covered again"),
    Member("int64_t", "marks", "whether a failure ends only its run, and not the job"),
    Member("double", "max_firings", "0 for no limit"),
    Member("int64_t", "recorded"),
    Member("const int64_t*", "record", "[recorded] species numbers"),
    Member("int64_t*", "counts", "[runs][outputs][recorded]"),
    Member("double*", "assigned", "[runs][outputs][parameters that vary], or NULL"),
    Member("int64_t*", "tallies", "[runs][TALLIES]"),
    Member("int64_t**", "reaction_sums", "each that is compiled in, as [runs][outputs][reactions]"),
    Member("double*", "trace", "[trace_room][time, cause, species]"),
    Member("int64_t", "trace_room"),
    Member("int64_t", "traced"),
    Member("double*", "states", "[runs][state_width], or NULL; each run's end is saved here"),
    Member("int64_t", "state_width"),
    Member("int64_t", "restores", "whether the runs go on from those rows and these delays"),
    Member("int64_t", "restarts", "whether stopped runs go on too, if the condition is false"),
    Member("const double*", "delays", "rows of time, cause and values"),
    Member("const int64_t*", "delays_from", "[runs + 1]: each run's first row"),
    Member("void*", "saved_delays", "the module's own; `run` returns these rows as bytes"),
    Member("int64_t*", "delay_places", "[runs][first of those rows, how many], or NULL"),
    Member("const volatile int64_t*", "cancel", "polled many times a second; non-zero stops it"),
    Member("double", "time_limit", "the seconds after which the job cancels itself, or 0"),
    Member("double", "deadline", "the module's own, like the next two"),
    Member("int64_t", "polls_left"),
    Member("int64_t", "poll_interval"),
    Member("volatile int64_t", "written", "outputs so far, for progress"),
    Member("int64_t", "status"),
    Member("int64_t", "failed_run", "its place in this job"),
    Member("int64_t", "culprit"),
    Member("double", "failed_time"),
    Member("double", "failed_value"),
    Member("double*", "failed_state", "[species]"),
)
