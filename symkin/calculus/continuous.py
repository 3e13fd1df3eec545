"""Moment equations as a model of their own, so that events act on them as on any other."""

from collections.abc import Iterable
from typing import Any

import sympy

from symkin.calculus.moments import MomentEquations, unknowns_of
from symkin.model import Event, Model
from symkin.model.analysis import analysis_of
from symkin.model.frozen import FrozenMap, copy_with
from symkin.reserved import Quantity


class ContinuousModel(Model):
    """No species and no reactions: parameters alone, of which the last are the unknowns.

    Before those come the model's steady parameters and its constant species. `comparisons` are
    those in events that read an unknown. The sides of an equality among them pass each other
    between two doubles, so it also holds while its flag in `meetings` is raised.
    """

    equations: MomentEquations
    comparisons: tuple[Any, ...]
    meetings: tuple[Quantity, ...]
    thresholds: tuple[Any, ...]  # the comparisons of unknowns in rates

    def __init__(self, equations: MomentEquations) -> None:
        model, moving = equations.model, set(equations.means)
        comparisons = _comparisons_of(moving, (event.when for event in model.events))
        self._set(
            equations=equations,
            comparisons=comparisons,
            thresholds=_comparisons_of(moving, equations.rates),
            meetings=tuple(Quantity.of("met", k) for k in range(len(comparisons))),
            parameters=FrozenMap(dict.fromkeys(values_of(model, equations.method), 0.0)),
            name=model.name,
            derived_from=model,
        )
        self._set(**dict.fromkeys(("species", "constant", "reactions"), ()))
        self._set(**dict.fromkeys(("initial", "formulas", "observables"), FrozenMap({})))
        self._set(events=tuple(map(self._acting_on_unknowns, model.events)))

    def _acting_on_unknowns(self, event: Event) -> Event:
        widened = {}
        for relation, met in zip(self.comparisons, self.meetings, strict=True):
            if isinstance(relation, sympy.Eq):
                widened[relation] = relation | (met > 0)
            elif isinstance(relation, sympy.Ne):
                widened[relation] = relation & (met <= 0)
        values = self.equations.after(event)
        acting = copy_with(event, when=event.when.xreplace(widened), assign=FrozenMap(values))
        if len(values) > len(event.assign) and event.delay is None:
            # Another event of the same instant may have changed some of these covariances.
            return copy_with(acting, values_at_trigger=False)
        return acting


def _comparisons_of(moving: set[sympy.Symbol], formulas: Iterable[sympy.Basic]) -> tuple[Any, ...]:
    relations = (r for formula in formulas for r in sympy.ordered(formula.atoms(sympy.Rel)))
    return tuple(dict.fromkeys(r for r in relations if r.free_symbols & moving))


def values_of(model: Model, method: str) -> tuple[sympy.Symbol, ...]:
    """The parameters of the ContinuousModel: the one order in which rows hold them."""
    return (*fixed_values(model), *unknowns_of(model, method))


def fixed_values(model: Model) -> tuple[sympy.Symbol, ...]:
    """What only an event can change."""
    return (*analysis_of(model).piecewise_constant, *model.constant)
