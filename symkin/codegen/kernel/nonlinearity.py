"""Where a linearization can fail: curved laws, jumps, rates in time, and conditions on counts."""

from collections import Counter, defaultdict
from itertools import combinations, count, permutations

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action
from symkin.codegen.intervals import bounds
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.events import Events, differences
from symkin.codegen.kernel.instants import after_instant
from symkin.codegen.kernel.linearization import Linearization, positive_part_of
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import OVER_INTERVAL, Lowering
from symkin.codegen.tree import Node, Type, assign, call, place
from symkin.model import Model, time
from symkin.model.series import Interpolated


class Curvature(Part):
    """Tables for second differences of the propensities.

    No curved law reads two species of one colour, so one evaluation with all of a colour's species
    shifted serves every law (Curtis, Powell and Reid).
    """

    template, section = "nonlinearity", "curvature"

    def __init__(self, model: Model, linear: Linearization) -> None:
        curved_in = {}
        for j in range(len(model.reactions)):
            if not (form := mass_action(model, j)):
                curved_in[j] = linear.reads[j]
                continue
            orders = Counter(linear.unknowns.get(species) for species, _ in form.factors)
            if orders.total() - orders[None] > 1:
                curved_in[j] = [u for u in linear.reads[j] if orders[u] > 1]
        partners = defaultdict(set)
        for j in curved_in:
            for u in linear.reads[j]:
                partners[u].update(linear.reads[j])
        colour: dict[int, int] = {}
        for u in sorted(partners, key=lambda u: (-len(partners[u]), u)):
            taken = {colour.get(other) for other in partners[u]}
            colour[u] = next(c for c in count() if c not in taken)
        colours = max(colour.values(), default=-1) + 1
        self.coloured = Rows.gathered(colours, ((c, u) for u, c in sorted(colour.items())))

        def entries(j: int) -> list[tuple[int, int]]:
            return list(enumerate(linear.reads[j], linear.reads.starts[j]))

        squares = ((colour[u], e) for j in curved_in for e, u in entries(j) if u in curved_in[j])
        self.squares = Rows.gathered(colours, squares)
        pairs: dict[tuple[int, int], int] = {}
        self.products = Rows.gathered(
            colours,
            (
                (colour[u], (e, pairs.setdefault((u, other), len(pairs))))
                for j in curved_in
                for (_, u), (e, other) in permutations(entries(j), 2)
                if colour[u] < colour[other]
            ),
        )
        self.pairs = list(pairs)
        self.has_laws = any(row and not linear.is_mass_action[j] for j, row in curved_in.items())


class Switches(Part):
    """Bounds over a box of counts and an interval of time, on what a step's stages may not show."""

    template, section = "nonlinearity", "switches"

    def __init__(self, lowering: Lowering, linear: Linearization, events: Events | None) -> None:
        model = lowering.model
        self._lowering = lowering
        self._intervals = OVER_INTERVAL | {
            lowering.places[s]: place("box", u, Type.INTERVAL) for s, u in linear.unknowns.items()
        }
        laws = [reaction.propensity for reaction in model.reactions]
        halves = {positive_part_of(half) for law in laws for half in law.atoms(sympy.Max)}
        switches = set().union(*(_switches(law, halves) for law in laws))
        tests = sorted(
            call(
                "may_step" if isinstance(switch, sympy.Expr) else "may_turn",
                bounds(lowering.alone(switch), self._intervals),
                type=Type.MASK,
            )
            for switch in switches
            if switch.has(time, *model.derivatives, *linear.unknowns)
        )
        self.jumps = [assign(place("lanes", n, Type.MASK), test) for n, test in enumerate(tests)]
        self.timed = [j for j, law in enumerate(laws) if law.has(time, *model.derivatives)]
        self.trends = [
            assign(place("trends", n), call("width", self._trend(laws[j])))
            for n, j in enumerate(self.timed)
        ]
        # Those that read the time too cannot be left to the check after each firing.
        ranges: tuple[dict[int, Node], dict[int, Node]] = {}, {}
        for e, event in enumerate(events.events if events else ()):
            if not event.when.free_symbols.isdisjoint(linear.unknowns):
                condition = after_instant(lowering, lowering.alone(event.when))
                is_timed = event.when.has(time, *model.derivatives)
                ranges[is_timed][e] = bounds(condition, self._intervals)
        self.by_counts, self.mixed = map(differences, ranges)

    def _trend(self, law: sympy.Expr) -> Node:
        sides = self._lowering.model.derivatives.items()
        slope = sympy.Add(derivative(law, time), *(derivative(law, q) * side for q, side in sides))
        return bounds(self._lowering.alone(slope), OVER_INTERVAL)


def _switches(law: sympy.Expr, halves: set[sympy.Expr]) -> set[sympy.Basic]:
    """The conditions and stairs at which a law may jump or have a kink.

    The kinks of Max(f, 0) and Max(-f, 0) are left out where both are among the `halves`.
    """
    pieces = law.atoms(sympy.Piecewise)
    conditions = {condition for piece in pieces for _, condition in piece.args} - {sympy.true}
    tables = {reading for reading in law.atoms(Interpolated) if reading.args[0].kind == "step"}
    kinks = [(kink.args[0], sympy.S.Zero) for kink in law.atoms(sympy.Abs)]
    for kink in law.atoms(sympy.Max, sympy.Min):
        if not (f := positive_part_of(kink)) or -f not in halves:
            kinks += combinations(kink.args, 2)
    conditions.update(sympy.Gt(*sides, evaluate=False) for sides in kinks)
    return conditions | law.atoms(sympy.floor, sympy.ceiling) | tables
