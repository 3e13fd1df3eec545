"""A compiler for stochastic chemical kinetics."""

from symkin import methods, models, random
from symkin.analysis import compare, distance, kl_divergence, plot_comparison
from symkin.codegen import generate
from symkin.errors import (
    AccuracyWarning,
    BuildError,
    FailureWarning,
    ModelError,
    ModelWarning,
    SimulationError,
    SpeedWarning,
    SteadyStateWarning,
    StepSizeWarning,
    SymkinError,
)
from symkin.formats import load, loads, write_sbml
from symkin.inspection import derive, stability, stiffness
from symkin.model import (
    Event,
    Model,
    Reaction,
    every,
    interpolate,
    parameters,
    reversible,
    species,
    time,
)
from symkin.passage import Passage, first_passage
from symkin.resources import VERSION as __version__
from symkin.results.summary import Summary
from symkin.run import Result, State, Stepper, compile, simulate, summarize, trace
from symkin.saved import load_result
from symkin.solving import Solution, solve

__all__ = [
    "AccuracyWarning",
    "BuildError",
    "Event",
    "FailureWarning",
    "Model",
    "ModelError",
    "ModelWarning",
    "Passage",
    "Reaction",
    "Result",
    "SimulationError",
    "Solution",
    "State",
    "SpeedWarning",
    "SteadyStateWarning",
    "StepSizeWarning",
    "Stepper",
    "Summary",
    "SymkinError",
    "__version__",
    "compare",
    "compile",
    "derive",
    "distance",
    "every",
    "first_passage",
    "generate",
    "interpolate",
    "kl_divergence",
    "load",
    "load_result",
    "loads",
    "methods",
    "models",
    "parameters",
    "plot_comparison",
    "random",
    "reversible",
    "simulate",
    "solve",
    "species",
    "stability",
    "stiffness",
    "summarize",
    "time",
    "trace",
    "write_sbml",
]
