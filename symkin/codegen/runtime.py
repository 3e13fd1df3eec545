"""What the run loop does for a model, whatever the stepper: its hooks and its state."""

from symkin.codegen import tree
from symkin.codegen.job import StateLayout
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.continuous import ContinuousVariables
from symkin.codegen.kernel.delayed_or_bursty import DelayedOrBursty
from symkin.codegen.kernel.draws import RandomStart
from symkin.codegen.kernel.events import Events
from symkin.codegen.lowering import Lowering, Stage
from symkin.codegen.state import Field, kept
from symkin.codegen.watch import Watch
from symkin.model.analysis import analysis_of

_RUN = (
    kept("t", "the time", "job.start"),
    kept("t_remainder", "what rounding has dropped from it", 0),
    kept("progress_time", "the time when check_progress last looked", "job.start"),
    kept("stalled_steps", "steps since the clock last kept pace", 0),
    kept("output_time", "the time of the next output"),
    kept("tallies", "steps of each kind", 0, length="TALLIES"),
    kept("steps_allowed", "in this job", "job.max_firings if job.max_firings else INFINITY"),
    kept("generator", "of random numbers", type="Generator"),
    kept("run", "each lane's place in the job", length="LANES", type="int64_t"),
    kept("output", "and its next output", length="LANES", type="int64_t"),
    kept("modes", "the lanes in each; the others are vacant", length="MODES", type="mask"),
    Field("waited", "rounds since the batch last served each", "MODES", type="int"),
)
_THINNING = (
    kept("window", "the length of time over which to bound the propensities", 1),
    kept("unbounded_windows", "windows in a row that had no useful bound", 0),
    kept("window_start", "when the present one began"),
    kept("window_end", "and when it ends", "-INFINITY"),
    kept("bounded_until", "that end, or that beginning if no bound over the window is of use"),
)


class Hooks:
    """The hooks of templates/runtime/hooks.pyx.j2. An idle one is empty, and costs nothing."""

    def __init__(self, lowering: Lowering, watch: Watch) -> None:
        model, analysis = lowering.model, analysis_of(lowering.model)
        self.watch = watch
        self.series = watch.series(model)
        self.draws = analysis.draws
        lowering.state.add(*_RUN, *_THINNING * analysis.rates_vary_between_firings)
        self._declare_tables_and_draws(lowering)
        self.continuous = continuous = ContinuousVariables(lowering) if model.derivatives else None
        has_events = model.events or watch.stop is not None
        self.events = events = Events(lowering, watch.stop) if has_events else None
        self.delayed_or_bursty = DelayedOrBursty(lowering) if analysis.delayed_or_bursty else None
        self.random_start = RandomStart(lowering) if analysis.random_initial_values else None
        parts = continuous, events, self.delayed_or_bursty, self.random_start
        self.kernel: list[Part] = [part for part in parts if part]

        # Each delay queue, with the field that holds the time of its first.
        self.queues: dict[str, str] = {}
        if self.delayed_or_bursty and any(self.delayed_or_bursty.delayed):
            self.queues["products"] = "products_due"
        if events and events.delays:
            self.queues["executions"] = "executions_due"
        self.delay_width = analysis.delay_queue_width
        # Stops that are known beforehand, and need no search.
        self.has_scheduled_stops = bool(self.queues or events and events.periodic)
        # Whether next_stop, after_change and before_firing have anything to do.
        self.stops = bool(self.has_scheduled_stops or events and events.timed or continuous)
        self.follows = bool(events or self.queues or continuous or watch.trace)
        self.firings = bool(self.delayed_or_bursty or watch.count_firings or watch.trace)
        self.saved = StateLayout(model)
        self.initial_draws = [self.draws.index(draw) for draw in self.saved.initial_draws]
        self._declare_state(lowering)

    def _declare_tables_and_draws(self, lowering: Lowering) -> None:
        if self.series:
            lowering.state.add(Field("series", "tables", len(self.series), "const Series*"))
            lowering.state.add(Field("rates", "the literal ones, if any", type="const double*"))
        for number, table in enumerate(self.series):
            lowering.bind(table, tree.place("b.series", number, tree.Type.WHOLE), Stage.RUN)
        if self.draws:
            lowering.declare(Field("d", "draws"), self.draws, Stage.STEP)
            # Steppers draw ahead from a copy of their generator, so they cannot share it.
            lowering.state.add(kept("model_generator", "the generator of those", type="Generator"))

    def _declare_state(self, lowering: Lowering) -> None:
        add, reactions = lowering.state.add, len(lowering.model.reactions)
        for queue, due in self.queues.items():
            add(
                kept(queue, "that are waiting", length="LANES", type="Queue*"),
                kept(due, "when the first of them is due", "INFINITY"),
                Field(f"{queue}_room", "what some batch's pointers lead to", "LANES", "Queue"),
                kept("delays_begun", "how many have begun", 0),
            )
        for name in self.watch.reaction_sums:
            add(kept(name, "for each reaction, since the start", 0, length=reactions))
        if self.watch.trace:
            add(Field("untraced", "1 + the reaction that has just fired, or 0", type="int64_t"))
