"""When a condition first holds: by the master equation, by exact runs, or by splitting them."""

from symkin.passage.driver import first_passage
from symkin.passage.result import Passage

__all__ = ["Passage", "first_passage"]
