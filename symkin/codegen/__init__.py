"""Cython source for a model and a method."""

from symkin.codegen.fingerprint import fingerprint
from symkin.codegen.render import generate, generate_watching

__all__ = ["fingerprint", "generate", "generate_watching"]
