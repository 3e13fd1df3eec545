"""The expressions of BioNetGen files, parsed by precedence climbing."""

import math
import re
from collections.abc import Mapping
from typing import Any, NoReturn

import sympy

from symkin.errors import ModelError
from symkin.formats.algebra import TOO_DEEP, TOO_LONG, check_operands, number
from symkin.formats.reading import Reading, excerpt
from symkin.limits import COUNT, EXPRESSION_DEPTH, EXPRESSION_SIZE
from symkin.model.symbols import suggestion, time

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|&&|\|\||[<>=!~]=|\S")
_COMPARISONS = {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_SPELLINGS = {"**": "^", "~=": "!=", "~": "!"}
_PRECEDENCE = {"||": 0, "&&": 1, **dict.fromkeys(_COMPARISONS, 2), "+": 3, "-": 3, "*": 4, "/": 4}
_UNARY = 5
_CONSTANTS = {"_pi": number(math.pi), "_e": number(math.e), "time": time}
_FUNCTIONS = {
    **{name: name for name in ("exp", "log", "abs", "sign", "floor", "min", "max")},
    **{a + f + h: a + f + h for a in ("", "a") for f in ("sin", "cos", "tan") for h in ("", "h")},
    "ln": "log",
    "ceil": "ceiling",
    "rint": "round",
    "sum": "plus",
    "pow": "power",
}
_WITH_FIRST_OPERAND = {"sqrt": ("root", 2), "log10": ("logarithm", 10), "log2": ("logarithm", 2)}
_AMBIGUOUS = "tools differ on -a^b and a^b^c, which were read as -(a^b) and a^(b^c)"
# BioNetGen brackets every operation, so a long sum has many brackets but little depth.
_BRACKETS = 3 * EXPRESSION_DEPTH


def names_in(text: str) -> list[str]:
    """The names that an expression reads or calls."""
    return [token for token in _tokens(text) if NAME.match(token)]


def parse(text: str, scope: Mapping[str, Any], reading: Reading) -> Any:
    """The SymPy form of `text`, in which each name stands for its entry in `scope`."""
    try:
        return reading.apply.keep(_Parser(text, scope, reading).whole())
    except RecursionError:
        raise ModelError(TOO_DEEP) from None


def _tokens(text: str) -> list[str]:
    tokens = []
    for match in _TOKEN.finditer(text):
        tokens.append(_SPELLINGS.get(match[0], match[0]))
        if len(tokens) > 2 * EXPRESSION_SIZE:
            raise ModelError(TOO_LONG)
    return tokens


class _Parser:
    def __init__(self, text: str, scope: Mapping[str, Any], reading: Reading) -> None:
        self.text, self.scope, self.reading, self.apply = text, scope, reading, reading.apply
        self.ahead = ["", *reversed(_tokens(text))]
        self.depth = 0

    def whole(self) -> Any:
        value = self.expression(0)
        self.expect("")
        return value

    def take(self, *tokens: str) -> str | None:
        return self.ahead.pop() if self.ahead[-1] in tokens else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            self.fail(repr(token) if token else "an operator")

    def fail(self, wanted: str) -> NoReturn:
        found = excerpt(self.ahead[-1]) if self.ahead[-1] else "its end"
        raise ModelError(f"expected {wanted} in {excerpt(self.text)}, but found {found}")

    def expression(self, lowest: int, contested: bool = False) -> Any:
        self.depth += 1
        if self.depth > _BRACKETS:
            raise ModelError(TOO_DEEP)
        value = self.signed(contested)
        while (level := _PRECEDENCE.get(self.ahead[-1], -1)) >= lowest:
            value = self.chain(value, level)
        self.depth -= 1
        return value

    def chain(self, first: Any, level: int) -> Any:
        """A run of operators of one precedence, taken at once so that a long sum is cheap."""
        operands, divisors = [first], []
        while _PRECEDENCE.get(self.ahead[-1]) == level:
            operator = self.ahead.pop()
            operand = self.expression(level + 1)
            if operator in _COMPARISONS:
                return self.apply(_COMPARISONS[operator], first, operand)
            if operator == "/":
                divisors.append(operand)
            else:
                operands.append(self.apply("minus", operand) if operator == "-" else operand)
        value = self.apply({0: "or", 1: "and", 3: "plus", 4: "times"}[level], *operands)
        return self.apply("divide", value, self.apply("times", *divisors)) if divisors else value

    def signed(self, contested: bool) -> Any:
        """A power with its signs. Its base is `contested` if a minus or a ^ comes before it."""
        if sign := self.take("-", "+", "!"):
            operand = self.expression(_UNARY, contested=sign == "-")
            return self.apply({"-": "minus", "+": "plus", "!": "not"}[sign], operand)
        base = self.atom()
        if not self.take("^"):
            return base
        if contested:
            self.reading.note(_AMBIGUOUS, excerpt(self.text))
        return self.apply("power", base, self.expression(_UNARY, contested=True))

    def atom(self) -> Any:
        if self.take("("):
            value = self.expression(0)
            self.expect(")")
            return value
        if _NUMBER.match(self.ahead[-1]):
            return _literal(self.ahead.pop())
        if not NAME.match(self.ahead[-1]):
            self.fail("a number or a name")
        name = self.ahead.pop()
        if name.lower() == "tfun" and name not in self.scope:
            raise ModelError("table functions (tfun) are not supported")
        arguments = []
        if self.take("(") and not self.take(")"):
            arguments.append(self.expression(0))
            while self.take(","):
                arguments.append(self.expression(0))
            self.expect(")")
        return self.call(name, arguments) if arguments else self.look_up(name)

    def look_up(self, name: str) -> Any:
        if name in self.scope:
            return self.scope[name]
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        raise ModelError(f"{excerpt(name)} is not defined{suggestion(name[:60], self.scope)}")

    def call(self, name: str, arguments: list[Any]) -> Any:
        if name in _FUNCTIONS:
            return self.apply(_FUNCTIONS[name], *arguments)
        if name in _WITH_FIRST_OPERAND:
            check_operands(name, arguments, 1, 1)
            operation, first = _WITH_FIRST_OPERAND[name]
            return self.apply(operation, number(first), *arguments)
        if name == "if":
            check_operands(name, arguments, 3, 3)
            return self.apply("piecewise", arguments[1], arguments[0], arguments[2])
        if name == "avg":
            return self.apply("divide", self.apply("plus", *arguments), number(len(arguments)))
        raise ModelError(f"the function {excerpt(name)} is not supported")


def _literal(token: str) -> sympy.Expr:
    value = float(token)
    # 2**53 + 1 would round down to a count that looks exact.
    past_exact = value == COUNT and token.isdigit() and token.lstrip("0") != str(COUNT)
    return number(math.nextafter(value, math.inf) if past_exact else value)
