"""One step of a method on a model: the formulas that are shown, and compiled."""

from functools import cached_property

import sympy

from symkin.calculus.ledger import Quantity, written_out
from symkin.methods import printing
from symkin.methods.base import LeapingMethod
from symkin.methods.leap import Leap
from symkin.model import Model


class Scheme:
    """The step y = x + sum_j nu_j k_j(y, x, noise), over the species that are not constant.

    `terms[j]` holds the terms of k_j by name, written with the short names in `definitions`.
    `firings`, `equations` and `jacobian` are the same formulas written out, in the symbols
    `state`, `new_state`, `tau`, `dW` and `V`.
    """

    def __init__(self, model: Model, method: LeapingMethod) -> None:
        self.model = model
        self.method = method
        self._leap = leap = Leap(model)
        self.tau = leap.tau
        self.state = leap.old.state
        self.new_state = leap.new.state
        reactions = range(len(model.reactions))
        self.dW = tuple(leap.dW(j) for j in reactions)
        self.terms = tuple(
            {name: term for name, term in method.terms(leap, j).items() if term != 0}
            for j in reactions
        )

    @cached_property
    def V(self) -> sympy.ImmutableMatrix:
        """The symbols of the Taylor methods' areas; V[h, j] goes with L_h sigma_j."""
        size = len(self.dW)
        return sympy.ImmutableMatrix(size, size, lambda h, j: self._leap.V(int(h), int(j)))

    @cached_property
    def _short_firings(self) -> tuple[sympy.Expr, ...]:
        return tuple(sympy.Add(*terms.values()) for terms in self.terms)

    @cached_property
    def _slopes(self) -> tuple[dict[int, sympy.Expr], ...]:
        """For each k_j, its derivative by each new count that it reads."""
        ledger, gradient = self._leap.ledger, self._leap.new.gradient
        new_state = frozenset(self.new_state)
        return tuple(
            gradient(sympy.Add(*[t for t in terms.values() if ledger.reads(t) & new_state]))
            for terms in self.terms
        )

    @cached_property
    def _newton_entries(self) -> dict[tuple[int, int], sympy.Expr]:
        """The entries of Newton's matrix, I - nu dk/dy, that are not zero."""
        sums = {(i, i): [sympy.S.One] for i in range(len(self.state))}
        for column, slopes in zip(self._leap.old.columns, self._slopes, strict=True):
            for i, change in column.items():
                for k, slope in slopes.items():
                    sums.setdefault((i, k), []).append(-change * slope)
        return {place: sympy.Add(*terms) for place, terms in sorted(sums.items())}

    @cached_property
    def definitions(self) -> dict[Quantity, sympy.Expr]:
        """The short names that `terms` uses, each defined by earlier ones."""
        needed = set().union(*[firing.free_symbols for firing in self._short_firings])
        for name, value in reversed(self._leap.ledger.definitions.items()):
            if name in needed:
                needed |= value.free_symbols
        return {n: v for n, v in self._leap.ledger.definitions.items() if n in needed}

    @cached_property
    def firings(self) -> sympy.ImmutableMatrix:
        """k_j for each reaction, as an M x 1 matrix."""
        names = written_out(self.definitions)
        firings = [firing.xreplace(names) for firing in self._short_firings]
        return sympy.ImmutableMatrix(len(firings), 1, firings)

    @cached_property
    def equations(self) -> tuple[sympy.Eq, ...]:
        """y_i = x_i + sum_j nu_ij k_j for each species."""
        return tuple(
            sympy.Eq(
                y, sympy.Add(x, *[n * self.firings[j] for j, n in row.items()]), evaluate=False
            )
            for x, y, row in zip(self.state, self.new_state, self._leap.old.rows, strict=True)
        )

    @cached_property
    def jacobian(self) -> sympy.ImmutableMatrix:
        """Newton's matrix: the derivative of y - x - nu k(y) by y."""
        entries = self._newton_entries
        names = written_out(self._leap.ledger.definitions)
        size = len(self.state)
        values = {place: entry.xreplace(names) for place, entry in entries.items()}
        return sympy.ImmutableMatrix(sympy.SparseMatrix(size, size, values))

    def latex(self) -> str:
        """The step as LaTeX."""
        return printing.scheme_latex(self)

    def __repr__(self) -> str:
        return printing.scheme_text(self)

    def _repr_latex_(self) -> str:
        return printing.scheme_notebook(self)
