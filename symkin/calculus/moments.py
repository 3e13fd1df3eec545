"""Equations for means and covariances: the rate equations, linear noise, and the normal closure."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement
from typing import Any

import sympy

from symkin.calculus.definitions import Definitions
from symkin.calculus.expectations import covariance_of_draws, expected
from symkin.model import Event, Model, Reaction
from symkin.model.analysis import analysis_of, bursts_of
from symkin.model.draws import Draw
from symkin.model.reaction import symmetry_factor
from symkin.reserved import CovarianceSymbol, Quantity

Pair = tuple[sympy.Symbol, sympy.Symbol]
# Reactions times species. Larger equations get no compensated sums, and are quicker derived whole.
_MOST_KEPT_APART = 300


class MomentEquations:
    """The derivative in time of each unknown, in the short names of `definitions`.

    The symbol of a species or a continuous variable stands for its mean. "ode" has no other
    unknowns. "lna" adds covariances, and "moments" also averages each propensity and right-hand
    side over the normal distribution that has those moments.
    """

    def __init__(self, model: Model, method: str) -> None:
        self.model, self.method = model, method
        self.means = (*model.dynamic, *model.derivatives)
        self._rank = {mean: i for i, mean in enumerate(fluctuating(model))}
        self.covariances = covariances_of(model, method)
        self.unknowns = (*self.means, *self.covariances.values())
        self.definitions = Definitions(self.unknowns)
        self._gradients: dict[sympy.Expr, dict[sympy.Symbol, sympy.Expr]] = {}
        self._slopes_of_fluxes: dict[sympy.Expr, list[tuple[sympy.Symbol, sympy.Expr]]] = {}
        self.derivatives = self._derive()
        bursts = (
            expected(n)
            for r in analysis_of(model).delayed_or_bursty.values()
            for n in bursts_of(r).values()
        )
        # All through which the time can enter.
        self.rates = [*analysis_of(model).rate_laws, *bursts, *model.derivatives.values()]

    def covariance(self, one: sympy.Symbol, other: sympy.Symbol) -> sympy.Symbol:
        return self.covariances[self._pair(one, other)]

    def gradient(self, f: sympy.Expr) -> dict[sympy.Symbol, sympy.Expr]:
        """The slopes of f that are not zero. Term by term, since a sum may have thousands."""
        slopes = defaultdict(list)
        for term in sympy.Add.make_args(f):
            weight, rest = term.as_coeff_Mul()
            if rest not in self._gradients:
                reads = self.definitions.in_order(self.definitions.reads(rest))
                self._gradients[rest] = {v: self.definitions.partial(rest, v) for v in reads}
            for variable, slope in self._gradients[rest].items():
                slopes[variable].append(slope if weight == 1 else weight * slope)
        sums = {v: sympy.Add(*slopes[v]) for v in self.definitions.in_order(slopes)}
        return {variable: slope for variable, slope in sums.items() if slope != 0}

    def average(self, f: sympy.Expr) -> sympy.Expr:
        """The mean of a function of the counts, as the method has it.

        Under a normal law that is exp(C : hess / 2) f. The series ends for a polynomial, and is
        otherwise cut after its second derivatives.
        """
        if self.method != "moments":
            return f
        varying = [s for s in f.free_symbols if self.definitions.reads(s) & self._rank.keys()]
        ends = all(s in self._rank for s in varying) and f.is_polynomial(*varying)
        terms = [f]
        while varying and terms[-1] != 0 and (ends or len(terms) < 2):
            curvatures = (
                self.covariance(one, other) * curvature
                for one, slope in self._by_counts(terms[-1]).items()
                for other, curvature in self._by_counts(slope).items()
            )
            terms.append(sympy.Add(*curvatures) / (2 * len(terms)))
        return sympy.Add(*terms)

    def spread(self, f: sympy.Expr, g: sympy.Expr) -> sympy.Expr:
        """The covariance of two functions of the counts, to first order."""
        return sympy.Add(
            *[
                first * second * self.covariance(one, other)
                for one, first in self._by_counts(f).items()
                for other, second in self._by_counts(g).items()
            ]
        )

    def after(self, event: Event) -> dict[Any, sympy.Expr]:
        """What an event makes of the unknowns and the parameters."""
        means = {target: expected(value) for target, value in event.assign.items()}
        new = {target: self.average(mean) for target, mean in means.items()}
        for pair, symbol in self.covariances.items():
            if not means.keys().isdisjoint(pair):
                value = self.spread(*(means.get(s, s) for s in pair))
                value += self.average(covariance_of_draws(*(event.assign.get(s, s) for s in pair)))
                new |= {symbol: value} if value != symbol else {}
        return new

    def _derive(self) -> dict[sympy.Symbol, sympy.Expr]:
        drift: dict[sympy.Symbol, list[sympy.Expr]] = {species: [] for species in self.means}
        noise: dict[Pair, list[sympy.Expr]] = {pair: [] for pair in self.covariances}
        for variable, side in self.model.derivatives.items():
            drift[variable].append(self.average(self._with_short_kinks(side)))
        for j in range(len(self.model.reactions)):
            for species, flux in self._fluxes(j):
                (drift[species[0]] if len(species) == 1 else noise[species]).append(flux)
        derivatives = {species: sympy.Add(*terms) for species, terms in drift.items()}
        jacobian = {
            species: self._named_slopes(derivatives[species])
            for species in (self._rank if self.covariances else ())
        }
        for (one, other), symbol in self.covariances.items():
            carried = [
                slope * self.covariance(through, second)
                for first, second in ((one, other), (other, one))
                for through, slope in jacobian[first]
            ]
            derivatives[symbol] = sympy.Add(*carried, *noise[one, other])
        return derivatives

    def _fluxes(self, j: int) -> Iterator[tuple[Any, sympy.Expr]]:
        """The rate at which reaction j adds to each species, and to each product of two."""
        reaction, change = self.model.reactions[j], self.model.changes[j]
        law = reaction.propensity if self.method == "moments" else rate_law(reaction)
        law = self._with_short_kinks(law)
        rate = self.definitions.define(Quantity.of("a", j), lambda: self.average(law))
        bursts = {
            s: n + change.get(s, 0) for s, n in bursts_of(reaction).items() if s in self._rank
        }
        jumps = dict(change.items()) | bursts
        for species in (*zip(jumps), *self._pairs(jumps)):
            jump = math.prod(jumps[s] for s in species)
            if isinstance(jump, int):
                yield species, jump * rate
            else:
                yield species, self._named("flux", self.average(law * expected(jump)))

    def _named(self, stem: str, value: sympy.Expr) -> sympy.Expr:
        label = Quantity.of(stem, len(self.definitions.formulas))
        return self.definitions.define(label, lambda: value) if value.args else value

    def _named_slopes(self, drift: sympy.Expr) -> list[tuple[sympy.Symbol, sympy.Expr]]:
        """A row of the drift's Jacobian, flux by flux, so that no fast one rounds a slow one."""
        slopes = []
        is_small = len(self.model.reactions) * len(self._rank) <= _MOST_KEPT_APART
        for term in sympy.Add.make_args(drift) if is_small else [drift]:
            weight, flux = term.as_coeff_Mul()
            if flux not in self._slopes_of_fluxes:
                own = self._by_counts(flux).items()
                self._slopes_of_fluxes[flux] = [(s, self._named("J", slope)) for s, slope in own]
            slopes += [(s, weight * slope) for s, slope in self._slopes_of_fluxes[flux]]
        return slopes

    def _by_counts(self, f: sympy.Expr) -> dict[sympy.Symbol, sympy.Expr]:
        return {v: slope for v, slope in self.gradient(f).items() if v in self._rank}

    def _with_short_kinks(self, law: sympy.Expr) -> sympy.Expr:
        """SymPy takes seconds over each Max of a long formula, so what it compares is named."""
        kinks = sympy.ordered(law.atoms(sympy.Max, sympy.Min))
        short = {k: k.func(*[self._named("u", u) for u in k.args], evaluate=False) for k in kinks}
        return law.xreplace(short) if short else law

    def _pair(self, one: sympy.Symbol, other: sympy.Symbol) -> Pair:
        return (one, other) if self._rank[one] <= self._rank[other] else (other, one)

    def _pairs(self, species: Mapping[sympy.Symbol, Any]) -> Iterator[Pair]:
        if self.covariances:
            yield from combinations_with_replacement(sorted(species, key=self._rank.__getitem__), 2)


