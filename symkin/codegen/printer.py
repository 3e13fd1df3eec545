"""The one printer, from the tree to Cython."""

import re

from symkin.codegen.tree import Kind, Node, Type, fraction, number, short_chain

_OPERATORS = {Kind.PRODUCT: " * ", Kind.AND: " & ", Kind.OR: " | "}
_UNSAFE = re.compile(r"[^A-Za-z0-9 _.,+\-<>=!~()\[\]&|@]")
_LONGEST_NOTE = 200


def code(node: Node) -> str:
    """An expression or a statement. A plain number is spread over the lanes."""
    return f"splat({_text(node)})" if node.type is Type.NUMBER else _text(node)


def as_text(text: str) -> str:
    """Users' text with nothing left that could end a Python or C comment."""
    return _UNSAFE.sub("?", text)[:_LONGEST_NOTE].replace("??", "?")


def comment(note: str) -> str:
    return f"  # {as_text(note.replace(chr(39), '_new'))}" if note else ""


def _text(node: Node) -> str:
    """C takes a plain double beside a vector, except in a division."""
    parts = node.parts
    match node.kind:
        case Kind.NUMBER:
            return repr(node.value)
        case Kind.PLACE:
            return f"{node.name}[{_text(parts[0])}]" if parts else node.name
        case Kind.SET | Kind.INCREASE:
            operator = "=" if node.kind is Kind.SET else "+="
            return f"{_text(parts[0])} {operator} {code(parts[1])}{comment(node.name)}"
        case Kind.CALL if node.name == "pick" and parts[2] == number(0):
            return f"keep({code(parts[0])}, {code(parts[1])})"
        case Kind.CALL:
            return f"{node.name}({', '.join(map(code, parts))})"
        case Kind.NEGATIVE:
            return f"-{_term(parts[0])}"
        case Kind.NOT:
            return f"~{_factor(parts[0])}"
        case Kind.SUM:
            first, *others = short_chain(node)
            return _term(first) + "".join(map(_signed, others))
        case Kind.PRODUCT if (below := fraction(node)[1]) is not None:
            above = fraction(node)[0]
            top = code(above) if above.type is Type.NUMBER else _term(above)
            return f"{top} / {code(below) if below.type is Type.NUMBER else _factor(below)}"
    return _OPERATORS[node.kind].join(map(_factor, short_chain(node)))


def _signed(term: Node) -> str:
    if term.kind is Kind.NEGATIVE:
        return f" - {_term(term.parts[0])}"
    return f" - {-term.value!r}" if term.value < 0 else f" + {_term(term)}"


def _term(node: Node) -> str:
    return f"({_text(node)})" if node.kind is Kind.SUM else _text(node)


def _factor(node: Node) -> str:
    return f"({_text(node)})" if node.kind in _OPERATORS else _term(node)
