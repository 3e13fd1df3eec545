"""A model's Langevin equation as text and as LaTeX."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import sympy

from symkin.printing.definitions import DefinitionsLatex, DefinitionsText, factored
from symkin.printing.model import ModelParts, arrow, shown_propensity
from symkin.printing.page import Page, Row, Section
from symkin.reserved import Quantity

# On a screen, a larger model would take too long to differentiate.
MOST_DERIVED_REACTIONS = 500


def derivation_page(
    model: ModelParts,
    rows: Sequence[Mapping[int, int]],
    jacobian: Iterable[tuple[tuple[int, int], sympy.Expr]],
    corrections: Iterable[sympy.Expr],
    conserved: Callable[[], Iterable[sympy.Expr]],
    is_latex: bool,
    most_rows: int | None,
) -> str:
    """`rows` is the stoichiometry. What follows it is computed only as far as it is shown."""
    species, size, rate = model.dynamic, len(model.reactions), partial(Quantity.of, "a")
    stems = "a", "mu", "sigma", "J", "b", "eta"
    show = (DefinitionsLatex if is_latex else DefinitionsText)(model, {}, stems)
    page = Page(show, most_rows)
    propensities = (
        Row(row.left, row.right, arrow(reaction, page), note_is_formula=True)
        for j, reaction in enumerate(model.reactions)
        for row in [page.equation(show(rate(j)), shown_propensity(reaction))]
    )
    drift = (
        page.equation(show.indexed("mu", s), sympy.Add(*[n * rate(j) for j, n in row.items()]))
        for s, row in zip(species, rows, strict=True)
    )
    diffusion = (
        page.equation(show.indexed("sigma", s, j), n * sympy.sqrt(rate(j)))
        for s, row in zip(species, rows, strict=True)
        for j, n in row.items()
    )
    sections = [
        Section("Propensities", propensities, size),
        Section("Drift", drift, len(species)),
        Section("Diffusion", diffusion, sum(map(len, rows))),
    ]
    legend = "Entries that are zero are left out."
    if most_rows is None or size <= MOST_DERIVED_REACTIONS:
        entries = (
            page.equation(show.indexed("J", species[i], species[k]), factored(entry))
            for (i, k), entry in jacobian
        )
        shifts = (
            page.equation(show.indexed("b", s), factored(correction))
            for s, correction in zip(species, corrections, strict=True)
            if correction != 0
        )
        sections += [
            Section("Jacobian of the drift", entries),
            Section("Drift correction", shifts),
            Section("Conserved", (Row("", show.pieces(s)) for s in conserved())),
        ]
        legend += page.choose(
            " The corrected drift is mu - eta*b.", r" The corrected drift is $\mu - \eta b$."
        )
    else:
        legend += " The other members of so large a model are computed only when read."
    title = "Langevin equation" + (f" of {model.name}" if model.name else "")
    return page.render(title, sections, legend)
