"""Splitting the net rate of a reversible reaction into the propensities of its two directions.

Any split gives the right drift, but only the author's gives the right noise. So a difference is
split only where what it subtracts can be the reverse reaction: it reads a product, and does not
need a reactant that the forward reaction uses up.
"""

from collections.abc import Mapping

import sympy

from symkin.errors import ModelError
from symkin.formats.reading import SIGNED_ADVICE, Reading

Pair = tuple[sympy.Expr, sympy.Expr]
_ZERO = sympy.S.Zero
_NEVER_NEGATIVE = (sympy.exp, sympy.Abs, sympy.cosh)


class Directions:
    """The two directions of one reaction."""

    def __init__(
        self,
        reactants: Mapping[sympy.Symbol, int],
        products: Mapping[sympy.Symbol, int],
        buffered: set[sympy.Symbol],
        sizes: Mapping[sympy.Symbol, sympy.Expr],
        reading: Reading,
    ) -> None:
        self.reading, self.sizes = reading, sizes
        members = (reactants.keys() | products.keys()) - buffered
        change = {s: products.get(s, 0) - reactants.get(s, 0) for s in members}
        self.changed = {s for s in members if change[s]}
        self.made = {s for s in members if change[s] > 0}
        self.used_up = {s for s in members if s not in products}
        self.orders = {
            s: max(reactants.get(s, 0), products.get(s, 0)) for s in (*reactants, *products)
        }

    def split(self, law: sympy.Expr) -> Pair:
        """The forward and reverse propensities; the second is 0 for a law that runs one way."""
        if pair := self._net(law, sympy.S.One):
            return pair
        if not self.changed and self.negative_parts(law):
            return _ZERO, _ZERO  # It changes nothing, so a negative net rate must not stop a run.
        if any(part.free_symbols & self.changed for part in self.negative_parts(law)):
            raise ModelError(
                "it is reversible, but its law is not a forward rate less a reverse rate. Write "
                "the two directions as reactions of their own, or mark it irreversible if it is "
                f"(=> in Antimony); or {SIGNED_ADVICE}"
            )
        return law, _ZERO

    def signed(self, law: sympy.Expr, *, is_reversible: bool, always: bool) -> Pair:
        """Two propensities that are never negative, and whose difference is the law.

        A part that shows no way to turn negative is left as it is, unless `always`.
        """
        if not self.changed:
            return (_ZERO if self.can_be_negative(law) else law), _ZERO
        pair = self._net(law, sympy.S.One) if is_reversible else None
        (forward, undone), (reverse, redone) = (
            (sympy.Max(part, 0), sympy.Max(-part, 0))
            if always or self.can_be_negative(part)
            else (part, _ZERO)
            for part in pair or (law, _ZERO)
        )
        return forward + redone, reverse + undone

    def can_be_negative(self, law: sympy.Expr) -> bool:
        """Whether anything in a law, its denominators too, could make it negative."""
        odd = [power.base for power in law.atoms(sympy.Pow) if power.exp.is_odd]
        return any(map(self.negative_parts, (law, *odd)))

    @property
    def converts(self) -> bool:
        """Whether the reaction uses one species up to make another.

        If not, a difference may be one rate: k (N - X) for 0 -> X could be limited growth.
        """
        return bool(self.used_up and self.made)

    def is_net(self, law: sympy.Expr) -> bool:
        """Whether the law reads as a forward rate less a reverse rate."""
        return bool(self.converts and self._net(law, sympy.S.One))

    def negative_parts(self, law: sympy.Basic) -> list[sympy.Basic]:
        """The parts of a law that could make it negative."""
        if not law.args or isinstance(law, _NEVER_NEGATIVE) or self._is_one_rate(law):
            return [law] if self._is_negative(law) else []
        if isinstance(law, sympy.Piecewise):
            return [part for value, _ in law.args for part in self.negative_parts(value)]
        if law.is_Pow:
            return self.negative_parts(law.base) if law.exp.is_odd and law.exp > 0 else []
        if isinstance(law, sympy.Max) and not all(map(self.negative_parts, law.args)):
            return []
        if law.is_Add or law.is_Mul:
            if self._is_negative(law) or law.is_Add and any(map(self._is_negative, law.args)):
                return [law]
            return [p for arg in law.args if arg.args for p in self.negative_parts(arg)]
        if isinstance(law, sympy.Min | sympy.Max | sympy.floor | sympy.ceiling | sympy.tanh):
            return [part for argument in law.args for part in self.negative_parts(argument)]
        return [law]

    def _net(self, law: sympy.Expr, outside: sympy.Expr) -> Pair | None:
        """The split of `law`, which is multiplied by `outside`, or None if it has none."""
        if self._is_negative(law):
            return self._net_of_negated(-law, outside)
        if not law.free_symbols & self.changed:
            return None
        if isinstance(law, sympy.Piecewise):
            return self._net_of_branches(law, outside)
        if law.is_Add and not self._is_one_rate(law):
            return self._net_of_sum(law, outside)
        if not law.is_Mul:
            return None
        found = []
        for index, factor in enumerate(law.args):
            if factor.is_Add or isinstance(factor, sympy.Piecewise):
                rest = sympy.Mul(*law.args[:index], *law.args[index + 1 :])
                if pair := self._net(factor, outside * rest):
                    found.append((pair[0] * rest, pair[1] * rest))
        return found[0] if len(found) == 1 else None

    def _net_of_negated(self, size: sympy.Expr, outside: sympy.Expr) -> Pair | None:
        """The split of -size: either -k (B - A), or a law that only ever runs backwards."""
        factors = sympy.Mul.make_args(size)
        differences = [f for f in factors if f.is_Add and any(map(self._is_negative, f.args))]
        differences = [f for f in differences if f.free_symbols & self.changed]
        differences = [f for f in differences if not self._is_one_rate(f)]
        if not differences:
            return (_ZERO, size) if self._can_be_reverse(size, outside) else None
        rest = sympy.Mul(*[f for f in factors if f is not differences[0]])
        pair = self._net_of_sum(-differences[0], outside * rest) if len(differences) == 1 else None
        return pair and (pair[0] * rest, pair[1] * rest)

    def _net_of_sum(self, law: sympy.Expr, outside: sympy.Expr) -> Pair | None:
        forward, reverse = [], []
        subtracts = any(map(self._is_negative, law.args))
        for term in law.args:
            if self._is_negative(term):
                if not self._can_be_reverse(-term, outside):
                    return None
                reverse.append(-term)
                continue
            # In k (N - X) - d X for 0 -> X, the first term is the forward rate as it stands.
            pair = self._net(term, outside) if self.used_up or not subtracts else None
            forward.append(pair[0] if pair else term)
            reverse += [pair[1]] if pair else []
        return (sympy.Add(*forward), sympy.Add(*reverse)) if reverse else None

    def _net_of_branches(self, law: sympy.Piecewise, outside: sympy.Expr) -> Pair | None:
        pairs = [self._net(value, outside) for value, _ in law.args]
        if not any(pairs):
            return None
        branches = [
            [(side, condition) for side in pair or (value, _ZERO)]
            for pair, (value, condition) in zip(pairs, law.args, strict=True)
        ]
        forward, reverse = zip(*branches, strict=True)
        return sympy.Piecewise(*forward), sympy.Piecewise(*reverse)

    def _can_be_reverse(self, term: sympy.Expr, outside: sympy.Expr) -> bool:
        powers = (term * outside).as_powers_dict()
        needs = {base for base, power in powers.items() if power.is_positive}
        reads_product = not self.made or (term.free_symbols | needs) & self.made
        return bool(reads_product) and not needs & self.used_up

    def _is_negative(self, term: sympy.Basic) -> bool:
        """Whether a product has an odd number of negative numbers and parameters in it."""
        factors = [f for f in sympy.Mul.make_args(term) if not f.is_Add]
        values = self.reading.values
        signs = [values.get(f.base if f.is_Pow and f.exp.is_odd else f, 1) for f in factors]
        signs += [f for f in factors if f.is_Number]
        return sum(bool(sign < 0) for sign in signs) % 2 == 1

    def _is_one_rate(self, factor: sympy.Basic) -> bool:
        """Whether a difference is never negative where the reaction can fire."""
        if not factor.is_Add or len(factor.args) != 2:
            return False
        return self._counts_pairs(factor) or self._is_complement(factor)

    def _is_complement(self, factor: sympy.Basic) -> bool:
        """Whether a sum is 1 - X/(K + X) or the like: what is subtracted cancels."""
        for whole, part in (factor.args, factor.args[::-1]):
            share = -part / whole
            for below, power in share.as_powers_dict().items():
                if power == -1 and below.is_Add and share * below in below.args:
                    return not self.negative_parts(below) and not self.negative_parts(whole)
        return False

    def _counts_pairs(self, factor: sympy.Basic) -> bool:
        """Whether a sum is X - 1 or the like, for a species of which a side has more copies."""
        counts = [s for s in factor.free_symbols if s not in self.reading.values]
        if len(counts) != 1 or self.orders.get(counts[0], 0) < 2:
            return False
        count = counts[0]
        for lower, higher in (factor.args, factor.args[::-1]):
            # With the sizes of compartments put in, X/V - 1 is such a sum too where V is 1.
            root = (-lower / higher * count).xreplace(self.sizes)
            if root.is_Number and 1 <= round(root) < self.orders[count]:
                return bool(abs(root - round(root)) < 1e-9)
        return False
