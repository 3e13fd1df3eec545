"""How near a run is to a condition."""

import sympy


def gap_of(condition: sympy.Basic, holds: bool = True) -> sympy.Expr:
    """An expression that rises to 0 as a run comes near to where the condition `holds`, or fails.

    Where all of several parts are needed, their gaps add up. Where one is enough, the least counts.
    """
    if isinstance(condition, sympy.Not):
        return gap_of(condition.args[0], not holds)
    if isinstance(condition, sympy.And | sympy.Or):
        gaps = [gap_of(part, holds) for part in condition.args]
        if isinstance(condition, sympy.And) == holds:
            return sympy.Add(*[sympy.Min(gap, 0) for gap in gaps])
        return sympy.Max(*gaps)
    if isinstance(condition, sympy.Eq | sympy.Ne):
        distance = abs(condition.lhs - condition.rhs)
        return -distance if isinstance(condition, sympy.Eq) == holds else distance
    if isinstance(condition, sympy.Rel):
        return condition.gts - condition.lts if holds else condition.lts - condition.gts
    return gap_of(condition.to_nnf(simplify=False), holds)
