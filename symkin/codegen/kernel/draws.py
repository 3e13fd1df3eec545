"""Random draws, and the values that a run draws at its start."""

from collections.abc import Collection, Iterable

import sympy

from symkin.codegen import tree
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.cases import Cases
from symkin.codegen.lowering import Lowering
from symkin.codegen.tree import Kind, Node, Type, assign, call, place
from symkin.model.analysis import analysis_of
from symkin.model.draws import Draw, GeometricDraw, draws_in, where_used

# Names in the routines that draw.
_JOB, _BATCH, _GENERATOR = (
    place(name, type=Type.WHOLE) for name in ("job", "b", "&b.model_generator")
)
_LANES, WANTED = (place(name, type=Type.MASK) for name in ("lanes", "wanted"))


def drawing(
    lowering: Lowering,
    formulas: Collection[sympy.Expr],
    *,
    drawn: Collection[Draw] = (),
    checked: Node = _LANES,
    at_start: bool = False,
) -> list[Node]:
    """Statements that make the formulas' draws, but for those `drawn`, and then check them all.

    An impossible draw is no fault in a piece of a Piecewise that is not taken, nor outside the
    lanes `checked`. A run's constants follow from its start, so that cannot use them.
    """
    translate, statements, checks = lowering.translate, [], []
    for draw in draws_in(formulas):
        if draw not in drawn:
            arguments = [translate(argument) for argument in draw.arguments]
            if isinstance(draw, GeometricDraw):
                arguments[0] = call("geometric_scale", arguments[0])
            if not at_start:
                arguments = list(map(lowering.with_constants, arguments))
            sampler = f"draw_{draw.distribution}{'_within' * draw.is_truncated}"
            sample = call(sampler, _GENERATOR, _LANES, *arguments)
            if at_start:
                sample = call("unless_restored", lowering.places[draw], sample)
            statements.append(assign(lowering.places[draw], sample))
        used = sympy.Or(*[where_used(draw, formula) for formula in formulas])
        lanes = checked if used is sympy.true else tree.chain(Kind.AND, [checked, translate(used)])
        address = lowering.places[draw]._replace(name="&b.d", type=Type.WHOLE)
        checks.append(call("check_draw", _JOB, _BATCH, lanes, address))
    return statements + checks


def evaluating(
    lowering: Lowering, formulas: Iterable[sympy.Expr], checked: Node = _LANES
) -> list[Node]:
    """Statements that put the formulas, with fresh draws, into `values`."""
    listed = list(formulas)
    values = [assign(place("values", i), lowering.alone(f)) for i, f in enumerate(listed)]
    return drawing(lowering, listed, checked=checked) + values


class RandomStart(Part):
    """The parameters and initial counts that depend on draws, each after those that it reads."""

    template, section = "draws", "random_start"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        numbers = {target: i for i, target in enumerate((*model.species, *model.parameters))}
        self.targets = [numbers[target] for target in analysis_of(model).random_initial_values]
        drawn: set[Draw] = set()
        cases = []
        for formula in analysis_of(model).random_initial_values.values():
            draws = drawing(lowering, [formula], drawn=drawn, checked=WANTED, at_start=True)
            cases.append([*draws, assign(place("values", 0), lowering.translate(formula))])
            drawn.update(draws_in([formula]))
        self.cases = Cases(cases)