def rate_law(reaction: Reaction) -> sympy.Expr:
    """The rate in the limit of many molecules: mass action has powers, c A**2 / 2."""
    if reaction.rate is None:
        return reaction.propensity
    powers = [s**n for s, n in reaction.reactants.items()]
    return sympy.Mul(sympy.Rational(1, symmetry_factor(reaction)), reaction.rate, *powers)


def unknowns_of(model: Model, method: str) -> tuple[sympy.Symbol, ...]:
    """The means, and then the upper triangle of the covariances, row by row."""
    return (*model.dynamic, *model.derivatives, *covariances_of(model, method).values())


def fluctuating(model: Model) -> tuple[sympy.Symbol, ...]:
    """What differs from run to run: the species, and the variables that they or draws reach."""
    sources = {variable: [side] for variable, side in model.derivatives.items()}
    for event in model.events:
        for variable in sources.keys() & set(event.assign):
            sources[variable].append(event.assign[variable])
    reached = set(model.dynamic)
    while found := [
        variable
        for variable in sources.keys() - reached
        if any(f.has(Draw) or f.free_symbols & reached for f in sources[variable])
    ]:
        reached.update(found)
    return (*model.dynamic, *(variable for variable in sources if variable in reached))


def covariances_of(model: Model, method: str) -> dict[Pair, CovarianceSymbol]:
    pairs = () if method == "ode" else combinations_with_replacement(fluctuating(model), 2)
    return {pair: CovarianceSymbol.of(*pair) for pair in pairs}
