"""What the run loop does for a model, whatever the stepper: its hooks and its state."""

from symkin.codegen.kernel import Part
from symkin.codegen.kernel.events import Events
from symkin.codegen.lowering import Lowering
from symkin.codegen.state import Field, kept
from symkin.model import time

_RUN = (
    kept("t", "the time", "job.start"),
    kept("lag", "what rounding has dropped from it", 0),
    kept("watched", "the time when watch_clock last looked", "job.start"),
    kept("stuck", "steps since the clock last kept pace", 0),
    kept("horizon", "the time of the next output"),
    kept("tallies", "steps of each kind", 0, length="TALLIES"),
    kept("generator", "of random numbers", type="Generator"),
    kept("run", "each lane's place in the job", length="LANES", type="int64_t"),
    kept("output", "and its next output", length="LANES", type="int64_t"),
    kept("modes", "the lanes in each; the others are vacant", length="MODES", type="mask"),
)
_THINNING = (
    kept("window", "the length of time over which to bound the propensities", 1),
    kept("crawling", "windows in a row that had no useful bound", 0),
    Field("window_end"),
    Field("bounded_until", "that end, or the present where no bound over the window is of use"),
    Field("bound", "on the total propensity"),
)


class Hooks:
    """The hooks of templates/runtime/hooks.pyx.j2. A stepper leaves out the call of an idle one."""

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        self.stops = any(event.when.has(time) for event in model.events)  # next_stop is needed
        self.follows = bool(model.events)  # after_change is needed
        self.kernel: list[Part] = [Events(lowering)] if model.events else []
        lowering.state.add(*_RUN, *_THINNING * model.depends_on_time)
