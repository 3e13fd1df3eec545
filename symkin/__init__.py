"""A compiler for stochastic chemical kinetics."""

from symkin import methods, models
from symkin.codegen import generate
from symkin.errors import (
    BuildError,
    ModelError,
    ModelWarning,
    SimulationError,
    StepSizeWarning,
    SymkinError,
)
from symkin.formats import load
from symkin.inspection import derive, stability, stiffness
from symkin.model import Event, Model, Reaction, parameters, reversible, species, time
from symkin.resources import VERSION as __version__
from symkin.results import Result, Summary, load_result
from symkin.run import Stepper, compile, simulate, summarize
