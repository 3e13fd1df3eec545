"""The arguments of a Model that is built on others."""

from collections.abc import Mapping
from typing import Any

from symkin.errors import ModelError
from symkin.model.draws import renumbered

Arguments = dict[str, Any]


def joined(
    a: Arguments, b: Arguments, unstated_a: frozenset[Any], unstated_b: frozenset[Any]
) -> Arguments:
    """Two models as one. The counts `unstated` were only left at 0, and give way."""
    initial = _union(
        "the initial count of",
        {s: count for s, count in a["initial"].items() if s not in unstated_a},
        {s: count for s, count in b["initial"].items() if s not in unstated_b},
    )
    names = dict.fromkeys(filter(None, (a["name"], b["name"])))
    return {
        "reactions": _both(a["reactions"], b["reactions"]),
        "initial": a["initial"] | b["initial"] | initial,
        "parameters": _union("parameter", a["parameters"], b["parameters"]),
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


def _union(kind: str, first: Mapping[Any, Any], second: Mapping[Any, Any]) -> dict[Any, Any]:
    for name in (name for name in second if name in first):
        if renumbered([first[name]]) != renumbered([second[name]]):
            raise ModelError(
                f"{kind} {str(name)!r} is {first[name]} in one model and {second[name]} in the "
                "other; make them agree with model.replace"
            )
    return {**first, **second}
