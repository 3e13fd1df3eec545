"""A scheme as text and as LaTeX."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from symkin.printing.definitions import DefinitionsLatex, DefinitionsText, Derivatives, factored
from symkin.printing.model import ModelParts, arrow, shown_propensity
from symkin.printing.notation import signed
from symkin.printing.page import Page, Row, Section
from symkin.reserved import Quantity, tau, time

# Each group of definitions, with the stems that it holds.
_GROUPS = {
    "Propensities": ("a",),
    "Drift and covariance": ("mu", "C"),
    "Drift corrections": ("G",),
    "Second-order coefficients": ("L0a", "L0sqrta"),
}
_OTHERS = "The method's own quantities"
# For each stem, its line of the legend as text and as LaTeX.
_LEGEND = {
    "G": ("G[j] is L_j sqrt(a[j]).", r"$G_j = L_j \sqrt{a_j}$."),
    "chi": (
        "chi[j] is 1 where a[j] > 0, and else 0.",
        r"$\chi_j$ is 1 where $a_j > 0$, and else 0.",
    ),
    "V": (
        "V[j,j] = -tau, and V[h,j] = -V[j,h] is tau or -tau with equal odds.",
        r"$V_{j,j} = -\tau$, and $V_{h,j} = -V_{j,h} = \pm\tau$ with equal odds.",
    ),
    "L0sqrta": (
        "L0(f) = df/dt + mu . grad f + (C : hess f)/2.",
        r"$L_0 f = \partial_t f + \mu \cdot \nabla f + \tfrac{1}{2} C : \nabla^2 f$.",
    ),
    "D": ("D(f, X) is the derivative of f by X.", ""),
}
_NOISES = {
    None: (
        "This is one of three Runge-Kutta stages for the mean firings, and B[j] is what the "
        "earlier ones add. l[j] is 1 if the reaction is leapt, and 0 if it fires exactly. "
        "c[j] is what the fluctuations within the step add to the average of a[j]. "
        "Poisson noise, the exact firings and the linear response to both are added afterwards.",
        r"This is one of three Runge-Kutta stages for the mean firings, and $B_j$ is what the "
        r"earlier ones add. $l_j$ is 1 if the reaction is leapt, and 0 if it fires exactly. "
        r"$c_j$ is what the fluctuations within the step add to the average of $a_j$. "
        r"Poisson noise, the exact firings and the linear response to both are added afterwards.",
    ),
    "poisson": (
        "dW[j] = (P - a[j]*tau)/sqrt(a[j]), where P is Poisson with mean a[j]*tau.",
        r"$\Delta W_j = (P - a_j \tau)/\sqrt{a_j}$, where $P$ is Poisson with mean $a_j \tau$.",
    ),
}


class SchemeParts(NamedTuple):
    """What is printed of a scheme. `rows` is the stoichiometry, species by species."""

    model: ModelParts
    method: str
    noise: str | None  # none for the adaptive method
    new_state: Sequence[sympy.Symbol]
    rows: Sequence[Mapping[int, int]]
    terms: Sequence[Mapping[str, sympy.Expr]]
    definitions: Mapping[Quantity, sympy.Expr]  # those of `formulas` that the terms use
    formulas: Mapping[Quantity, sympy.Expr]
    derivatives: Derivatives


def scheme_page(scheme: SchemeParts, is_latex: bool) -> str:
    model, noise = scheme.model, scheme.noise
    formulas = [term for terms in scheme.terms for term in terms.values()]
    used = set(scheme.definitions).union(*[term.atoms(Quantity) for term in formulas])
    stems = {"D" if name in scheme.derivatives else name.stem.rstrip("'") for name in used}
    show = (DefinitionsLatex if is_latex else DefinitionsText)(
        model, scheme.derivatives, {"k", *stems}
    )
    page = Page(show)

    updates = (
        page.equation(show(y), sympy.Add(x, *[n * Quantity.of("k", j) for j, n in row.items()]))
        for x, y, row in zip(model.dynamic, scheme.new_state, scheme.rows, strict=True)
    )
    sections = [Section("One leap", updates), Section("Firings", _firings(scheme, page))]
    groups: dict[str, list[Row]] = {heading: [] for heading in (*_GROUPS, _OTHERS, "Derivatives")}
    for name, value in _definitions(scheme):
        stem = name.stem.rstrip("'")
        rest = "Derivatives" if name in scheme.derivatives else _OTHERS
        heading = next((h for h, members in _GROUPS.items() if stem in members), rest)
        if stem != "a":
            value = factored(value)
        elif value == (reaction := model.reactions[name.indices[0]]).propensity:
            value = shown_propensity(reaction)
        row = page.equation(show(name), value)
        if name.stem == "a":
            sides = arrow(model.reactions[name.indices[0]], page)
            row = Row(row.left, row.right, sides, note_is_formula=True)
        groups[heading].append(row)
    sections += [Section(heading, rows) for heading, rows in groups.items()]

    legend = [
        ("A prime marks a value at the end of the leap.",) * 2,
        _NOISES.get(noise)
        or (
            f"dW[j] is a {noise} variable with mean 0 and variance tau.",
            rf"$\Delta W_j$ is a {noise} variable with mean 0 and variance $\tau$.",
        ),
        *(line for stem, line in _LEGEND.items() if stem in stems),
    ]
    title = f"Scheme {scheme.method}" + (f" on {model.name}" if model.name else "")
    return page.render(title, sections, " ".join(page.choose(*line) for line in legend))


def _firings(scheme: SchemeParts, page: Page) -> Iterator[Row]:
    for j, terms in enumerate(scheme.terms):
        left = page.notation(Quantity.of("k", j))
        if not terms:
            yield page.equation(left, sympy.S.Zero)
        for place, (name, term) in enumerate(terms.items()):
            note = name.replace("second-order ", "second order: ")
            if place == 0:
                yield page.equation(left, factored(term), note)
                continue
            first, *others = page.notation.pieces(factored(term))
            yield Row("", [signed(first), *others], note)


def _definitions(scheme: SchemeParts) -> Iterator[tuple[Quantity, sympy.Expr]]:
    """The definitions, less those that the legend gives: chi, and primed copies of others."""
    primed = dict(zip(scheme.model.dynamic, scheme.new_state, strict=True))
    by_origin: dict[object, Quantity] = {
        origin: name for name, origin in scheme.derivatives.items()
    }
    for name in scheme.formulas:
        if name in scheme.derivatives:
            of, variable = scheme.derivatives[name]
            twin = by_origin.get((primed.get(of), primed.get(variable, variable)))
        else:
            twin = Quantity.of(name.stem + "'", *name.indices)
        if twin is not None and "'" not in name.stem:
            primed[name] = twin
    primed[time] = time + tau
    copies = {
        primed[name]
        for name, value in scheme.definitions.items()
        if name in primed and scheme.definitions.get(primed[name]) == value.xreplace(primed)
    }
    shown = [name for name in scheme.definitions if name not in copies and name.stem != "chi"]
    shown.sort(key=lambda name: (name.stem.rstrip("'").swapcase(), name.indices, name.stem))
    return ((name, scheme.definitions[name]) for name in shown)
