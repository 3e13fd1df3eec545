"""The Langevin calculus of a model, written out in its own symbols."""

import numbers
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from symkin.calculus.definitions import written_out
from symkin.calculus.langevin import Langevin
from symkin.calculus.propensities import require_plain_reactions
from symkin.errors import ModelError
from symkin.inspection.amplification import leaping
from symkin.inspection.conservation import conserved_sums
from symkin.inspection.equations import Equations, equations_of
from symkin.methods import Adaptive, Euler, Method, resolve
from symkin.methods.scheme import Scheme
from symkin.model import Model
from symkin.model.given import plain_number, refuse_caret
from symkin.model.symbols import Reserved, suggestion, symbol
from symkin.printing.derivation import derivation_page
from symkin.printing.page import Printable


class Derivation(Printable):
    """The equation dx = drift dt + diffusion dW of a model, and what follows from it.

    Members are exact SymPy objects, computed when first read. Rows follow `species`, the model's
    species that are not constant, and reactions are numbered from 0.
    """

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"derive needs an sk.Model, not {model!r}")
        self.model = model
        self.species = model.dynamic
        self._schemes: dict[Method, Scheme] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What a pickle had derived may be in another version's form, so it is derived again."""
        Derivation.__init__(self, state["model"])

    @cached_property
    def _langevin(self) -> Langevin:
        require_plain_reactions(self.model, "the Langevin calculus of sk.derive")
        return Langevin(self.model)

    @cached_property
    def propensities(self) -> sympy.ImmutableMatrix:
        """a_j for each reaction, as an M x 1 matrix."""
        return self._column(self._langevin.propensity, len(self.model.reactions))

    @cached_property
    def stoichiometry(self) -> sympy.ImmutableMatrix:
        """The N x M matrix whose column j is what reaction j adds to each species."""
        return self._by_reaction(lambda j: sympy.S.One)

    @cached_property
    def drift(self) -> sympy.ImmutableMatrix:
        """mu = sum_j nu_j a_j, as an N x 1 matrix."""
        return self._column(self._langevin.drift, len(self.species))

    @cached_property
    def diffusion(self) -> sympy.ImmutableMatrix:
        """sigma, the N x M matrix whose column j is nu_j sqrt(a_j)."""
        return self._by_reaction(self._langevin.amplitude)

    @cached_property
    def jacobian(self) -> sympy.ImmutableMatrix:
        """The N x N matrix of the drift's derivatives."""
        size = len(self.species)
        return self._matrix(size, size, dict(self._jacobian_entries()))

    @cached_property
    def conservation_laws(self) -> tuple[sympy.Expr, ...]:
        """Independent sums of species that no reaction changes; an event still may.

        Coefficients are whole numbers, and positive wherever the network allows.
        """
        return tuple(
            sympy.Add(*[weight * self.species[i] for i, weight in weights.items()])
            for weights in conserved_sums(self._langevin.columns, len(self.species))
        )

    def drift_correction(self, eta: Any) -> sympy.ImmutableMatrix:
        """eta sum_j L_j sigma_j: what noise that is implicit with weight `eta` takes off the drift.

        `eta` is a number from 0 to 1, or a symbol.
        """
        if not (isinstance(eta, sympy.Expr) and eta.free_symbols):
            eta = Euler(0, eta).eta
        return self._column(lambda i: eta * self._correction(i), len(self.species))

    def corrected_drift(self, eta: Any) -> sympy.ImmutableMatrix:
        """The drift less `drift_correction(eta)`."""
        return self.drift - self.drift_correction(eta)

    def L0(self, f: Any) -> Any:
        """df/dt + mu . grad f + (sigma sigma^T : hess f)/2, of an expression or a matrix."""
        return self._apply(self._langevin.L0, f)

    def L(self, j: int, f: Any) -> Any:
        """sigma_j . grad f, of an expression or a matrix."""
        if isinstance(j, bool) or not isinstance(j, numbers.Integral):
            raise TypeError(f"j must be a reaction's number, not {j!r}")
        if not 0 <= j < len(self.model.reactions):
            last = len(self.model.reactions) - 1
            raise ValueError(f"there is no reaction {j}: they are numbered from 0 to {last}")
        return self._apply(lambda entry: self._langevin.L(int(j), entry), f)

    def scheme(self, method: str | Method) -> Scheme:
        """One leap of a method on this model: the formulas that are compiled."""
        if not isinstance(method := resolve(method), Adaptive):
            method = leaping(method, "formula for a leap")
        require_plain_reactions(self.model, f"the {method.name} method")
        if method not in self._schemes:
            self._schemes[method] = Scheme(self.model, method)
        return self._schemes[method]

    def equations(self, method: str = "ode") -> Equations:
        """The equations that `sk.solve` compiles for "ode", "lna", "moments" or "master"."""
        return equations_of(self.model, method)

    def _correction(self, i: int) -> sympy.Expr:
        langevin = self._langevin
        return sympy.Add(*[n * langevin.correction(j) for j, n in langevin.rows[i].items()])

    def _jacobian_entries(self) -> Iterator[tuple[tuple[int, int], sympy.Expr]]:
        for i in range(len(self.species)):
            for k, entry in self._langevin.gradient(self._langevin.drift(i)).items():
                yield (i, k), entry

    def _written_out(self, formulas: list[sympy.Expr]) -> list[sympy.Expr]:
        names = written_out(self._langevin.definitions.behind(formulas))
        return [formula.xreplace(names) for formula in formulas]

    def _matrix(
        self, rows: int, columns: int, entries: Mapping[tuple[int, int], sympy.Expr]
    ) -> sympy.ImmutableMatrix:
        values = dict(zip(entries, self._written_out(list(entries.values())), strict=True))
        return sympy.ImmutableMatrix(sympy.SparseMatrix(rows, columns, values))

    def _column(self, entry: Callable[[int], sympy.Expr], size: int) -> sympy.ImmutableMatrix:
        return self._matrix(size, 1, {(i, 0): entry(i) for i in range(size)})

    def _by_reaction(self, factor: Callable[[int], sympy.Expr]) -> sympy.ImmutableMatrix:
        columns = self._langevin.columns
        entries = {
            (i, j): n * factor(j) for j, column in enumerate(columns) for i, n in column.items()
        }
        return self._matrix(len(self.species), len(columns), entries)

    def _apply(self, operator: Callable[[sympy.Expr], sympy.Expr], f: Any) -> Any:
        if not isinstance(f, sympy.MatrixBase | list | tuple | np.ndarray):
            return self._written_out([operator(self._operand(f))])[0]
        table = np.array(f.tolist() if isinstance(f, sympy.MatrixBase) else f, dtype=object)
        if table.ndim not in (1, 2):
            raise TypeError(f"expected an expression or a matrix, not {table.ndim} dimensions")
        entries = [operator(self._operand(entry)) for entry in table.flat]
        rows, columns = (*table.shape, 1)[:2]
        return sympy.ImmutableMatrix(rows, columns, self._written_out(entries))

    def _operand(self, f: Any) -> sympy.Expr:
        """An expression in the model's symbols. Text is a name, and is never parsed."""
        model = self.model
        known = (*model.species, *model.parameters)
        if isinstance(f, str):
            f = symbol(f)
            if f not in known and f not in model.observables:
                hint = suggestion(f.name, (*known, *model.observables))
                raise ModelError(f"the model has nothing named {f.name!r}{hint}")
        f = plain_number(f)
        if isinstance(f, numbers.Real) and not isinstance(f, bool):
            return sympy.S.Zero  # both operators send every constant there
        if not isinstance(f, sympy.Expr):
            refuse_caret(f, "the operand")
            raise TypeError(f"expected a SymPy expression or a matrix, not {f!r}")
        matched = {}
        for given in (s for s in f.free_symbols if not isinstance(s, Reserved | sympy.Dummy)):
            if given in model.initial or given in model.parameters:
                matched[given] = symbol(given)
            elif given in model.observables:
                matched[given] = model.observables[given]
        return f.xreplace(matched)

    def _page(self, is_latex: bool, most_rows: int | None) -> str:
        def spelt(value: sympy.Expr) -> sympy.Expr:
            return self._written_out([value])[0]

        entries = ((place, spelt(entry)) for place, entry in self._jacobian_entries() if entry != 0)
        corrections = (spelt(self._correction(i)) for i in range(len(self.species)))
        costly = entries, corrections, lambda: self.conservation_laws
        return derivation_page(self.model, self._langevin.rows, *costly, is_latex, most_rows)


def derive(model: Model) -> Derivation:
    """The model's drift, diffusion, operators, conservation laws and schemes, as SymPy objects."""
    return Derivation(model)
