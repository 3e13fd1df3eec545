"""The firings of a scheme, and Newton's matrix for them."""

from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.lu import LU, MOST_UNROLLED_OPERATIONS
from symkin.codegen.kernel.propensities import Propensities
from symkin.codegen.lowering import CLOCK, Lowering, Stage
from symkin.codegen.state import Field
from symkin.codegen.tree import assign, place
from symkin.methods.scheme import Scheme
from symkin.model import time


class Firings(Part):
    template = "firings"

    def __init__(
        self,
        lowering: Lowering,
        propensities: Propensities,
        scheme: Scheme,
        most_unrolled: int = MOST_UNROLLED_OPERATIONS,
    ) -> None:
        leap, unknowns = scheme.leap, set(scheme.unknowns)
        matrix = {at: value for at, value in scheme.newton_matrix.items() if unknowns >= set(at)}
        self.lu = lu = LU(scheme.unknowns, matrix, most_unrolled)
        numbers = {species: i for i, species in enumerate(scheme.model.species)}
        self.unknowns = [numbers[scheme.state[i]] for i in lu.order]

        used = set().union(
            *[f.free_symbols for f in (*scheme.short_firings, *scheme.definitions.values())]
        )
        areas = sorted(used & leap.areas.keys(), key=leap.areas.__getitem__)
        self.pairs = {leap.areas[area]: e for e, area in enumerate(areas)}
        self.mirrors = [self.pairs.get((j, h), -1) for h, j in self.pairs]

        lowering.definitions = leap.definitions
        lowering.places |= {leap.old.propensity(j): a for j, a in enumerate(propensities.places)}
        lowering.translate.propensities = leap.propensities
        lowering.declare(Field("tau", "the length of the leap"), [scheme.tau], Stage.STEP)
        end = {CLOCK: lowering.translate(time + scheme.tau)} if leap.later else {}
        for quantity, later in leap.later.items():
            lowering.bind(later, tree.replaced(lowering.places[quantity], end), Stage.STEP)
        lowering.declare(Field("dW", "increments"), scheme.dW, Stage.STEP)
        lowering.declare(Field("V", "stand-ins for areas between increments"), areas, Stage.STEP)
        new_state = [scheme.new_state[i] for i in lu.order]
        lowering.declare(Field("y", "new counts"), new_state, Stage.ITERATION)
        lowering.state.add(Field("k", "firings", len(scheme.dW)))

        firings = [lowering.shared(firing) for firing in scheme.short_firings]
        self.firings = lowering.take(Stage.ITERATION)
        self.firings += [assign(place("b.k", j), value) for j, value in enumerate(firings)]
        entries = {lu.entries[lu.position[i], lu.position[k]]: v for (i, k), v in matrix.items()}
        values = {e: lowering.shared(entries[e]) for e in sorted(entries)}
        self.matrix = lowering.take(Stage.ITERATION)
        self.matrix += [assign(place("b.matrix", e), value) for e, value in values.items()]
        self.prepare = lowering.take(Stage.STEP)
