"""Parameters of one test that belong to different tiers."""

import pytest


def sampled(values, quick):
    """The values, of which all but the quick ones are marked slow."""
    slow = pytest.mark.slow
    return [value if value in quick else pytest.param(value, marks=slow) for value in values]
