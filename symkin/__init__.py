"""A compiler for stochastic chemical kinetics."""

from symkin import methods, models
from symkin.errors import (
    BuildError,
    ModelError,
    ModelWarning,
    SimulationError,
    StepSizeWarning,
    SymkinError,
)
from symkin.model import Event, Model, Reaction, parameters, reversible, species, time
