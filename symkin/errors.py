"""The errors and warnings that symkin raises."""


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


class ModelWarning(UserWarning):
    """A model file was read under an assumption that its author should check."""
