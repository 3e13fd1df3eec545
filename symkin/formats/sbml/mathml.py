"""SBML's subset of MathML: its nodes, and their translation into SymPy."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

import sympy

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.algebra import TOO_DEEP, TOO_LONG, TOO_NESTED, Algebra, value_of
from symkin.formats.operations import OPERATIONS, as_number, check_operands, number
from symkin.formats.reading import excerpt
from symkin.formats.sbml import distrib
from symkin.limits import EXPRESSION_SIZE
from symkin.model.values import definition_order

Scope = Callable[[str], Any]
# No SBML identifier is written like the first, or ends in the second.
TIME = "(time)"
_RATE = "'"
TIME_SYMBOL = "http://www.sbml.org/sbml/symbols/time"

_CONSTANTS = {
    "pi": number(float(sympy.pi)),
    "exponentiale": number(float(sympy.E)),
    "true": sympy.true,
    "false": sympy.false,
}
_AVOGADRO = number(6.02214179e23)  # The value that Level 3 fixes.
_QUALIFIED = {"root": ("root", "degree", 2), "log": ("logarithm", "logbase", 10)}
_ASSOCIATIVE = {"plus", "times", "and", "or"}
# Elements that only hold others, and so are no part of the expression.
_MARKUP = {"math", "apply", "lambda", "bvar", "sep", "piece", "otherwise", "degree", "logbase"}
_WHOLE = r"[-+]?[0-9]+"
_DECIMAL = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_REAL = rf"{_DECIMAL}(?:[eE]{_WHOLE})?"
_NUMBERS = {
    "real": _REAL,
    "integer": _REAL,
    "e-notation": rf"{_DECIMAL} {_WHOLE}",
    "rational": rf"{_WHOLE} {_WHOLE}",
}


def names_in(math: Element) -> list[str]:
    """The identifiers that some mathematics reads or calls, and the rates that it reads."""
    rates = [rate_name(text_of(node[1])) for node in math.iter("apply") if is_rate(node)]
    return [*map(text_of, math.iter("ci")), *rates]


def rate_name(key: str) -> str:
    """What a scope is asked for, for the rate of an identifier."""
    return key + _RATE


def subject_of(name: str) -> str:
    """The identifier in a name, which may be that of its rate."""
    return name.removesuffix(_RATE)


def is_rate(node: Element) -> bool:
    """Whether a node is rateOf, applied to one identifier."""
    tags = [node.tag, *(child.tag for child in node)]
    return tags == ["apply", "csymbol", "ci"] and _meaning(node[0]) == "rateOf"


def is_time(node: Element) -> bool:
    """Whether a node is SBML's symbol for the time."""
    return node.tag == "csymbol" and _meaning(node) == "time"


def leaf(tag: str, text: str, **attributes: str) -> Element:
    """A node that holds only text."""
    node = Element(tag, attributes)
    node.text = text
    return node


def apply(operator: str, operands: Iterable[Element]) -> Element:
    """The node for an operation."""
    element = Element("apply")
    element.extend([Element(operator), *operands])
    return element


