"""Reaction networks as immutable values."""

import sys

from symkin.model import expressions
from symkin.model.event import Event, every
from symkin.model.network import Model
from symkin.model.reaction import Reaction, reversible
from symkin.model.series import interpolate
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

# The modules that pickles of version 0.2.0 name.
sys.modules[f"{__name__}.beats"] = expressions
sys.modules[f"{__name__}.protocols"] = sys.modules[__name__]
