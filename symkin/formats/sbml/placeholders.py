"""What libsbml is given to flatten in the place of a model's mathematics and numbers.

It would round each number to 15 digits. So a number becomes its place in a list, and mathematics
becomes xor(its place in a list, the time, each name in it). What libsbml makes of those operands,
by renaming them and by conversion factors, is then put into the mathematics itself.
"""

import copy
from collections import Counter
from xml.etree.ElementTree import Element

from symkin.errors import ModelError
from symkin.formats.sbml.mathml import (
    TIME_SYMBOL,
    apply,
    is_rate,
    is_time,
    leaf,
    only_child,
    text_of,
)
from symkin.formats.sbml.screening import MATHML

_NUMBERS = "size", "initialAmount", "initialConcentration", "value", "stoichiometry"


class Placeholders:
    """Hands out placeholders, and takes them back."""

    def __init__(self) -> None:
        self._numbers: list[str] = []
        self._mathematics: list[Element] = []

    def hide_numbers(self, element: Element) -> None:
        """Put placeholders into an element's attributes."""
        for name in (name for name in _NUMBERS if name in element.attrib):
            self._numbers.append(element.attrib[name])
            element.set(name, str(len(self._numbers) - 1))

    def restore_numbers(self, element: Element) -> None:
        """Put the file's own digits back into an element's attributes."""
        for name in (name for name in _NUMBERS if name in element.attrib):
            element.set(name, self._numbers[int(element.attrib[name])])

    def hidden(self, math: Element) -> Element:
        """The placeholder for a <math>."""
        place = leaf("cn", str(len(self._mathematics)), type="integer")
        self._mathematics.append(math)
        clock = leaf("csymbol", "time", encoding="text", definitionURL=TIME_SYMBOL)
        names = [leaf("ci", name) for name in free_names(math)]
        hidden = Element("math", xmlns=MATHML)
        hidden.append(apply("xor", [place, clock, *names]))
        return hidden

    def restored(self, flat: Element, local: set[str]) -> Element:
        """The mathematics that a flattened <math> stands for. `local` are its law's parameters."""
        marks = [node for node in flat.iter("apply") if node[0].tag == "xor"]
        if not marks:
            return flat  # libsbml's own product of two conversion factors
        _, place, clock, *operands = mark = marks[0]
        math = self._mathematics[int(place.text or "")]
        meanings = dict(zip(free_names(math), operands, strict=True))
        _check_unhidden(flat, meanings, local)
        own = only_child(_substituted(math, meanings, clock))
        mark.tag, mark.text, mark.attrib, mark[:] = own.tag, own.text, own.attrib, own[:]
        return flat


def free_names(math: Element) -> list[str]:
    """The identifiers in mathematics, but for the arguments of a function that it defines."""
    bound = {text_of(name) for bvar in math.iter("bvar") for name in bvar.iter("ci")}
    return sorted({text_of(node) for node in math.iter("ci")} - bound)


def _check_unhidden(flat: Element, meanings: dict[str, Element], local: set[str]) -> None:
    """libsbml takes a local parameter for whatever else has come to have its name."""
    uses = Counter(map(text_of, flat.iter("ci")))
    for name in sorted(local):
        meaning = meanings.get(name)
        is_converted = meaning is not None and meaning.tag != "ci" and uses[name]
        is_kept = meaning is not None and text_of(meaning) == name
        if is_converted or uses[name] > is_kept:
            raise ModelError(
                f"once flattened, the local parameter {name!r} would hide something else of that "
                "name; rename one"
            )


def _substituted(math: Element, meanings: dict[str, Element], clock: Element) -> Element:
    def meaning(node: Element) -> Element | None:
        if is_rate(node) and text_of(node[1]) in meanings:
            # Conversions are linear: x/c changes by rateOf(x)/c, in a time that goes as 1/T.
            converted = meanings[text_of(node[1])]
            rate = copy.copy(node)
            rate[1], rate.tail = next(converted.iter("ci")), None
            rate = _with_first_leaf(converted, rate)
            pace = _with_first_leaf(clock, leaf("cn", "1"))
            return rate if is_time(clock) else apply("divide", [rate, pace])
        if is_time(node):
            return clock
        return meanings.get(text_of(node)) if node.tag == "ci" else None

    root = copy.copy(math)
    waiting = [root]
    for parent in waiting:
        for index, child in enumerate(parent):
            found = meaning(child)
            parent[index] = new = copy.copy(child if found is None else found)
            new.tail = child.tail
            if found is None:
                waiting.append(new)
    return root


def _with_first_leaf(quotient: Element, first: Element) -> Element:
    if not len(quotient):
        return first
    return apply(quotient[0].tag, [_with_first_leaf(quotient[1], first), *quotient[2:]])
