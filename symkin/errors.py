"""The errors and warnings that symkin raises."""

import sys


class SymkinError(Exception):
    """The base of every error that symkin defines."""


class ModelError(SymkinError, ValueError):
    """A model, or a model file, is wrong or not supported."""


class BuildError(SymkinError):
    """A stepper could not be compiled or loaded."""


class SimulationError(SymkinError):
    """A run reached a state from which it cannot go on."""


class StepSizeWarning(UserWarning):
    """The step `tau` is too long for this method on this model."""


class AccuracyWarning(UserWarning):
    """The step `tau` is expected to leave a recorded mean or spread far from the true one.

    Or a first passage has no mean time, or a larger error than was asked for.
    """


class SpeedWarning(UserWarning):
    """The adaptive method has spent a long call on exact firings, as the SSA would."""


class FailureWarning(UserWarning):
    """Some runs, or points of a sweep, failed under `on_failure="mark"`."""


class SteadyStateWarning(UserWarning):
    """The master equation may have another well, beyond the states that were looked at."""


class ModelWarning(UserWarning):
    """A model was written, or its file read, in a way that its author should check."""


def caller_level() -> int:
    """The stack level of the nearest code outside symkin, at which a warning should point."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("symkin."):
        frame, level = frame.f_back, level + 1
    return level
