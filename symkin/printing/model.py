"""A model as text and as LaTeX."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any, Protocol

import sympy

from symkin.printing.notation import Latex, Text
from symkin.printing.page import Page, Row, Section


class ModelParts(Protocol):
    """A `sk.Model`, for the modules that it imports. `Any` stands for its read-only mappings."""

    name: str | None
    reactions: tuple[Any, ...]
    events: tuple[Any, ...]
    constant: tuple[sympy.Symbol, ...]
    initial: Any
    parameters: Any
    formulas: Any
    observables: Any
    derivatives: Any

    @property
    def dynamic(self) -> tuple[sympy.Symbol, ...]: ...

    @property
    def assigned_parameters(self) -> tuple[sympy.Symbol, ...]: ...


def shown_propensity(reaction: Any) -> sympy.Expr:
    """The propensity, with the 1/n! of mass action kept apart from a numerical rate."""
    symmetry = math.prod(map(math.factorial, reaction.reactants.values()))
    if reaction.rate is None or symmetry == 1:
        return reaction.propensity
    counts = [s - taken for s, order in reaction.reactants.items() for taken in range(order)]
    rate = sympy.Mul.make_args(reaction.rate)
    return sympy.Mul(sympy.Rational(1, symmetry), *rate, *counts, evaluate=False)


def arrow(reaction: Any, page: Page) -> str:
    """The reaction's two sides."""
    space, nothing = page.choose(" ", r"\,"), page.choose("0", r"\emptyset")

    def coefficient(count: Any) -> str:
        if isinstance(count, int):
            return f"{count}{space}" * (count > 1)
        return page.notation(count).join(page.notation.brackets) + space

    left, right = (
        " + ".join(coefficient(n) + page.notation(s) for s, n in side.items()) or nothing
        for side in (reaction.reactants, reaction.products)
    )
    return left + page.choose(" -> ", r" \to ") + right + _after(reaction, page)


def _after(firing: Any, page: Page) -> str:
    return "" if firing.delay is None else page.words(" after ") + page.notation(firing.delay)


def model_page(
    model: ModelParts, random: Container[sympy.Symbol], is_latex: bool, most_rows: int | None
) -> str:
    """`random` holds the counts and parameters that each run draws, which show no value."""
    page = Page((Latex if is_latex else Text)(model.initial), most_rows)

    def values(known: Mapping[sympy.Symbol, float], chosen: Sequence[sympy.Symbol]) -> list[Row]:
        def entry(name: sympy.Symbol) -> str:
            formula = [model.formulas[name]] if name in model.formulas else []
            value = [] if name in random else [sympy.Number(known[name])]
            return " = ".join(map(page.notation, [name, *formula, *value]))

        return page.listing(map(entry, chosen), len(chosen))

    size = len(model.reactions)
    title = f"Model {model.name}" if model.name else "Model"
    observables = (
        page.equation(page.notation.name(name), value) for name, value in model.observables.items()
    )
    derivatives = (
        page.equation(page.choose("d{}/dt", r"\frac{{d {}}}{{dt}}").format(page.notation(v)), value)
        for v, value in model.derivatives.items()
    )
    return page.render(
        f"{title}: {len(model.initial):,} species, {size:,} reaction{'s' * (size != 1)}",
        [
            Section("Reactions and propensities", _reactions(model, page), size),
            Section("Initial counts", values(model.initial, model.dynamic)),
            Section("Constant species", values(model.initial, model.constant)),
            Section("Parameters", values(model.parameters, tuple(model.parameters))),
            Section("Derivatives", derivatives, len(model.derivatives)),
            Section("Observables", observables, len(model.observables)),
            Section("Events", (_event(e, page) for e in model.events), len(model.events)),
        ],
    )


def _reactions(model: ModelParts, page: Page) -> Iterator[Row]:
    digits = len(str(len(model.reactions[: page.most_rows]) - 1))
    for j, reaction in enumerate(model.reactions):
        first, *others = page.notation.pieces(shown_propensity(reaction))
        sides = arrow(reaction, page)
        yield Row(
            page.choose(f"{j:{digits}}  {sides}  ", rf"{sides} \qquad"),
            [page.choose("", f"a_{{{j}}} = ") + first, *others],
            reaction.name or "",
        )


def _event(event: Any, page: Page) -> Row:
    show = page.notation
    becomes, comma = page.choose(" := ", r" \leftarrow "), page.choose(", ", r", \quad ")
    changes = [show(target) + becomes + show(value) for target, value in event.assign.items()]
    options = {
        event.name: event.name,
        "at_start": event.at_start,
        "values_at_trigger": event.values_at_trigger,
        "not persistent": not event.persistent,
    }
    return Row(
        "",
        [
            page.words("when ")
            + show(event.when)
            + _after(event, page)
            + page.choose(": ", r" : \quad "),
            *(change + comma for change in changes[:-1]),
            *changes[-1:],
        ],
        ", ".join(str(option) for option, is_set in options.items() if is_set),
    )
