"""The equations of `solve` as text and as LaTeX."""

from collections.abc import Sequence
from typing import Any

import sympy

from symkin.printing.model import ModelParts
from symkin.printing.notation import Latex, Text
from symkin.printing.page import Page, Section
from symkin.reserved import CovarianceSymbol

_TITLES = {
    "ode": "Rate equations",
    "lna": "Linear noise approximation",
    "moments": "Moment equations under the normal closure",
    "master": "Master equation",
}
_MEANS = "A species' name stands for its mean."
_LEGENDS = {"lna": _MEANS, "moments": _MEANS, "master": "P is the probability of a state."}


class Probability(sympy.Function):
    """Of the state with these counts."""

    word = "P"

    def _sympystr(self, printer: Any) -> str:
        return f"{self.word}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"{self.word}\left({', '.join(map(printer._print, self.args))}\right)"


class Chance(Probability):
    """That random coefficients have these values."""

    word = "Pr"


class _Latex(Latex):
    def ours(self, symbol: sympy.Symbol) -> str:
        if not isinstance(symbol, CovarianceSymbol):
            return super().ours(symbol)
        return rf"\operatorname{{{symbol.name[:3]}}}[{', '.join(map(self.name, symbol.species))}]"


def equations_page(
    model: ModelParts,
    method: str,
    equations: Sequence[sympy.Eq],
    is_latex: bool,
    most_rows: int | None,
) -> str:
    notation = (_Latex if is_latex else Text)({*model.initial, *(e.lhs.expr for e in equations)})
    page = Page(notation, most_rows)

    def section(heading: str, chosen: list[sympy.Eq]) -> Section:
        unknowns = (notation(equation.lhs.expr) for equation in chosen)
        lefts = (page.choose(f"d{u}/dt", rf"\frac{{d}}{{dt}} {u}") for u in unknowns)
        rows = (page.equation(left, eq.rhs) for left, eq in zip(lefts, chosen, strict=True))
        return Section(heading, rows, len(chosen))

    spreads = [e for e in equations if isinstance(e.lhs.expr, CovarianceSymbol)]
    others = [e for e in equations if not isinstance(e.lhs.expr, CovarianceSymbol)]
    heading = {"master": "Probabilities", "ode": "Amounts"}.get(method, "Means")
    title = _TITLES[method] + (f" of {model.name}" if model.name else "")
    legend = _LEGENDS.get(method, "") + " Events act besides." * bool(model.events)
    return page.render(title, [section(heading, others), section("Covariances", spreads)], legend)
