"""The arguments of a Model that is built on others."""

from collections.abc import Mapping
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.model.draws import draws_in, renumbered

Arguments = dict[str, Any]


def joined(
    a: Arguments, b: Arguments, unstated_a: frozenset[Any], unstated_b: frozenset[Any]
) -> Arguments:
    """Two models as one. The counts `unstated` were only left at 0, and give way."""
    stated_a = {s: count for s, count in a["initial"].items() if s not in unstated_a}
    stated_b = {s: count for s, count in b["initial"].items() if s not in unstated_b}
    initial = _union("the initial count of", stated_a, stated_b)
    parameters = _union("parameter", a["parameters"], b["parameters"])
    if same := _same_draws(stated_a | a["parameters"], stated_b | b["parameters"]):
        initial, parameters = (
            {s: v.xreplace(same) if isinstance(v, sympy.Basic) else v for s, v in values.items()}
            for values in (initial, parameters)
        )
    names = dict.fromkeys(filter(None, (a["name"], b["name"])))
    return {
        "reactions": _both(a["reactions"], b["reactions"]),
        "initial": a["initial"] | b["initial"] | initial,
        "parameters": parameters,
        "unstated": (unstated_a | unstated_b) - initial.keys(),
        "constant": (*a["constant"], *b["constant"]),
        "observables": _union("observable", a["observables"], b["observables"]),
        "events": _both(a["events"], b["events"]),
        "name": " + ".join(names) or None,
        "derivatives": _union("the derivative of", a["derivatives"], b["derivatives"]),
    }


def _both(first: tuple[Any, ...], second: tuple[Any, ...]) -> tuple[Any, ...]:
    """A reaction or an event that both have under one name is kept once."""
    named = {item for item in first if item.name}
    return (*first, *(item for item in second if not item.name or item not in named))


def _same_draws(first: Mapping[Any, Any], second: Mapping[Any, Any]) -> dict[Any, Any]:
    """For each draw's ticket in a value that both models give, its ticket in the first.

    Two such draws become one only where that ties no values together that were independent.
    """
    pairs = {
        (one.ticket, other.ticket): name
        for name in first
        if name in second
        for one, other in zip(draws_in([first[name]]), draws_in([second[name]]), strict=False)
    }
    if not pairs:
        return {}

    def tickets(values: Mapping[Any, Any], without: Any = ()) -> set[Any]:
        return {draw.ticket for draw in draws_in(v for s, v in values.items() if s not in without)}

    in_first, in_second = tickets(first), tickets(second)
    unshared_first, unshared_second = tickets(first, second), tickets(second, first)
    forward, backward = dict(pairs.keys()), {other: one for one, other in pairs}
    for (one, other), name in pairs.items():
        if one != other and (
            (one in unshared_first and other in unshared_second)
            or (forward[one], backward[other]) != (other, one)
            or (one in in_second or other in in_first)
        ):
            raise ModelError(
                f"the two models give {str(name)!r} separate draws that look alike, and other "
                "values depend on which is kept; make the draw once, and use it in both models"
            )
    return backward


def _union(kind: str, first: Mapping[Any, Any], second: Mapping[Any, Any]) -> dict[Any, Any]:
    for name in (name for name in second if name in first):
        if renumbered([first[name]]) != renumbered([second[name]]):
            raise ModelError(
                f"{kind} {str(name)!r} is {first[name]} in one model and {second[name]} in the "
                "other; make them agree with model.replace"
            )
    return {**first, **second}
