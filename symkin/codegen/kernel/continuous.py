"""The continuous variables of a run. Over each step of time, each follows a polynomial."""

from typing import Any

import sympy

from symkin.calculus.derivative import derivative
from symkin.calculus.expansion import Expansion
from symkin.codegen.kernel import Part
from symkin.codegen.kernel.derivatives import sparse_pattern
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import CLOCK, Lowering, Stage
from symkin.codegen.state import Field, kept
from symkin.codegen.translation import Translator
from symkin.codegen.tree import Node, Type, assign, call, place
from symkin.model import time
from symkin.model.analysis import analysis_of

# Even, so that the series of a decay never dips below zero. Higher costs more at each firing that
# renews a step, and lower makes the steps shorter.
DEGREE = 6
STAGES = 4  # of the collocation for stiff equations

_STATE = (
    kept("polynomial", "each variable's, from b.p on", length="VARIABLES", type="Polynomial"),
    kept("origin", "the time at which their step starts", "job.start"),
    kept("step_end", "and ends", "job.start"),
    kept("step_size", "the length to try for the next", 1),
    kept("full_steps", "steps in a row that were followed to their ends", 0),
    kept("last_end", "the end of the last such step", "NAN"),
    kept("taylor_length", "while steps are collocated, how far a series reached; else 0", 0),
    kept("ode_work", "steps and searches since check_ode_progress", 0),
    kept("ode_work_since", "the time then", "job.start"),
    kept("seen", "the counts that the step has read", length="RHS_SPECIES_COUNT + 1"),
    Field("magnitudes", "of the terms that may cancel in each right-hand side", "VARIABLES"),
    Field("rhs_jacobian", "whose fill stays 0", "RHS_JACOBIAN_ENTRIES"),
    Field("switches", "as at the start of a search", "RHS_SWITCHES + 1", "interval"),
    Field("stage_matrix", "Newton's, for all stages, and then its factors", "STAGE_ENTRIES"),
    Field("stages", "less the start, by the order of the pivots", "VARIABLES * STAGES"),
    Field("stage_defects", "and then Newton's updates", "VARIABLES * STAGES"),
    Field("damping", "how long an error in each right-hand side acts", "VARIABLES"),
)


class ContinuousVariables(Part):
    """Binds each variable to its polynomial, so that to other parts it is a function of time."""

    template = "continuous"
    degree = DEGREE

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        self._lowering = lowering
        numbers = {parameter: i for i, parameter in enumerate(model.parameters)}
        self.parameters = [numbers[variable] for variable in model.derivatives]
        self.columns = [
            c for c, p in enumerate(analysis_of(model).varying_parameters) if p in model.derivatives
        ]
        sides = list(model.derivatives.values())
        read = set().union(*(side.free_symbols for side in sides)) - set(model.constant)
        self.rhs_species = [i for i, species in enumerate(model.species) if species in read]

        starts = {variable: lowering.places[variable] for variable in model.derivatives}
        for q, (variable, start) in enumerate(starts.items()):
            polynomial = place("&b.polynomial", q, Type.WHOLE)
            lowering.bind(
                variable,
                call("dense_output", polynomial, start, place("b.origin"), CLOCK),
                Stage.STEP,
            )
        self._given = {variable: place("y", q) for q, variable in enumerate(starts)}
        self._given[time] = place("t")
        self._translate = Translator(lambda s: self._given.get(s) or lowering.translate(s))

        self.expansion = expansion = Expansion(model, DEGREE)
        self._lower_series(expansion)
        self.rhs = [assign(place("f", q), self._at_given(side)) for q, side in enumerate(sides)]
        self._lower_jacobian(sides)
        self.switches, self.curves = map(lowering.ranges, (expansion.switches, expansion.curves))
        self.rhs_ranges = lowering.ranges(sides if expansion.switches else ())
        self.nodes, self.powers, self.slopes = _collocation()
        lowering.state.add(*_STATE)

    def _at_given(self, formula: Any) -> Node:
        """A tree that reads the variables and the time from a routine's arguments."""
        return self._lowering.with_constants(self._translate(formula))

    def _lower_series(self, expansion: Expansion) -> None:
        lowering, names = self._lowering, list(expansion.formulas)
        for given in self._given.values():
            lowering.bind(sympy.Dummy(), given, Stage.STEP)
        places = lowering.declare(Field("work", "terms of series"), names, Stage.STEP)
        self.series = []
        for target, (name, formula) in zip(places, expansion.formulas.items(), strict=True):
            value = self._at_given(formula)
            is_singular = name in expansion.singular
            self.series.append(
                assign(target, call("finite_or_zero", value) if is_singular else value)
            )
        terms = (term for row in expansion.terms for term in row)
        self.series += [assign(place("terms", i), self._at_given(t)) for i, t in enumerate(terms)]
        self.magnitudes = [
            assign(place("b.magnitudes", q), self._at_given(magnitude))
            for q, magnitude in enumerate(expansion.magnitudes)
        ]

    def _lower_jacobian(self, sides: list[sympy.Expr]) -> None:
        """Newton's matrix has a block of stages for each entry of the Jacobian, fill included."""
        variables = list(self._lowering.model.derivatives)
        slopes = {
            (q, k): derivative(side, other)
            for q, side in enumerate(sides)
            for read in [side.free_symbols]
            for k, other in enumerate(variables)
            if other in read
        }
        self.order, self.rows = sparse_pattern(len(sides), slopes)
        pairs = ((q, self.order[k]) for u, q in enumerate(self.order) for k in self.rows[u])
        self.rhs_jacobian = [
            assign(place("b.rhs_jacobian", e), call("finite_or_zero", self._at_given(slopes[pair])))
            for e, pair in enumerate(pairs)
            if pair in slopes
        ]
        self.stage_rows = Rows(
            [
                [k * STAGES + j for k in self.rows[u] for j in range(STAGES)]
                for u in range(len(sides))
                for _ in range(STAGES)
            ]
        )
        starts = self.stage_rows.starts[:-1]
        self.stage_diagonal = [at + self.stage_rows[i].index(i) for i, at in enumerate(starts)]


def _collocation() -> tuple[list[float], list[float], list[float]]:
    """Radau's nodes in (0, 1]; and two matrices over the values there of a polynomial that starts
    from 0, which give its coefficients and its slopes there."""
    x = sympy.Symbol("x")
    radau = sympy.Poly(sympy.legendre(STAGES, 2 * x - 1) - sympy.legendre(STAGES - 1, 2 * x - 1))
    nodes = radau.nroots(n=30)
    values = sympy.Matrix(STAGES, STAGES, lambda i, k: nodes[i] ** (k + 1))
    slopes = sympy.Matrix(STAGES, STAGES, lambda i, k: (x ** (k + 1)).diff(x).subs(x, nodes[i]))
    powers = values.inv(method="LU")
    return list(map(float, nodes)), list(map(float, powers)), list(map(float, slopes * powers))
