"""A model as text and as LaTeX."""

from typing import Any


def model_text(model: Any) -> str:
    return "\n".join(f"{r.label}    {r.propensity}" for r in model.reactions)
