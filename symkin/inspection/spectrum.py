"""The eigenvalues of the drift's Jacobian at one state, in NumPy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin.calculus.derivative import derivative
from symkin.calculus.propensities import mass_action, require_plain_reactions
from symkin.errors import ModelError
from symkin.memory import once_per_model
from symkin.model import Model
from symkin.model import time as clock
from symkin.model.evaluate import evaluate
from symkin.model.given import pairs_of
from symkin.model.symbols import suggestion, symbol
from symkin.model.values import resolve

Array = NDArray[Any]
Values = Mapping[sympy.Symbol, Any]
Gradient = Callable[[sympy.Expr, list[sympy.Symbol], Values], Array]

DENSE_SPECIES = 400
KRYLOV_SIZE = 80
KRYLOV_RESTARTS = 20


def stiffness(
    model: Model,
    state: Any = None,
    *,
    parameters: Mapping[Any, float] | None = None,
    time: float = 0.0,
) -> float:
    """The largest eigenvalue, in size, of the drift's Jacobian: the lambda in z = lambda * tau.

    `state` maps species to counts, which replace the initial ones, or has an entry for each
    species that is not constant. Counts need not be whole, so a mean will do.
    """
    if not isinstance(model, Model):
        raise TypeError(f"stiffness needs an sk.Model, not {model!r}")
    require_plain_reactions(model, "sk.stiffness")
    overrides = _numbers({} if parameters is None else parameters, model.parameters, "parameter")
    rates, counts = resolve(model.formulas, model.parameters, model.initial, overrides)
    if state is None:
        state = {}
    elif not hasattr(state, "items"):
        if np.shape(state) != (len(model.dynamic),):
            raise ValueError(
                f"state must map species to counts, or list {len(model.dynamic)} counts: "
                "one for each species that is not constant"
            )
        state = dict(zip(model.dynamic, np.asarray(state), strict=True))
    counts.update(_numbers(state, model.initial, "species"))
    for species in (s for s, count in counts.items() if count < 0):
        raise ValueError(f"the count of {species.name!r} is negative")
    values = {**rates, **counts, clock: float(time)}
    return float(np.abs(eigenvalues(model, values, exact=True)).max(initial=0))


def _numbers(given: Any, known: Mapping[Any, Any], kind: str) -> dict[sympy.Symbol, Any]:
    if (pairs := pairs_of(given)) is None:
        raise TypeError(f"expected a mapping from each {kind} to its value, not {given!r:.80}")
    values = {}
    for key, value in pairs:
        name = symbol(key)
        if name not in known:
            raise ModelError(f"the model has no {kind} {name.name!r}{suggestion(name.name, known)}")
        if np.ndim(value) or isinstance(value, str) or not np.isfinite(float(value)):
            raise ValueError(f"{kind} {name.name!r} must be one finite number, not {value!r}")
        values[name] = float(value)
    return values


def eigenvalues(model: Model, values: Values, *, exact: bool = False) -> Array:
    """All eigenvalues, or the dominant ones of a large model.

    Unless `exact`, laws other than mass action are differenced, and SymPy differentiates nothing.
    """
    jacobian = _jacobian_of(model)
    rows, columns, size = jacobian.rows, jacobian.columns, len(model.dynamic)
    with np.errstate(all="ignore"):
        entries = jacobian.entries(values, _derived if exact else _differenced)
    broken = ~np.isfinite(entries)
    if exact and broken.any():
        first = broken.argmax()
        raise ModelError(
            f"the propensity of reaction {model.reactions[jacobian.reactions[first]].label} has "
            f"no finite slope in {model.dynamic[columns[first]].name!r} at this state"
        )
    entries[broken] = 0
    if size > DENSE_SPECIES:
        return _dominant_eigenvalues(lambda v: np.bincount(rows, entries * v[columns], size), size)
    matrix = np.bincount(rows * size + columns, entries, size * size)
    return np.linalg.eigvals(matrix.reshape(size, size))


class _Jacobian:
    """The Jacobian as a sum of entries (row, column, value), laid out once for a model."""

    def __init__(self, model: Model) -> None:
        row_of = {species: i for i, species in enumerate(model.dynamic)}
        # A mass-action derivative is a sum of products of (input - offset), each less one factor.
        self.inputs: dict[sympy.Expr, int] = {sympy.S.One: 0}
        self.laws: list[tuple[sympy.Expr, list[sympy.Symbol]]] = []
        products, product_places, law_places = [], [], []
        for j, reaction in enumerate(model.reactions):
            form = mass_action(model, j)
            if form is None:
                reads = [s for s in reaction.propensity.free_symbols if s in row_of]
                reads.sort(key=row_of.__getitem__)
                self.laws += [(reaction.propensity, reads)] * bool(reads)
                law_places += [(j, row_of[s]) for s in reads]
                continue
            factors = [*form.factors, *((f, 0) for f in sympy.Mul.make_args(form.coefficient))]
            numbered = [(self.inputs.setdefault(f, len(self.inputs)), n) for f, n in factors]
            for place, (species, _) in enumerate(form.factors):
                if species in row_of:
                    products.append(numbered[:place] + numbered[place + 1 :])
                    product_places.append((j, row_of[species]))
        width = max(map(len, products), default=0)
        padded = [factors + [(0, 0)] * (width - len(factors)) for factors in products]
        self.factors = np.array(padded, dtype=int).reshape(len(products), width, 2)
        entries = [
            (partial, j, row_of[species], column, change)
            for partial, (j, column) in enumerate(product_places + law_places)
            for species, change in model.changes[j].items()
        ]
        table = np.array(entries, dtype=int).reshape(-1, 5).T
        self.partials, self.reactions, self.rows, self.columns, self.changes = table

    def entries(self, values: Values, gradient: Gradient) -> Array:
        inputs = np.array([_value(expression, values) for expression in self.inputs])
        products = (inputs[self.factors[..., 0]] - self.factors[..., 1]).prod(axis=1)
        others = [gradient(law, reads, values) for law, reads in self.laws]
        return self.changes * np.concatenate([products, *others])[self.partials]


_jacobian_of = once_per_model(_Jacobian)


def _value(expression: sympy.Expr, values: Values) -> float:
    if expression.is_Rational:
        return expression.p / expression.q
    return float(values[expression] if expression.is_Symbol else evaluate(expression, values))


def _derived(law: sympy.Expr, reads: list[sympy.Symbol], values: Values) -> Array:
    return np.array([evaluate(derivative(law, species), values) for species in reads], dtype=float)


def _differenced(law: sympy.Expr, reads: list[sympy.Symbol], values: Values) -> Array:
    """The smaller of the two one-sided differences, so that a jump is not taken for stiffness."""
    counts = np.array([values[species] for species in reads], dtype=float)
    steps = 1e-7 * np.maximum(counts, 1)
    stencil = counts[:, None, None] + np.diag(steps)[:, :, None] * (-1, 0, 1)
    shifted = {s: values[s] for s in law.free_symbols} | dict(zip(reads, stencil, strict=True))
    left, right = np.diff(evaluate(law, shifted)).T / steps
    return np.where(np.abs(right) < np.abs(left), right, left)


def _dominant_eigenvalues(multiply: Callable[[Array], Array], size: int) -> Array:
    """Arnoldi's iteration, restarted from its best vector until the largest eigenvalue settles."""
    start = np.random.default_rng(0).standard_normal(size)
    for _ in range(KRYLOV_RESTARTS):
        basis = np.zeros((KRYLOV_SIZE + 1, size))
        reduced = np.zeros((KRYLOV_SIZE + 1, KRYLOV_SIZE))
        basis[0] = start / np.linalg.norm(start)
        for k in range(1, KRYLOV_SIZE + 1):
            vector = multiply(basis[k - 1]).astype(float)
            for _ in range(2):  # a second pass restores orthogonality lost to rounding
                overlaps = basis[:k] @ vector
                vector -= overlaps @ basis[:k]
                reduced[:k, k - 1] += overlaps
            reduced[k, k - 1] = rest = np.linalg.norm(vector)
            if rest <= 1e-13 * np.abs(reduced).max():
                break
            basis[k] = vector / rest
        roots, vectors = np.linalg.eig(reduced[:k, :k])
        errors, largest = rest * np.abs(vectors[-1]), np.abs(roots).argmax()
        if errors[largest] <= 1e-9 * abs(roots[largest]):
            break
        start = (vectors[:, largest].real + vectors[:, largest].imag) @ basis[:k]
    return roots[errors <= max(errors[largest], 1e-9 * abs(roots[largest]))]
