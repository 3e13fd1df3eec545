"""What a model may have that SBML cannot hold."""

from collections import Counter
from collections.abc import Collection
from typing import NoReturn

import sympy

from symkin.errors import ModelError
from symkin.model import Model
from symkin.model.beats import Every
from symkin.model.draws import Draw
from symkin.model.series import Series

_FEATURES = {Every: "sk.every", Series: "a table from sk.interpolate"}


def check_sbml_holds(model: Model) -> None:
    """Refuse a model that would be another process once written."""
    for reaction in model._elaborate.values():
        feature = "a random coefficient" if reaction.delay is None else "a delay"
        _refuse(f"reaction {reaction.label}", f"has {feature}")
    for law, reaction in model._laws().items():
        _check_formulas(f"reaction {reaction.label}", [law])
    for event in model.events:
        _check_formulas(f"event {event.label}", [event.when, *event._formulas])
    for name, formula in model.observables.items():
        _check_formulas(f"observable {name!r}", [formula])
    for quantity, side in model.derivatives.items():
        _check_formulas(f"the derivative of {quantity.name!r}", [side])
    _check_formulas("the start of a run", model.formulas.values())


def _check_formulas(owner: str, formulas: Collection[sympy.Basic]) -> None:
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
