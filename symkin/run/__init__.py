"""Running compiled steppers: on threads, in other processes or on a cluster."""

import sys

from symkin.run import result
from symkin.run.result import Result
from symkin.run.state import State
from symkin.run.stepper import Stepper, compile, simulate, summarize
from symkin.run.tracing import trace

__all__ = ["Result", "State", "Stepper", "compile", "simulate", "summarize", "trace"]

# Where released pickles look for Result.
sys.modules["symkin.results.result"] = result
