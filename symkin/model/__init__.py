"""Reaction networks as immutable values."""

from symkin.model.event import Event
from symkin.model.network import Model
from symkin.model.protocols import every, interpolate
from symkin.model.reaction import Reaction, reversible
from symkin.model.symbols import parameters, species, time

__all__ = [
    "Event",
    "Model",
    "Reaction",
    "every",
    "interpolate",
    "parameters",
    "reversible",
    "species",
    "time",
]
