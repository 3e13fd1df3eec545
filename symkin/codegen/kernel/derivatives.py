"""The right-hand sides of differential equations, their Jacobian, and Newton's matrix for them."""

from collections.abc import Iterable

from symkin.calculus.continuous import ContinuousModel
from symkin.calculus.timed_rates import TimedRates
from symkin.codegen import tree
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.lu import LU
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import OVER_INTERVAL, Lowering, Stage
from symkin.codegen.state import Field
from symkin.codegen.tree import Kind, Type, assign, place

# Up to here a dense LU with pivoting is quicker than a sparse one inside GMRES.
_MOST_DENSE = 24
# Past this, finding the fill takes seconds, and factoring with it costs more than it saves.
_MOST_WITH_FILL = 500
# Compensated sums cannot become loops, and more terms than this would be slow to compile.
_MOST_COMPENSATED = 600


class Derivatives(Part):
    """Unknown u is parameter `unknowns[u]`, in an order that keeps the LU factors sparse."""

    template, section = "equations", "derivatives"

    def __init__(self, lowering: Lowering, model: ContinuousModel) -> None:
        equations = model.equations
        lowering.definitions = equations.definitions
        number = {unknown: i for i, unknown in enumerate(equations.unknowns)}
        sides = [equations.derivatives[unknown] for unknown in number]
        slopes = {
            (i, number[variable]): slope
            for i, side in enumerate(sides)
            for variable, slope in equations.gradient(side).items()
        }
        self.size = len(number)
        self.is_dense = self.size <= _MOST_DENSE
        order, self.rows = sparse_pattern(self.size, slopes)
        position = {i: u for u, i in enumerate(order)}
        pairs = ((u, k) for u in range(self.size) for k in self.rows[u])
        entries = {pair: e for e, pair in enumerate(pairs)}
        self.diagonal = [entries[u, u] for u in range(self.size)]
        self.first = len(model.parameters) - self.size
        self.means = len(equations.means)
        self.variables = len(equations.model.derivatives)
        self.unknowns = [self.first + i for i in order]
        variances = (c for (one, other), c in equations.covariances.items() if one == other)
        # Rate equations may take an amount below zero, but no mean of counts can go there.
        counts = equations.model.dynamic if equations.method == "moments" else ()
        self.moments = [position[number[moment]] for moment in (*counts, *variances)]

        values = [lowering.shared(side) for side in sides]
        if sum(len(value.parts) for value in values) <= _MOST_COMPENSATED:
            values = list(map(_compensated, values))
        self.derivatives = lowering.take(Stage.ITERATION)
        self.derivatives += [
            assign(place("f", position[i]), values[i], unknown.name)
            for unknown, i in number.items()
        ]
        self.derivatives[:0] = lowering.take(Stage.STEP)
        jacobian = {entries[position[i], position[k]]: s for (i, k), s in slopes.items()}
        lowered = {e: lowering.shared(jacobian[e]) for e in sorted(jacobian)}
        self.jacobian = lowering.take(Stage.STEP) + lowering.take(Stage.ITERATION)
        self.jacobian += [assign(place("b.jacobian", e), value) for e, value in lowered.items()]

        self.comparisons = len(model.comparisons)
        sides_of = (lowering.alone(c).parts for c in (*model.comparisons, *model.thresholds))
        gaps = [tree.chain(Kind.SUM, [left, tree.negative(right)]) for left, right in sides_of]
        self.gaps = [assign(place("gaps", k), gap) for k, gap in enumerate(gaps)]
        intervals = OVER_INTERVAL | {
            lowering.places[mean]: place("y", position[number[mean]], Type.INTERVAL)
            for mean in equations.means
        }
        self.gap_bounds = [
            assign(place("ranges", k, Type.INTERVAL), bounds(gap, intervals))
            for k, gap in enumerate(gaps)
        ]
        lowering.state.add(
            Field("jacobian", "entries that only the factors fill stay 0", "ENTRIES")
        )


class TimedRateBounds(Part):
    """Bounds, over an interval of time, on the rates that read the time and on their parts."""

    template, section = "equations", "timed_rates"

    def __init__(self, lowering: Lowering, timed_rates: TimedRates) -> None:
        self.rates, self.switches, self.curves = map(lowering.ranges, timed_rates)
        lowering.state.add(
            Field("switches", "as at the start of a search", "SWITCHES + 1", "interval"),
            Field("peaks", "the greatest size of each curve so far", "CURVES + 1"),
        )


def sparse_pattern(size: int, entries: Iterable[tuple[int, int]]) -> tuple[list[int], Rows[int]]:
    """The order of the pivots, and each row's columns. Without fill the factors are incomplete."""
    if size <= _MOST_WITH_FILL:
        lu = LU(range(size), entries)
        return lu.order, lu.rows
    return list(range(size)), Rows.gathered(size, sorted([*entries, *enumerate(range(size))]))


def _compensated(value: tree.Node) -> tree.Node:
    """A sum that keeps what is rounded off, so that fast fluxes that cancel leave slow ones."""
    if value.kind is not Kind.SUM or len(value.parts) < 3:
        return value
    total = tree.call("first_term", value.parts[0])
    for term in value.parts[1:]:
        total = tree.call("with_term", total, term)
    return tree.call("rounded_sum", total)
