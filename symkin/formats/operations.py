"""The operations that a file may use, on SymPy values.

SymPy works numbers out exactly and without limit, and a file means double precision: so
arithmetic on plain numbers is done here, and SymPy never sees 9^9^9.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.limits import COUNT
from symkin.model import rounding
from symkin.model.evaluate import evaluate, split_fraction
from symkin.model.expressions import ELEMENTARY, FUNCTIONS, as_expression, is_condition
from symkin.model.rounding import Snapped, Verbatim

_SMALL_POWER = 64
_ARGUMENT = sympy.Symbol("x", real=True)


def number(value: float) -> sympy.Expr:
    """A double as a SymPy number: an integer where it is one exactly."""
    if not math.isfinite(value):
        raise ModelError(f"a number comes out as {value}, which is not finite in double precision")
    whole = abs(value) <= COUNT and value == int(value)
    return sympy.Integer(int(value)) if whole else sympy.Float(value)


def as_number(value: Any) -> sympy.Expr:
    """A condition counts as 1 or 0."""
    return _piecewise(sympy.S.One, value, sympy.S.Zero) if is_condition(value) else value


def as_truth(value: Any) -> Any:
    """A number is true unless it is 0."""
    return value if is_condition(value) else _relation(sympy.Ne)(value, sympy.S.Zero)


def _bounded_number(value: sympy.Expr) -> sympy.Expr:
    exact = value.is_Rational and max(abs(value.p), value.q) <= COUNT
    return value if exact else number(float(value))


def _times(*factors: sympy.Expr) -> sympy.Expr:
    coefficient, others = sympy.S.One, []
    for factor in factors:
        scale, rest = factor.as_coeff_Mul()
        if scale.is_Float and rest.has(sympy.exp):
            # SymPy has pulled a constant out of the exponent, and it need not fit a double.
            others.append(factor)
        else:
            coefficient = _bounded_number(coefficient * scale)
            others.append(rest)
    return sympy.Mul(coefficient, *others)


def _inexact(value: sympy.Expr) -> sympy.Expr:
    """The same value with floating-point coefficients, whose powers are cheap."""
    if value.is_Mul:
        return sympy.Mul(*map(_inexact, value.args))
    if isinstance(value, sympy.Piecewise):
        return sympy.Piecewise(*((_inexact(branch), when) for branch, when in value.args))
    return sympy.Float(float(value)) if value.is_Rational and value not in (-1, 0, 1) else value


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base.is_zero and exponent.is_Number and exponent < 0:
        raise ModelError("the expression divides by zero")
    # _times checks the coefficient, so that no run of small powers adds up to a huge one.
    if exponent.is_Integer and abs(exponent) <= _SMALL_POWER and not base.has(sympy.Piecewise):
        return _times(base**exponent)
    if not (base.is_Number and exponent.is_Number):
        return _times(_inexact(base) ** exponent)
    try:
        return number(math.pow(float(base), float(exponent)))
    except (OverflowError, ValueError):
        power = f"{float(base):g} to the power {float(exponent):g}"
        raise ModelError(f"{power} is not a finite double-precision number") from None


def _divide(above: sympy.Expr, below: sympy.Expr) -> sympy.Expr:
    if above.is_Number and below.is_Number and (above.is_Float or below.is_Float) and below != 0:
        return number(float(above) / float(below))
    return _times(above, _power(below, sympy.S.NegativeOne))


def _function(function: Any) -> Callable[[sympy.Expr], sympy.Expr]:
    def call(argument: sympy.Expr) -> sympy.Expr:
        if argument.is_Number:
            formula = as_expression(function(_ARGUMENT), "a function")
            return number(float(evaluate(formula, {_ARGUMENT: float(argument)})))
        # SymPy turns exp(n*log(2*x)) into a power of two.
        return function(_inexact(argument) if function is sympy.log else argument)

    return call


def _logarithm(base: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    if exact := rounding.LOGARITHMS.get(base):
        return _function(exact)(value)
    if base.is_Number and value.is_Number:
        return _function(Snapped)(number(math.log(float(value), float(base))))
    # SymPy would work out the logarithm of a double, and the base could not be written back.
    value, base = (
        sympy.Rational(repr(float(x))) if x.is_Number else x if x.is_Symbol else Verbatim(x)
        for x in (value, base)
    )
    if base.is_Number and (base <= 0 or base == 1) or value.is_Number and value <= 0:
        raise ValueError
    return rounding.with_base(sympy.log(value) / sympy.log(base))


def _root(degree: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    exponent = _divide(sympy.S.One, degree)
    if degree == 2:
        return _power(value, exponent)
    return _function(Snapped)(_power(value if value.is_Symbol else Verbatim(value), exponent))


def _factorial(value: sympy.Expr) -> sympy.Expr:
    if not (value.is_Integer and 0 <= value <= 170):
        raise ModelError("factorial is supported only for a fixed whole number from 0 to 170")
    return number(float(math.factorial(int(value))))


def _extreme(function: Any) -> Callable[..., sympy.Expr]:
    def call(*values: sympy.Expr) -> sympy.Expr:
        # SymPy compares each pair of values, and in doing so rebuilds every min and max in them.
        if _comparisons(function, values) > limits.COMPARED**2:
            raise ModelError(
                f"min and max take at most {limits.COMPARED} values, and fewer where they nest"
            )
        return function(*values)

    return call


def _comparisons(function: Any, operands: Sequence[Any]) -> int:
    if function not in (sympy.Min, sympy.Max):
        return sum(_comparisons(operand.func, operand.args) for operand in operands)
    values = [v for each in operands for v in (each.args if each.func is function else [each])]
    return len(values) * (len(values) + _comparisons(None, values))


def _relation(relation: Any) -> Callable[..., Any]:
    def call(*values: sympy.Expr) -> Any:
        pairs = list(itertools.pairwise(values))
        if any(_cases(left) * _cases(right) > limits.CASES for left, right in pairs):
            raise ModelError(f"a comparison has more than {limits.CASES} piecewise cases in it")
        return sympy.And(*(_compared(relation, *pair) for pair in pairs))

    return call


def _cases(value: sympy.Basic) -> int:
    if isinstance(value, sympy.Piecewise):
        return sum(_cases(branch) for branch, _ in value.args)
    return math.prod(map(_cases, value.args))


def _compared(relation: Any, *sides: sympy.Expr) -> Any:
    """A comparison with each Piecewise taken out of it, which SymPy would do by solving it."""
    nodes = itertools.chain(*map(sympy.preorder_traversal, sides))
    choice = next((node for node in nodes if isinstance(node, sympy.Piecewise)), None)
    if choice is None:
        # SymPy finds that 0.1*A equals A/10, which in doubles it need not.
        holds = relation(*sides)
        return holds if holds.args or sides[0] == sides[1] else relation(*map(Verbatim, sides))
    cases, reached = [], sympy.true
    for value, condition in choice.args:
        holds = _compared(relation, *(_chosen(side, choice, value) for side in sides))
        cases.append(reached & condition & holds)
        reached &= ~condition
    return sympy.Or(*cases)


def _chosen(node: Any, choice: sympy.Piecewise, value: sympy.Expr) -> Any:
    if node == choice or not node.has(choice):
        return value if node == choice else node

    def chosen(operation: str, parts: Sequence[Any]) -> Any:
        return operate_verbatim(operation, [_chosen(part, choice, value) for part in parts])

    if node.is_Mul:
        above, below = (chosen("times", parts) for parts in split_fraction(node.args))
        return operate_verbatim("divide", [above, below])
    if node.func in _NAMES:
        return chosen(_NAMES[node.func], node.args)
    build = _function(node.func) if node.func in FUNCTIONS else node.func
    return build(*(_chosen(argument, choice, value) for argument in node.args))


def _piecewise(*parts: Any) -> Any:
    """Value, condition, value, condition, ..., and perhaps a last value for all other cases."""
    if len(parts) > 2 * limits.BRANCHES + 1:
        raise ModelError(f"a piecewise expression has more than {limits.BRANCHES:,} pieces")
    conditions = [*map(as_truth, parts[1::2]), sympy.true]
    return rounding.piecewise(*zip(map(as_number, parts[::2]), conditions, strict=False))


def _xor(*conditions: Any) -> Any:
    if len(conditions) > math.log2(limits.CASES):
        raise ModelError(f"xor takes at most {int(math.log2(limits.CASES))} conditions")
    return reduce(lambda p, q: (p & ~q) | (~p & q), conditions, sympy.false)


def _same(value: Any) -> Any:
    return value


_RECIPROCALS = [
    getattr(sympy, inverse + name + hyperbolic)
    for inverse in ("", "a")
    for name in ("sec", "csc", "cot")
    for hyperbolic in ("", "h")
]
_RELATIONS = {"lt": sympy.Lt, "leq": sympy.Le, "gt": sympy.Gt, "geq": sympy.Ge, "eq": sympy.Eq}
_ANY = math.inf
# The fewest and most operands, what each is converted to, and the operation.
_OPERATIONS: dict[str, tuple[int, float, Callable[[Any], Any], Callable[..., Any]]] = {
    "plus": (0, _ANY, as_number, sympy.Add),
    "times": (0, _ANY, as_number, _times),
    "minus": (1, 2, as_number, lambda a, b=None: -a if b is None else a - b),
    "divide": (2, 2, as_number, _divide),
    "power": (2, 2, as_number, _power),
    "root": (2, 2, as_number, _root),
    "logarithm": (2, 2, as_number, _logarithm),
    "factorial": (1, 1, as_number, _factorial),
    "min": (1, _ANY, as_number, _extreme(sympy.Min)),
    "max": (1, _ANY, as_number, _extreme(sympy.Max)),
    **{
        function.__name__.lower(): (1, 1, as_number, _function(function))
        for function in (*ELEMENTARY, *_RECIPROCALS)
    },
    **{name: (2, _ANY, as_number, _relation(kind)) for name, kind in _RELATIONS.items()},
    "neq": (2, 2, as_number, _relation(sympy.Ne)),
    "and": (0, _ANY, as_truth, sympy.And),
    "or": (0, _ANY, as_truth, sympy.Or),
    "xor": (0, _ANY, as_truth, _xor),
    "not": (1, 1, as_truth, sympy.Not),
    "implies": (2, 2, as_truth, lambda p, q: ~p | q),
    "piecewise": (1, _ANY, _same, _piecewise),
}
# Algebra writes these in terms of the others.
_COMPOSED = {"round": 1, "sign": 1, "quotient": 2, "rem": 2}
OPERATIONS = frozenset({*_OPERATIONS, *_COMPOSED})
COMPARISONS = frozenset({*_RELATIONS, "neq"})
CONNECTIVES = frozenset(name for name, entry in _OPERATIONS.items() if entry[2] is as_truth)
_NAMES = {sympy.Add: "plus", sympy.Pow: "power"} | {f: f.__name__.lower() for f in ELEMENTARY}
_NODES = {name: node for node, name in _NAMES.items()} | {"times": sympy.Mul}


def operate(operation: str, operands: Sequence[Any]) -> Any:
    """The result of an operation, in whatever form SymPy gives it."""
    if operation in _COMPOSED:
        check_operands(operation, operands, _COMPOSED[operation], _COMPOSED[operation])
    fewest, most, convert, function = _OPERATIONS[operation]
    check_operands(operation, operands, fewest, most)
    try:
        result = function(*map(convert, operands))
    except ModelError:
        raise
    except (TypeError, ValueError, ArithmeticError):
        raise ModelError(f"{operation} has no real value for these operands") from None
    if result.is_number and not is_condition(result):
        if not result.is_real:
            raise ModelError(f"{operation} has no finite real value for these operands")
        return _bounded_number(result)
    return result


def operate_verbatim(operation: str, operands: Sequence[Any]) -> Any:
    """The result in a form that rounds as double precision does, working from left to right."""
    if operation in COMPARISONS | CONNECTIVES | {"piecewise", "min", "max"}:
        return operate(operation, operands)
    operands = [as_number(operand) for operand in operands]
    if operation in ("plus", "times") and len(operands) != 2:
        step = partial(_step, operation)
        return reduce(step, operands) if operands else operate(operation, operands)
    if operation == "minus" and len(operands) == 2:
        return _step("plus", operands[0], -operands[1])
    return _step(operation, *operands)


def _step(operation: str, *operands: sympy.Expr) -> sympy.Expr:
    """One operation, with its operands set apart if SymPy would otherwise reach into them."""
    if operation == "divide" and operands[1].is_Float and not operands[0].is_Number:
        return rounding.divided(*operands)
    result = operate(operation, operands)
    if not result.is_Number and not _is_intact(operation, operands, result):
        result = operate(operation, [x if x.is_Symbol else Verbatim(x) for x in operands])
    return number(float(result)) if result.is_Number else result


def _is_intact(operation: str, operands: Sequence[Any], result: sympy.Expr) -> bool:
    if operation in ("times", "divide"):
        # A reciprocal among factors is computed as a division, and a logarithm may get a base.
        if any(x.is_Pow and x.exp.is_negative or isinstance(x, sympy.log) for x in operands):
            return False
        if operation == "divide":
            above, below = operands
            reciprocal = 1 / below if below.is_Number else sympy.Pow(below, -1, evaluate=False)
            operation, operands = "times", (above, reciprocal)
    if operation == "root" and operands[0] == 2:
        operation, operands = "power", (operands[1], sympy.S.Half)
    if operation in ("minus", "logarithm"):
        return True
    return result.func is _NODES.get(operation) and set(result.args) == set(operands)


def check_operands(name: str, operands: Sequence[Any], fewest: int, most: float) -> None:
    """Refuse a call with the wrong number of arguments."""
    if not fewest <= len(operands) <= most:
        wanted = fewest if fewest == most else f"{fewest} or {'more' if most == _ANY else most}"
        raise ModelError(f"{name} takes {wanted} argument(s), but is given {len(operands)}")