class Translator:
    """Translates the mathematics of one model, writing out its function definitions.

    Its results, and what a scope gives, are Terms or SymPy values.
    """

    def __init__(
        self, apply: Algebra, functions: dict[str, Element], refused: dict[str, str]
    ) -> None:
        self._apply = apply
        self._functions, self._refused = functions, refused
        # A call costs its body and the calls in that, so too large a cost is known beforehand.
        self._costs: dict[str, int] = {}
        for name in definition_order({name: _calls(math) for name, math in functions.items()}):
            self._costs[name] = min(self._cost(functions[name]), EXPRESSION_SIZE + 1)

    def __call__(self, math: Element, scope: Scope) -> Any:
        cost = self._cost(math)
        if cost > EXPRESSION_SIZE:
            raise ModelError(TOO_LONG)
        self._apply.spend(cost)
        try:
            return self._apply.keep(self._walk(only_child(math), scope, 0))
        except RecursionError:
            raise ModelError(TOO_DEEP) from None

    def _cost(self, math: Element) -> int:
        parts = sum(node.tag not in _MARKUP for node in math.iter())
        return parts + sum(self._costs.get(f, 0) for f in _calls(math))

    def _walk(self, node: Element, scope: Scope, depth: int) -> Any:
        if depth > limits.BRACKETS:
            raise ModelError(TOO_NESTED)
        match node.tag:
            case "ci" if not text_of(node).endswith(_RATE):
                return scope(text_of(node))
            case "ci":
                raise ModelError(f"{excerpt(text_of(node))} is not an identifier")
            case "cn":
                return self._number(node)
            case "csymbol" if _meaning(node) in ("time", "avogadro"):
                return scope(TIME) if is_time(node) else _AVOGADRO
            case "semantics" if len(node):
                return self._walk(node[0], scope, depth + 1)
            case "piecewise":
                parts = [self._walk(part, scope, depth + 1) for part in _pieces(node)]
                return self._apply.term("piecewise", *parts)
            case "apply" if len(node):
                return self._application(node, scope, depth + 1)
            case constant if constant in _CONSTANTS:
                return _CONSTANTS[constant]
        raise ModelError(f"<{node.tag[:40]}> is not supported in an expression")

    def _application(self, node: Element, scope: Scope, depth: int) -> Any:
        head, *children = _children(node)
        operation = head.tag
        if operation == "csymbol" and _url(head).startswith(distrib.SYMBOLS):
            arguments = [self._argument(child, scope, depth) for child in children]
            return distrib.read_draw(_meaning(head), arguments)
        if operation == "csymbol" and _meaning(head) == "rateOf":
            if not is_rate(node):
                raise ModelError("rateOf takes one identifier, and no other expression")
            return scope(rate_name(text_of(children[0])))
        if operation in _ASSOCIATIVE:
            flat = _flattened(operation, children)
            # The brackets of a short chain are kept, since a comparison could tell.
            children = flat if len(flat) > limits.VERBATIM_LEVELS else children
        given = []
        if operation in _QUALIFIED:
            operation, qualifier, default = _QUALIFIED[operation]
            given = [only_child(child) for child in children if child.tag == qualifier]
            children = [child for child in children if child.tag != qualifier]
            check_operands(head.tag, children, 1, 1)
            given = [self._walk(child, scope, depth) for child in given] or [number(default)]
        operands = given + [self._walk(child, scope, depth) for child in children]
        if operation == "ci":
            return self._call(text_of(head), operands, scope, depth)
        if operation == "csymbol":
            if _meaning(head) == "delay" and [value_of(each) for each in operands[1:]] == [0]:
                return operands[0]
            raise ModelError(f"the function {excerpt(_meaning(head))} is not supported")
        operation = "log" if operation == "ln" else operation.replace("arc", "a", 1)
        if operation not in OPERATIONS:
            raise ModelError(f"<{head.tag[:40]}> is not supported in an expression")
        return self._apply.term(operation, *operands)

    def _argument(self, node: Element, scope: Scope, depth: int) -> sympy.Expr:
        """Of a distribution, whose bounds may be infinite."""
        tags = [each.tag for each in node.iter()]
        if tags in (["infinity"], ["apply", "minus", "infinity"]):
            return -distrib.UNBOUNDED if "minus" in tags else distrib.UNBOUNDED
        return as_number(value_of(self._walk(node, scope, depth)))

    def _call(self, name: str, arguments: list[Any], scope: Scope, depth: int) -> Any:
        if name not in self._functions:
            raise ModelError(f"the function {excerpt(name)} is not defined")
        if name in self._refused:
            raise ModelError(f"the function {name!r} {self._refused[name]}")
        definition = only_child(self._functions[name])
        if definition.tag == "semantics" and len(definition):
            definition = definition[0]
        parts = _children(definition)
        if definition.tag != "lambda" or not parts or any(p.tag != "bvar" for p in parts[:-1]):
            raise ModelError(f"the function {name!r} is not a <lambda> with arguments and a body")
        names = [text_of(only_child(variable)) for variable in parts[:-1]]
        check_operands(f"the function {name!r}", arguments, len(names), len(names))
        bound = dict(zip(names, arguments, strict=True))
        if len(bound) < len(names):
            raise ModelError(f"the function {name!r} has two arguments of one name")

        def argument(key: str) -> Any:
            if subject_of(key) != key:
                raise ModelError(f"rateOf is not supported within a function, such as {name!r}")
            if key not in bound and key != TIME:
                raise ModelError(f"the function {name!r} reads {key!r}, which is not its argument")
            return bound[key] if key in bound else scope(key)

        return self._walk(parts[-1], argument, depth)

    def _number(self, node: Element) -> sympy.Expr:
        kind = node.get("type", "real").strip()
        parts = [text_of(node), *((child.tail or "").strip() for child in node)]
        text = " ".join(parts)
        well_formed = all(child.tag == "sep" for child in node) and node.get("base", "10") == "10"
        if not (well_formed and kind in _NUMBERS and re.fullmatch(_NUMBERS[kind], text)):
            raise ModelError(f"{excerpt(text)} is not a decimal number of type {excerpt(kind)}")
        if kind == "rational":
            return self._apply("divide", *(number(float(part)) for part in text.split()))
        return number(float(text.replace(" ", "e")))


def text_of(node: Element) -> str:
    """The text in a node, such as the name in a <ci>."""
    return (node.text or "").strip()


def _url(csymbol: Element) -> str:
    return csymbol.get("definitionURL", "").strip()


def _meaning(csymbol: Element) -> str:
    return _url(csymbol).rpartition("/")[2]


def _calls(math: Element) -> list[str]:
    return [text_of(node[0]) for node in math.iter("apply") if len(node) and node[0].tag == "ci"]


def _children(node: Element) -> list[Element]:
    for stray in (node.text, *(child.tail for child in node)):
        if stray and not stray.isspace():
            raise ModelError(f"<{node.tag}> holds the stray text {excerpt(stray.strip())}")
    return list(node)


def only_child(node: Element) -> Element:
    """The one expression that a node must hold."""
    if len(_children(node)) != 1:
        raise ModelError(f"<{node.tag}> must hold one expression, but holds {len(node)}")
    return node[0]


def _flattened(operation: str, children: list[Element]) -> list[Element]:
    """The operands of a + (b + (c + ...)), which some tools write for a long sum."""
    operands, waiting = [], children[::-1]
    while waiting:
        node = waiting.pop()
        if node.tag == "apply" and len(node) and node[0].tag == operation:
            waiting += _children(node)[:0:-1]
        else:
            operands.append(node)
    return operands


def _pieces(piecewise: Element) -> Iterator[Element]:
    parts = sorted(_children(piecewise), key=lambda part: part.tag == "otherwise")
    for part in parts:
        if part.tag == "otherwise" and part is parts[-1]:
            yield only_child(part)
        elif part.tag == "piece" and len(part) == 2:
            yield from _children(part)
        else:
            raise ModelError("<piecewise> holds pieces of a value and a condition, and one default")
