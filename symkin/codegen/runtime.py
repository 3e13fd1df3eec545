"""What the run loop does for a model, whatever the stepper: its hooks and its state."""

from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.draws import RandomStart
from symkin.codegen.kernel.elaborate import Elaborate
from symkin.codegen.kernel.events import Events
from symkin.codegen.kernel.quantities import Quantities
from symkin.codegen.lowering import Lowering, Stage
from symkin.codegen.state import Field, kept
from symkin.codegen.watch import Watch
from symkin.model.analysis import analysis_of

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
    Field("waited", "rounds since the batch last served each", "MODES", type="int"),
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

    def __init__(self, lowering: Lowering, watch: Watch) -> None:
        model = lowering.model
        self.watch = watch
        self.series = watch.series(model)
        self.draws = analysis_of(model).draws
        lowering.state.add(*_RUN, *_THINNING * analysis_of(model).rates_vary_between_firings)
        self._declare_inputs(lowering)
        self.quantities = quantities = Quantities(lowering) if model.derivatives else None
        has_events = model.events or watch.stop is not None
        self.events = events = Events(lowering, watch.stop) if has_events else None
        self.elaborate = Elaborate(lowering) if analysis_of(model).delayed_or_bursty else None
        self.random_start = (
            RandomStart(lowering) if analysis_of(model).random_initial_values else None
        )
        parts = quantities, events, self.elaborate, self.random_start
        self.kernel: list[Part] = [part for part in parts if part]

        # Each queue of waits, with the field that holds the time of its first.
        self.queues: dict[str, str] = {}
        if self.elaborate and any(self.elaborate.delayed):
            self.queues["products"] = "products_due"
        if events and events.waits:
            self.queues["turns"] = "turn_due"
        self.waiting_width = analysis_of(model).delay_queue_width
        self.has_alarms = bool(self.queues or events and events.beats)  # times known beforehand
        self.interrupts = self.has_alarms or bool(events and events.timed)  # or to be searched for
        self.stops = self.interrupts or bool(quantities)  # next_stop is needed
        self.follows = bool(events or self.queues or quantities or watch.trace)  # after_change
        self.firings = bool(self.elaborate or watch.count_firings or watch.trace)  # before_firing
        self.has_ending = analysis_of(model).has_state_beyond_counts
        # A leap would hide firings from these, and no stepper that leaps lets a run end early.
        # Nor can the adaptive method judge what its steps do to a continuous quantity.
        self.needs_each_firing = self.firings or watch.stop is not None or bool(quantities)
        self._declare_state(lowering)

    def _declare_inputs(self, lowering: Lowering) -> None:
        if self.series:
            lowering.state.add(Field("series", "tables", len(self.series), "const Series*"))
            lowering.state.add(Field("rates", "the literal ones, if any", type="const double*"))
        for number, table in enumerate(self.series):
            lowering.bind(table, tree.place("b.series", number, tree.Type.WHOLE), Stage.RUN)
        if self.draws:
            lowering.declare(Field("d", "draws"), self.draws, Stage.STEP)
            # Steppers draw ahead from a copy of their generator, so they cannot share it.
            lowering.state.add(kept("chance", "the generator of those", type="Generator"))

    def _declare_state(self, lowering: Lowering) -> None:
        add = lowering.state.add
        for queue, due in self.queues.items():
            add(
                kept(queue, "that are waiting", length="LANES", type="Queue*"),
                kept(due, "when the first of them is due", "INFINITY"),
                Field(f"{queue}_room", "what some batch's pointers lead to", "LANES", "Queue"),
                kept("waits", "how many have begun", 0),
            )
        for name in self.watch.reaction_sums:
            add(
                kept(
                    name,
                    "for each reaction, since the start",
                    0,
                    length=len(lowering.model.reactions),
                )
            )
        if self.watch.trace:
            add(Field("untraced", "1 + the reaction that has just fired, or 0", type="int64_t"))
