"""The expressions of BioNetGen files, parsed by precedence climbing.

An expression is first turned into a list of steps, so that one past a limit is refused before
SymPy has worked on any of it.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import sympy

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.algebra import TOO_DEEP, TOO_LONG, TOO_NESTED
from symkin.formats.operations import check_operands, number
from symkin.formats.reading import Reading, excerpt
from symkin.limits import COUNT, EXPRESSION_DEPTH, EXPRESSION_SIZE
from symkin.model.symbols import suggestion, time

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|&&|\|\||[<>=!~]=|\S")
_COMPARISONS = {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_SPELLINGS = {"**": "^", "~=": "!=", "~": "!"}
_PRECEDENCE = {"||": 0, "&&": 1, **dict.fromkeys(_COMPARISONS, 2), "+": 3, "-": 3, "*": 4, "/": 4}
_CHAINS = {0: "or", 1: "and", 3: "plus", 4: "times"}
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
# As in "+ ( A )". More would take brackets that do nothing.
_TOKENS_PER_PART = 4


class _Step(NamedTuple):
    """An operation on the results of earlier steps, or without one a value."""

    place: int
    parts: int
    operation: str | None
    operands: Any


# What a pair of brackets holds, once parsed.
_Bracket = list[_Step]


def names_in(text: str) -> list[str]:
    """The names that an expression reads or calls."""
    return [token for token in _tokens(text) if NAME.match(token)]


def parse(text: str, scope: Mapping[str, Any], reading: Reading) -> Any:
    """The Term or value of `text`, in which each name stands for its entry in `scope`."""
    results: list[Any] = []
    try:
        for _, _, operation, operands in _Parser(text, scope, reading).whole():
            if operation is None:
                results.append(operands)
            else:
                results.append(reading.apply.term(operation, *(results[i] for i in operands)))
    except RecursionError:
        raise ModelError(TOO_DEEP) from None
    return reading.apply.keep(results[-1])


def _tokens(text: str) -> list[str]:
    tokens = []
    for match in _TOKEN.finditer(text):
        tokens.append(_SPELLINGS.get(match[0], match[0]))
        if len(tokens) > _TOKENS_PER_PART * EXPRESSION_SIZE:
            raise ModelError(TOO_LONG)
    return tokens


class _Parser:
    def __init__(self, text: str, scope: Mapping[str, Any], reading: Reading) -> None:
        self.text, self.scope, self.reading = text, scope, reading
        self.steps: list[_Step] = []
        self.ahead: list[Any] = []

    def whole(self) -> list[_Step]:
        """Brackets are parsed as they close, so that their nesting takes no recursion."""
        opened: list[list[Any]] = [[]]
        for token in _tokens(self.text):
            if token.lower() == "tfun" and token not in self.scope:
                raise ModelError("table functions (tfun) are not supported")
            if token == "(":
                opened.append([])
                if len(opened) - 1 > limits.BRACKETS:
                    raise ModelError(TOO_NESTED)
            elif token == ")" and len(opened) > 1:
                bracket = self.bracket(opened.pop())
                opened[-1].append(bracket)
            else:
                opened[-1].append(token)
        self.ahead = ["", *reversed(opened[-1])]
        self.expression(0)
        if len(opened) > 1 or self.ahead[-1] != "":
            self.fail("')'" if len(opened) > 1 else "an operator")
        return self.steps

    def bracket(self, tokens: list[Any]) -> _Bracket:
        self.ahead = [")", *reversed(tokens)]
        values = [self.expression(0)] if tokens else []
        while self.take(","):
            values.append(self.expression(0))
        if not self.take(")"):
            self.fail("')'")
        return values

    def value(self, value: Any) -> _Step:
        return self.step(self.reading.apply.size(value), None, value)

    def apply(self, operation: str, *operands: _Step) -> _Step:
        parts = 1 + sum(operand.parts for operand in operands)
        return self.step(parts, operation, [operand.place for operand in operands])

    def step(self, parts: int, operation: str | None, operands: Any) -> _Step:
        if parts > EXPRESSION_SIZE:
            raise ModelError(TOO_LONG)
        self.steps.append(_Step(len(self.steps), parts, operation, operands))
        return self.steps[-1]

    @property
    def token(self) -> str:
        return self.ahead[-1] if isinstance(self.ahead[-1], str) else "("

    def take(self, *tokens: str) -> Any:
        return self.ahead.pop() if self.token in tokens else None

    def fail(self, wanted: str) -> NoReturn:
        found = excerpt(self.token) if self.token else "its end"
        raise ModelError(f"expected {wanted} in {excerpt(self.text)}, but found {found}")

    def expression(self, lowest: int) -> _Step:
        value = self.signed()
        while (level := _PRECEDENCE.get(self.token, -1)) >= lowest:
            value = self.chain(value, level)
        return value

    def chain(self, first: _Step, level: int) -> _Step:
        """A run of operators of one precedence, taken at once so that a long sum is cheap."""
        name, operands, divisors = _CHAINS.get(level, ""), [first], []
        divisions = 0
        while _PRECEDENCE.get(self.token) == level:
            operator = self.ahead.pop()
            operand = self.expression(level + 1)
            if operator in _COMPARISONS:
                return self.apply(_COMPARISONS[operator], first, operand)
            if operator != "/":
                operands.append(self.apply("minus", operand) if operator == "-" else operand)
            elif (divisions := divisions + 1) > limits.VERBATIM_LEVELS:
                divisors.append(operand)
            else:
                operands = [self.apply("divide", self.joined(name, operands), operand)]
        value = self.joined(name, operands)
        return self.apply("divide", value, self.joined(name, divisors)) if divisors else value

    def joined(self, operation: str, operands: list[_Step]) -> _Step:
        return self.apply(operation, *operands) if len(operands) > 1 else operands[0]

    def signed(self, contested: bool = False, depth: int = 0) -> _Step:
        """A power with its signs. Its base is `contested` if a minus or a ^ comes before it."""
        if depth > EXPRESSION_DEPTH:
            raise ModelError(TOO_DEEP)
        if sign := self.take("-", "+", "!"):
            operand = self.signed(sign == "-", depth + 1)
            return self.apply({"-": "minus", "+": "plus", "!": "not"}[sign], operand)
        base = self.atom()
        if not self.take("^"):
            return base
        if contested:
            self.reading.note(_AMBIGUOUS, excerpt(self.text))
        return self.apply("power", base, self.signed(True, depth + 1))

    def atom(self) -> _Step:
        if self.token == "(" and len(self.ahead[-1]) == 1:
            return self.ahead.pop()[0]
        if self.token == "(":
            raise ModelError(f"brackets must hold one expression in {excerpt(self.text)}")
        if _NUMBER.match(self.token):
            return self.value(_literal(self.ahead.pop()))
        if not NAME.match(self.token):
            self.fail("a number or a name")
        name = self.ahead.pop()
        arguments = self.take("(")
        return self.call(name, arguments) if arguments else self.value(self.look_up(name))

    def look_up(self, name: str) -> Any:
        if name in self.scope:
            return self.scope[name]
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        raise ModelError(f"{excerpt(name)} is not defined{suggestion(name[:60], self.scope)}")

    def call(self, name: str, arguments: _Bracket) -> _Step:
        if name in _FUNCTIONS:
            return self.apply(_FUNCTIONS[name], *arguments)
        if name in _WITH_FIRST_OPERAND:
            check_operands(name, arguments, 1, 1)
            operation, first = _WITH_FIRST_OPERAND[name]
            return self.apply(operation, self.value(number(first)), *arguments)
        if name == "if":
            check_operands(name, arguments, 3, 3)
            return self.apply("piecewise", arguments[1], arguments[0], arguments[2])
        if name == "avg":
            total = self.apply("plus", *arguments)
            return self.apply("divide", total, self.value(number(len(arguments))))
        raise ModelError(f"the function {excerpt(name)} is not supported")


def _literal(token: str) -> sympy.Expr:
    value = float(token)
    # 2**53 + 1 would round down to a count that looks exact.
    past_exact = value == COUNT and token.isdigit() and token.lstrip("0") != str(COUNT)
    return number(math.nextafter(value, math.inf) if past_exact else value)
