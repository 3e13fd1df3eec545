"""A scheme as text and as LaTeX."""
