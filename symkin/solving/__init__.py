"""Solving a model's equations, in place of sampling its runs."""

from symkin.solving.driver import solve

__all__ = ["solve"]
