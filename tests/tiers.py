"""Parameters of one test that belong to different tiers."""

import pytest


def sampled(values, quick, mark=pytest.mark.slowest):
    """The values, of which all but the quick ones have the mark."""
    return [value if value in quick else pytest.param(value, marks=mark) for value in values]
