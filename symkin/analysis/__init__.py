"""How far one ensemble lies from another, and which method is best for a model."""

from symkin.analysis.comparison import compare
from symkin.analysis.metrics import distance, kl_divergence
from symkin.analysis.plots import plot_comparison

__all__ = ["compare", "distance", "kl_divergence", "plot_comparison"]
