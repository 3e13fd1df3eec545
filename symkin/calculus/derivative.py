"""SymPy's derivative, steered away from results that cannot be evaluated."""

from functools import lru_cache
from typing import Any

import sympy

from symkin.model.symbols import Reserved

_KINKED = (sympy.Abs, sympy.Min, sympy.Max)


class _Power(sympy.Function):
    """base**exponent with the slope n*x**(n - 1), where SymPy's n*x**n/x is 0/0 at zero."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        stand_in = sympy.Dummy(positive=True), sympy.Dummy(real=True)
        slope = sympy.powsimp(sympy.Pow(*stand_in).diff(stand_in[argindex - 1]))
        return slope.xreplace({stand_in[0]: base, stand_in[1]: exponent})


def _in_pieces(kink: Any) -> sympy.Expr:
    first, *others = kink.args
    if not others:
        return sympy.Piecewise((first, first >= 0), (-first, True))
    rest = others[0] if len(others) == 1 else _in_pieces(kink.func(*others, evaluate=False))
    comparison = sympy.Ge if isinstance(kink, sympy.Max) else sympy.Le
    return sympy.Piecewise(
        (first, sympy.And(*[comparison(first, other) for other in others])), (rest, True)
    )


def _is_symbolic_power(node: Any) -> bool:
    return bool(node.is_Pow and not node.exp.is_Number)


@lru_cache(maxsize=16384)
def derivative(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The partial derivative. A jump has slope zero, and a kink the slope of one of its sides."""
    if expression.is_Add:
        reading = (term for term in expression.args if variable in term.free_symbols)
        return sympy.Add(*[derivative(term, variable) for term in reading])
    if expression.is_Mul:
        fixed = [factor for factor in expression.args if variable not in factor.free_symbols]
        if fixed:
            varying = [factor for factor in expression.args if factor not in fixed]
            return sympy.Mul(*fixed, derivative(sympy.Mul(*varying), variable))
    if expression == variable:
        return sympy.S.One
    # A large network has thousands of rates but few shapes, so each shape is done once.
    symbols = [variable, *sorted(expression.free_symbols - {variable}, key=lambda s: s.name)]
    stand_ins = [Reserved(f"u{i}", real=True) for i in range(len(symbols))]
    shape = expression.xreplace(dict(zip(symbols, stand_ins, strict=True)))
    return _slope(shape, stand_ins[0]).xreplace(dict(zip(stand_ins, symbols, strict=True)))


@lru_cache(maxsize=1024)
def _slope(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    step_functions = {
        s: sympy.Dummy(real=True) for s in expression.atoms(sympy.floor, sympy.ceiling)
    }
    smooth = expression.xreplace(step_functions).replace(
        lambda n: isinstance(n, _KINKED), _in_pieces
    )
    smooth = smooth.replace(_is_symbolic_power, lambda power: _Power(*power.args))
    slope = smooth.diff(variable).replace(_Power, sympy.Pow)
    return slope.xreplace({constant: step for step, constant in step_functions.items()})
