"""Running compiled steppers: on threads, in other processes or on a cluster."""

from symkin.run import resuming  # noqa: F401  (it gives Result its resume)
from symkin.run.stepper import Stepper, compile, simulate, summarize
from symkin.run.tracing import trace

__all__ = ["Stepper", "compile", "simulate", "summarize", "trace"]
