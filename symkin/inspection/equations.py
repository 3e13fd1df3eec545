"""The equations of `solve`, written out in the model's own symbols."""

from collections.abc import Iterable

import sympy

from symkin.calculus.definitions import written_out
from symkin.calculus.moments import MomentEquations
from symkin.calculus.propensities import can_fire, only_if
from symkin.calculus.solvable import check_solvable
from symkin.methods.solver import Solver
from symkin.model import Model, time
from symkin.model.analysis import bursts_of
from symkin.printing.equations import Chance, Probability, equations_page
from symkin.printing.page import Printable
from symkin.reserved import Reserved


class Equations(Printable, list[sympy.Eq]):
    """A list of `sympy.Eq`, which prints as text, as LaTeX and in notebooks."""

    def __init__(self, model: Model, method: str, equations: Iterable[sympy.Eq]) -> None:
        super().__init__(equations)
        self.model, self.method = model, method

    def _page(self, is_latex: bool, most_rows: int | None) -> str:
        return equations_page(self.model, self.method, self, is_latex, most_rows)


def equations_of(model: Model, method: str) -> Equations:
    method = Solver(method).name
    check_solvable(model, method)
    right_hand_sides = _master(model) if method == "master" else _moments(model, method)
    equations = (
        sympy.Eq(sympy.Derivative(unknown, time, evaluate=False), value, evaluate=False)
        for unknown, value in right_hand_sides.items()
    )
    return Equations(model, method, equations)


def _moments(model: Model, method: str) -> dict[sympy.Expr, sympy.Expr]:
    equations = MomentEquations(model, method)
    names = written_out(equations.definitions.behind(equations.derivatives.values()))
    return {unknown: value.xreplace(names) for unknown, value in equations.derivatives.items()}


def _master(model: Model) -> dict[sympy.Expr, sympy.Expr]:
    """What flows in from the state before each firing, less what flows out."""
    here, terms = Probability(*model.dynamic), []
    for j, reaction in enumerate(model.reactions):
        bursts = {s: n for s, n in bursts_of(reaction).items() if s in model.dynamic}
        if not (model.changes[j] or bursts):
            continue
        sizes = {s: Reserved(f"n{i or ''}", integer=True) for i, s in enumerate(bursts)}
        before = {s: s - model.changes[j].get(s, 0) - sizes.get(s, 0) for s in model.dynamic}
        leaving = only_if(can_fire(model, j), reaction.propensity) * here
        arriving = leaving.xreplace(before)
        if bursts:
            drawn = (
                sympy.Eq(n.xreplace(before), sizes[s], evaluate=False) for s, n in bursts.items()
            )
            limits = [(size, 0, sympy.oo) for size in sizes.values()]
            arriving = sympy.Sum(Chance(*drawn) * arriving, *limits)
        terms += [arriving, -leaving]
    return {here: sympy.Add(*terms)}
