"""The mathematics of a model and of a method, for reading."""

from symkin.inspection.amplification import Stability, stability
from symkin.inspection.derivation import Derivation, derive
from symkin.inspection.spectrum import stiffness
from symkin.inspection.step_check import recall_stability

__all__ = [
    "Derivation",
    "Stability",
    "derive",
    "recall_stability",
    "stability",
    "stiffness",
]
