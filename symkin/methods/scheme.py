"""One step of a method on a model: the formulas that are shown, and compiled."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import sympy

from symkin.calculus.definitions import Quantity, written_out
from symkin.methods.adaptive import Adaptive, adaptive_terms
from symkin.methods.base import LeapingMethod, is_ours, terms_of
from symkin.methods.leap import Leap
from symkin.model import Model, time
from symkin.printing.page import Printable
from symkin.printing.scheme import SchemeParts, scheme_page


class Scheme(Printable):
    """The step y = x + sum_j nu_j k_j(y, x, noise), over the species that are not constant.

    `terms[j]` holds the terms of k_j by name, written with the short names in `definitions`.
    `firings`, `equations` and `jacobian` are the same formulas written out, in the symbols
    `state`, `new_state`, `tau`, `dW` and `V`.
    """

    def __init__(self, model: Model, method: LeapingMethod | Adaptive) -> None:
        self.model = model
        self.method = method
        self.leap = leap = Leap(model)
        self.tau = leap.tau
        self.state = leap.old.state
        self.new_state = leap.new.state
        reactions = range(len(model.reactions))
        self.dW = tuple(leap.dW(j) for j in reactions)
        if isinstance(method, Adaptive):
            self.terms = tuple(adaptive_terms(leap, j) for j in reactions)
            return
        self.terms = tuple(terms_of(method, leap, j) for j in reactions)
        if not is_ours(method):
            self._check_symbols()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What a pickle had derived may be in another version's form, so it is derived again."""
        Scheme.__init__(self, state["model"], state["method"])

    def _check_symbols(self) -> None:
        model, formulas = self.model, self.leap.definitions.formulas
        size = len(self.dW)
        areas = (
            area for area, pair in self.leap.areas.items() if 0 <= min(pair) <= max(pair) < size
        )
        known = {*model.species, *model.parameters, *self.new_state, *self.dW, *areas, *formulas}
        known |= {time, self.tau, *self.leap.later.values()}
        known.update(*(reaction.propensity.free_symbols for reaction in model.reactions))
        for formula in (*self.short_firings, *self.definitions.values()):
            for stray in sorted(formula.free_symbols - known, key=str):
                raise ValueError(
                    f"{type(self.method).__name__}.terms uses {stray}, which is neither in the "
                    "model nor one of the leap's symbols, such as leap.tau and leap.dW(j)"
                )

    @cached_property
    def V(self) -> sympy.ImmutableMatrix:
        """The symbols of the Taylor methods' areas; V[h, j] goes with L_h sigma_j."""
        size = len(self.dW)
        return sympy.ImmutableMatrix(size, size, lambda h, j: self.leap.V(int(h), int(j)))

    @cached_property
    def short_firings(self) -> tuple[sympy.Expr, ...]:
        """Each k_j in short names."""
        return tuple(sympy.Add(*terms.values()) for terms in self.terms)

    @cached_property
    def newton_matrix(self) -> dict[tuple[int, int], sympy.Expr]:
        """The entries of I - nu dk/dy that are not zero, in short names."""
        leap, new_state = self.leap, frozenset(self.new_state)
        sums: dict[tuple[int, int], list[sympy.Expr]] = defaultdict(list)
        for j, (column, terms) in enumerate(zip(leap.old.columns, self.terms, strict=True)):
            implicit = [t for t in terms.values() if leap.definitions.reads(t) & new_state]
            for k, entry in leap.new.gradient(sympy.Add(*implicit)).items():
                # Named, so that it is computed once however many species the reaction changes.
                label = Quantity.of("dk/dy", j, k)
                name = leap.definitions.define(label, lambda value=entry: value)  # type: ignore[misc]
                for i, change in column.items():
                    sums[i, k].append(-change * name)
        for i in range(len(self.state)):
            sums[i, i].append(sympy.S.One)
        return {place: sympy.Add(*terms) for place, terms in sorted(sums.items())}

    @cached_property
    def unknowns(self) -> tuple[int, ...]:
        """The places in `new_state` of the counts that the firings read. Empty if explicit."""
        reads = frozenset().union(*map(self.leap.definitions.reads, self.short_firings))
        return tuple(i for i, count in enumerate(self.new_state) if count in reads)

    @cached_property
    def definitions(self) -> dict[Quantity, sympy.Expr]:
        """The short names that `terms` uses, each defined by earlier ones."""
        return self.leap.definitions.behind(self.short_firings)

    @cached_property
    def firings(self) -> sympy.ImmutableMatrix:
        """k_j for each reaction, as an M x 1 matrix."""
        names = written_out(self.definitions)
        firings = [firing.xreplace(names) for firing in self.short_firings]
        return sympy.ImmutableMatrix(len(firings), 1, firings)

    @cached_property
    def equations(self) -> tuple[sympy.Eq, ...]:
        """y_i = x_i + sum_j nu_ij k_j for each species."""
        return tuple(
            sympy.Eq(
                y, sympy.Add(x, *[n * self.firings[j] for j, n in row.items()]), evaluate=False
            )
            for x, y, row in zip(self.state, self.new_state, self.leap.old.rows, strict=True)
        )

    @cached_property
    def jacobian(self) -> sympy.ImmutableMatrix:
        """Newton's matrix: the derivative of y - x - nu k(y) by y."""
        entries = self.newton_matrix
        names = written_out(self.leap.definitions.formulas)
        size = len(self.state)
        values = {place: entry.xreplace(names) for place, entry in entries.items()}
        return sympy.ImmutableMatrix(sympy.SparseMatrix(size, size, values))

    def _page(self, is_latex: bool, most_rows: int | None) -> str:
        names = self.leap.definitions
        noise = None if isinstance(self.method, Adaptive) else self.method.noise
        step = self.method.name, noise, self.new_state, self.leap.old.rows, self.terms
        parts = SchemeParts(self.model, *step, self.definitions, names.formulas, names.slopes)
        return scheme_page(parts, is_latex)
