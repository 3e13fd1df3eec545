"""Solving a model's equations, in place of sampling its runs."""

import sys

from symkin.solving import solution
from symkin.solving.driver import solve
from symkin.solving.solution import Solution

__all__ = ["Solution", "solve"]

# Where released pickles look for Solution.
sys.modules["symkin.results.solution"] = solution
