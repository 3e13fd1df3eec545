"""Drift, diffusion and the operators L0 and Lj, at the old or the new state of a leap."""

from collections.abc import Callable, Mapping

import sympy

from symkin.calculus.definitions import Definitions, Quantity
from symkin.calculus.propensities import can_fire, only_if
from symkin.model import Model, time
from symkin.model.given import formula
from symkin.reserved import OWN


class Langevin:
    """dx = mu dt + sum_j nu_j sqrt(a_j) dW_j, over the species that are not constant.

    Results are in terms of named quantities: the propensities `a[j]`, the drift `mu[i]`
    and the covariance `C[i,l]`. `moved` substitutes the new state and time, and primes the names.
    With `guarded`, a propensity is zero where the old state has too few of a reactant.
    """

    def __init__(
        self,
        model: Model,
        definitions: Definitions | None = None,
        *,
        moved: Mapping[sympy.Symbol, sympy.Expr] | None = None,
        guarded: bool = False,
    ) -> None:
        self.model = model
        self.definitions = definitions or Definitions([*model.dynamic, time, *model.derivatives])
        self._moved = dict(moved or {})
        self._guarded = guarded
        self.propensities: set[Quantity] = set()  # those handed out so far
        self.state = tuple(self._moved.get(s, s) for s in model.dynamic)
        self._row = {variable: i for i, variable in enumerate(self.state)}
        row_of_species = {species: i for i, species in enumerate(model.dynamic)}
        # The stoichiometry, sparse both ways: columns[j][i] == rows[i][j].
        self.columns = [
            dict(sorted((row_of_species[s], n) for s, n in change.items()))
            for change in model.changes
        ]
        self.rows: list[dict[int, int]] = [{} for _ in self.state]
        for j, column in enumerate(self.columns):
            for i, change in column.items():
                self.rows[i][j] = change

    def named(self, stem: str, *indices: int, value: Callable[[], sympy.Expr]) -> sympy.Expr:
        """A quantity of a method's own at this state. `value` is called on first use only."""
        if not (isinstance(stem, str) and stem.isidentifier()):
            raise ValueError(f"a quantity's stem must be a name such as 'slope', not {stem!r}")
        where = f"the quantity {stem!r}"
        return self._ours(OWN + stem, *indices, value=lambda: formula(value(), where))

    def _ours(self, stem: str, *indices: int, value: Callable[[], sympy.Expr]) -> sympy.Expr:
        return self.definitions.define(Quantity.of(stem + "'" * bool(self._moved), *indices), value)

    def propensity(self, j: int) -> sympy.Expr:
        def law() -> sympy.Expr:
            value = self.model.reactions[j].propensity.xreplace(self._moved)
            return only_if(can_fire(self.model, j), value) if self._guarded else value

        if isinstance(name := self._ours("a", j, value=law), Quantity):
            self.propensities.add(name)
        return name

    def amplitude(self, j: int) -> sympy.Expr:
        """sqrt(a_j): the diffusion sigma_j is nu_j times this."""
        return sympy.sqrt(self.propensity(j))

    def drift(self, i: int) -> sympy.Expr:
        return self._ours("mu", i, value=lambda: self._weighted_propensities(self.rows[i]))

    def covariance(self, i: int, k: int) -> sympy.Expr:
        """Entry (i, k) of sigma sigma^T."""
        first, second = self.rows[i], self.rows[k]
        return self._ours(
            "C",
            *sorted((i, k)),
            value=lambda: self._weighted_propensities(
                {j: change * second[j] for j, change in first.items() if j in second}
            ),
        )

    def _weighted_propensities(self, weights: Mapping[int, int]) -> sympy.Expr:
        return sympy.Add(*[weight * self.propensity(j) for j, weight in weights.items()])

    def gradient(self, f: sympy.Expr) -> dict[int, sympy.Expr]:
        """The derivative by each species that f reads, keyed by the species' row."""
        rows = sorted(self._row[s] for s in self.definitions.reads(f) if s in self._row)
        return {i: self.definitions.partial(f, self.state[i]) for i in rows}

    def neighbours(self, f: sympy.Expr) -> list[int]:
        """The reactions that change a species that f reads: the only j with L_j f != 0."""
        reads = (self._row[s] for s in self.definitions.reads(f) if s in self._row)
        return sorted({j for i in reads for j in self.rows[i]})

    def L(self, j: int, f: sympy.Expr) -> sympy.Expr:
        """L_j f = sigma_j . grad f."""
        reads, amplitude = self.definitions.reads(f), self.amplitude(j)
        return sympy.Add(
            *[
                sympy.Mul(change, amplitude, self.definitions.partial(f, self.state[i]))
                for i, change in self.columns[j].items()
                if self.state[i] in reads
            ]
        )

    def L0(self, f: sympy.Expr, *, coefficients: "Langevin | None" = None) -> sympy.Expr:
        """L0 f = df/dt + mu . grad f + C : hess f / 2, with mu and C from `coefficients`.

        The time acts through the continuous variables too.
        """
        at = coefficients or self
        terms = [self.definitions.partial(f, time)]
        for variable, right_hand_side in self.model.derivatives.items():
            slope = self.definitions.partial(f, self._moved.get(variable, variable))
            terms.append(right_hand_side.xreplace(at._moved) * slope)
        for i, slope in self.gradient(f).items():
            terms.append(at.drift(i) * slope)
            terms += [
                at.covariance(i, k) * curvature / (2 if k == i else 1)
                for k, curvature in self.gradient(slope).items()
                if k >= i
            ]
        return sympy.Add(*terms)

    def L0_propensity(self, j: int, coefficients: "Langevin") -> sympy.Expr:
        """L0 a_j under a short name, so a method may ask with only one choice of coefficients."""
        return self._ours(
            "L0a", j, value=lambda: self.L0(self.propensity(j), coefficients=coefficients)
        )

    def L0_amplitude(self, j: int) -> sympy.Expr:
        return self._ours("L0sqrta", j, value=lambda: self.L0(self.amplitude(j)))

    def correction(self, j: int) -> sympy.Expr:
        """L_j sqrt(a_j): reaction j's share of the drift correction sum_j L_j sigma_j."""
        return self._ours("G", j, value=lambda: self.L(j, self.amplitude(j)))
