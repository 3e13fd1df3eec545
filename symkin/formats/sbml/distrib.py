"""The draws of SBML's distrib package, to and from those of `symkin.model.draws`."""

from collections.abc import Sequence

import sympy

from symkin.errors import ModelError
from symkin.formats.operations import number, operate
from symkin.formats.reading import excerpt
from symkin.model.draws import DRAWS, Draw

NAMESPACE = "http://www.sbml.org/sbml/level3/version1/distrib/version1"
SYMBOLS = "http://www.sbml.org/sbml/symbols/distrib/"
# What stands for a bound that is infinite.
UNBOUNDED = number(1e300)
# The arguments of each distribution. All but uniform and bernoulli may have two bounds after them.
_ARITIES = {name: kind.arity for name, kind in DRAWS.items() if name != "geometric"}
_ARITIES |= {"bernoulli": 1, "chisquare": 1}
_UNTRUNCATED = ("uniform", "bernoulli")
_CENTRED = ("cauchy", "laplace")  # Given a scale alone, these have the location 0.


def read_draw(name: str, arguments: Sequence[sympy.Expr]) -> Draw:
    """One call of a distribution."""
    if name not in _ARITIES:
        raise ModelError(f"the distribution {excerpt(name)} is not part of SBML's distrib package")
    counts = [_ARITIES[name]] + [_ARITIES[name] + 2] * (name not in _UNTRUNCATED)
    if name in _CENTRED:
        counts.insert(0, 1)
        arguments = [number(0), *arguments] if len(arguments) == 1 else arguments
    if len(arguments) not in counts:
        wanted = " or ".join(map(str, counts))
        raise ModelError(f"{name} takes {wanted} argument(s), but is given {len(arguments)}")
    first, *others = arguments
    match name:
        case "bernoulli":
            return DRAWS["binomial"].fresh(number(1), first)
        case "chisquare":
            return DRAWS["gamma"].fresh(first / 2, number(2), *others)
        case "exponential":  # SBML gives its rate
            if first.is_Number and first <= 0:
                raise ModelError(f"the rate of exponential must be positive, not {float(first):g}")
            return DRAWS[name].fresh(operate("divide", [number(1), first]), *others)
    return DRAWS[name].fresh(*arguments)


def in_sbml_terms(draw: Draw) -> sympy.Expr:
    """The draw itself, or else its equal in the distributions that SBML has."""
    first = draw.arguments[0]
    if draw.distribution == "exponential" and first.is_zero:
        return sympy.S.Zero
    if draw.distribution != "geometric":
        return draw
    if (1 - first).is_zero:
        return sympy.S.One
    wait = DRAWS["exponential"].fresh(sympy.S.One)
    return 1 + sympy.floor(-wait / sympy.log(1 - first))


def sbml_arguments(draw: Draw) -> list[sympy.Expr]:
    """The arguments of the distribution that has the draw's name in SBML."""
    first, *others = draw.arguments
    return [1 / first if draw.distribution == "exponential" else first, *others]
