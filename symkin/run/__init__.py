"""Running compiled steppers: on threads, in other processes or on a cluster."""

from symkin.run.stepper import Stepper, compile, simulate, summarize

__all__ = ["Stepper", "compile", "simulate", "summarize"]
