"""Cython source for a model and a method."""

from symkin.codegen.fingerprint import fingerprint
from symkin.codegen.steppers import generate

__all__ = ["fingerprint", "generate"]
