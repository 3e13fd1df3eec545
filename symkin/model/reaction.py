"""One reaction: what it changes, and how fast."""

import math
import numbers
import warnings
from functools import cached_property
from typing import Any

import sympy

from symkin import limits
from symkin.errors import ModelError, ModelWarning, caller_level
from symkin.model.draws import Draw, renumbered
from symkin.model.expressions import falling_factorial
from symkin.model.frozen import Frozen, FrozenMap, copy_with
from symkin.model.given import EQUALITY_HINT, formula, pairs_of, plain_number, waiting_time
from symkin.model.symbols import symbol


class Reaction(Frozen):
    """A reaction between two sides, each `0`, a sum such as `2*A + B`, or `{A: 2, B: 1}`.

    Give exactly one of `rate`, for mass action (`rate` times the product of
    `binomial(count, coefficient)` over the reactants), and `propensity`, the whole propensity.

    A product's coefficient may hold draws from `sk.random`, as in `{P: sk.random.poisson(3)}`.
    With a `delay`, what the reaction uses up, net, goes when it fires, and what it makes, net,
    appears so much later.
    """

    reactants: FrozenMap[int]
    products: FrozenMap[Any]  # a whole number, or an expression with draws
    rate: sympy.Expr | None
    name: str | None
    delay: sympy.Expr | None = None  # older pickles have none

    def __init__(
        self,
        reactants: Any,
        products: Any,
        rate: Any = None,
        *,
        propensity: Any = None,
        name: str | None = None,
        delay: Any = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise ModelError(f"a reaction's name must be text, not {name!r}")
        self._set(reactants=_side(reactants), products=_side(products, random=True))
        self._set(name=name, rate=None)
        if (rate is None) == (propensity is None):
            raise ModelError(
                f"reaction {self.label} needs exactly one of rate (mass action) and propensity"
            )
        # A file's reader may well hand over a zero, so only a direct call is warned.
        if (rate is sympy.S.Zero or propensity is sympy.S.Zero) and caller_level() == 2:
            warnings.warn(
                f"reaction {self.label} never fires, since SymPy reduced its formula to 0; "
                f"{EQUALITY_HINT}",
                ModelWarning,
                stacklevel=2,
            )
        try:
            self._set(delay=waiting_time(delay, "the delay"))
            if rate is None:
                self._set(propensity=formula(propensity, "the propensity"))
                return
            self._set(rate=formula(rate, "the rate"))
            if sum(self.reactants.values()) > limits.MASS_ACTION_ORDER:
                raise ModelError(f"mass action takes at most {limits.MASS_ACTION_ORDER} reactants")
        except ModelError as error:
            raise ModelError(f"reaction {self.label}: {error}") from None

    @cached_property
    def propensity(self) -> sympy.Expr:
        """The whole propensity. For mass action it is built when first read."""
        factors = [falling_factorial(count, order) for count, order in self.reactants.items()]
        return sympy.Mul(sympy.Rational(1, symmetry_factor(self)), self.rate, *factors)

    @property
    def change(self) -> dict[sympy.Symbol, int]:
        """Products less reactants, for each species where that is not zero.

        A random coefficient counts as zero here.
        """
        change = {species: -count for species, count in self.reactants.items()}
        for species, count in self.products.items():
            if isinstance(count, int):
                change[species] = change.get(species, 0) + count
        return {species: count for species, count in change.items() if count}

    @property
    def label(self) -> str:
        """The reaction as messages name it: `2 A -> B`, after its name if it has one."""
        left, right = (
            " + ".join(_term(n, s) for s, n in side.items()) or "0"
            for side in (self.reactants, self.products)
        )
        return f"{self.name!r} ({left} -> {right})" if self.name else f"{left} -> {right}"

    def _key(self) -> Any:
        law = self.propensity if self.rate is None else None
        delay, *counts = renumbered([self.delay, *(count for _, count in self.products.items())])
        products = frozenset(zip(self.products, counts, strict=True))
        return frozenset(self.reactants.items()), products, self.rate, law, self.name, delay

    def __repr__(self) -> str:
        delay = "" if self.delay is None else f", delay {self.delay}"
        return f"<Reaction {self.label}, propensity {self.propensity}{delay}>"


def reversible(
    reactants: Any, products: Any, forward: Any, backward: Any, *, name: str | None = None
) -> tuple[Reaction, Reaction]:
    """Two mass-action reactions: `reactants -> products` at rate `forward`, and the way back."""
    return (
        Reaction(reactants, products, forward, name=name),
        Reaction(products, reactants, backward, name=name and f"{name} (reverse)"),
    )


def symmetry_factor(reaction: Reaction) -> int:
    """What mass action divides by: n! for each reactant that it takes n of."""
    return math.prod([math.factorial(order) for _, order in reaction.reactants.items()])


def with_rate_constant(reaction: Reaction, constant: sympy.Expr) -> Reaction:
    """The reaction with this in place of the number in front of its propensity."""
    if reaction.rate is None:
        return copy_with(reaction, propensity=constant * reaction.propensity.as_coeff_Mul()[1])
    symmetry = symmetry_factor(reaction)
    changed = copy_with(reaction, rate=constant if symmetry == 1 else symmetry * constant)
    vars(changed).pop("propensity", None)
    return changed


def _term(count: Any, species: sympy.Symbol) -> str:
    if isinstance(count, int):
        return species.name if count == 1 else f"{count} {species.name}"
    return f"({count}) {species.name}"


def _is_coefficient(count: Any) -> bool:
    is_number = isinstance(count, int | numbers.Real | sympy.Float)
    return is_number and 0 <= count <= limits.COEFFICIENT and float(count).is_integer()


def _side(side: Any, *, random: bool = False) -> FrozenMap[Any]:
    if (pairs := pairs_of(side)) is not None:
        terms = [(key, plain_number(count)) for key, count in pairs]
    elif isinstance(side, numbers.Number) and side == 0:
        terms = []
    elif isinstance(side, str):
        if " + " in side or "->" in side:
            raise ModelError(f"text is not parsed: write {side!r} with symbols from sk.species")
        terms = [(side, 1)]
    elif isinstance(side, sympy.Expr):
        if side.has(Draw):
            raise ModelError(f"write a random coefficient as {{species: draw}}, not as {side}")
        terms = [term.as_coeff_Mul()[::-1] for term in sympy.Add.make_args(side)]
        terms.sort(key=lambda term: str(term[0]))
    else:
        terms = [(side, 1)]
    counts: dict[sympy.Symbol, Any] = {}
    for key, count in terms:
        if not isinstance(key, str | sympy.Symbol):
            raise ModelError(f"a reaction's side is 0 or a sum such as 2*A + B, not {side!r}")
        if isinstance(count, sympy.Expr) and count.has(Draw):
            where = f"the coefficient of {'' if random else 'the reactant '}{str(key)!r}"
            counts[symbol(key)] = counts.get(symbol(key), 0) + formula(count, where, random=random)
        elif not _is_coefficient(count):
            raise ModelError(
                f"the coefficient of {str(key)!r} is {count}, but must be a whole number "
                f"from 0 to {limits.COEFFICIENT:,}"
            )
        elif int(count):
            species = symbol(key)
            counts[species] = counts.get(species, 0) + int(count)
    return FrozenMap(counts)
