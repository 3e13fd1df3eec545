"""Features of a model that SBML does not support."""

from collections import Counter
from collections.abc import Iterable
from typing import NoReturn

import sympy

from symkin.errors import ModelError
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.draws import Draw
from symkin.model.expressions import Every
from symkin.model.series import Series

_FEATURES = {Every: "sk.every", Series: "a table from sk.interpolate"}


def refuse_unsupported(model: Model) -> None:
    """Refuse a model that would be another process once written."""
    for reaction in analysis_of(model).delayed_or_bursty.values():
        feature = "a random coefficient" if reaction.delay is None else "a delay"
        _refuse(f"reaction {reaction.label}", f"has {feature}")
    for owner, formulas in analysis_of(model).formulas_by_owner():
        _check_formulas(owner, formulas)
    _check_formulas("the start of a run", model.formulas.values())


def _check_formulas(owner: str, formulas: Iterable[sympy.Basic]) -> None:
    """These are evaluated together, and so share their draws."""
    nodes = [node for formula in formulas for node in sympy.preorder_traversal(formula)]
    for node in (node for node in nodes if type(node) in _FEATURES):
        _refuse(owner, f"uses {_FEATURES[type(node)]}")
    for draw, uses in Counter(node for node in nodes if isinstance(node, Draw)).items():
        if uses > 1:
            _refuse(owner, f"reads the one draw {draw} in {uses} places")


def _refuse(owner: str, fault: str) -> NoReturn:
    raise ModelError(
        f"{owner} {fault}, which SBML cannot hold; a pickle or a saved result keeps the whole model"
    )
