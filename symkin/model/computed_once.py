"""The warning that a parameter's formula will not follow a value that changes during a run."""

import warnings

import sympy

from symkin.errors import ModelWarning, caller_level
from symkin.model.analysis import analysis_of
from symkin.model.symbols import first_few
from symkin.printing.model import ModelParts

_MOST_NAMED = 5


def warn_if_computed_once(model: ModelParts, *sources: ModelParts) -> None:
    """Warn of such formulas, but for those that the models it was made from had already."""
    found = _computed_once(model)
    known = {pair for source in sources for pair in _computed_once(source)} if found else set()
    if new := [pair for pair in found if pair not in known]:
        target, changing = new[0]
        others = list(dict.fromkeys(repr(p.name) for p, _ in new if p != target))
        warnings.warn(
            f"parameter {target.name!r} = {model.formulas[target]} is computed once, at the start "
            f"of a run, and keeps that value when {changing.name!r} changes"
            + f" (likewise {first_few(others, _MOST_NAMED)})"
            * bool(others)
            + f". To make it follow, write the expression itself wherever {target.name!r} is used. "
            f"If the starting value is meant, give that a parameter of its own, and compute both "
            f"{target.name!r} and {changing.name!r} from it",
            ModelWarning,
            stacklevel=caller_level(),
        )


def _computed_once(model: ModelParts) -> list[tuple[sympy.Symbol, sympy.Symbol]]:
    """Each parameter whose formula falls out of date, with the changing one that it reads."""
    changing = {*model.derivatives, *model.assigned_parameters}
    pairs = [
        (target, read)
        for target, formula in (model.formulas.items() if changing else ())
        if target in model.parameters
        for read in sorted(formula.free_symbols & changing, key=str)
        if not _is_kept_up(model, target, read)
    ]
    starting = _only_start_others(model) if pairs else set()
    return [pair for pair in pairs if pair[0] not in starting]


def _is_kept_up(model: ModelParts, target: sympy.Symbol, read: sympy.Symbol) -> bool:
    """Whether the model itself says what becomes of `target` as `read` changes."""
    assignments = [event.assign for event in model.events]
    if target in model.derivatives or any(a[target].has(read) for a in assignments if target in a):
        return True
    return read not in model.derivatives and all(target in a for a in assignments if read in a)


def _only_start_others(model: ModelParts) -> set[sympy.Symbol]:
    """The parameters that serve for initial counts and other starting values, and nothing else."""
    parts = (part for _, owned in analysis_of(model).formulas_by_owner() for part in owned)
    used = set().union(*(part.free_symbols for part in parts))
    starting: set[sympy.Symbol] = set()
    for target, formula in reversed(model.formulas.items()):  # each before those that it reads
        is_start = target in model.initial or target in model.derivatives
        is_start = is_start or target in starting and target not in used
        (starting if is_start else used).update(formula.free_symbols)
    return starting - used
