"""Splitting the cases of one test between the two tiers: unmarked, and slow."""

import pytest


def sampled(values, quick):
    """The values, of which all but the quick ones are marked slow. For an unmarked test."""
    slow = pytest.mark.slow
    return [value if value in quick else pytest.param(value, marks=slow) for value in values]
