"""Just inside and just outside the limits on methods and runs in docs/limits.md."""

from pathlib import Path

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin import limits
from symkin.run.options.grid import count_leaps

MANUAL = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")


def decays(size):
    """As many species that change, reactions and coupled pairs, and one constant species."""
    reactions = [sk.Reaction({f"S{i}": 1, "E": 1}, 0, 1) for i in range(size)]
    return sk.Model(reactions, {}, constant=["E"])


@pytest.mark.parametrize(
    ("limit", "method", "row", "cause"),
    [
        ("LEAPING_REACTIONS", "explicit", "| Fixed-step | {:,} reactions", "4 reactions"),
        ("IMPLICIT_SPECIES", "tr-tr", "| Implicit | {:,} species", "4 changing species"),
        ("COUPLED_PAIRS", "taylor2-0.5", "| Taylor | {:,} pairs", "4 pairs"),
    ],
)
def test_the_size_that_a_method_takes(limit, method, row, cause, monkeypatch):
    assert row.format(getattr(limits, limit)) in MANUAL
    monkeypatch.setattr(limits, limit, 3)
    assert sk.generate(decays(3), method)
    with pytest.raises(sk.ModelError, match=f"{cause}.*at most 3; use"):
        sk.generate(decays(4), method)


def test_events_at_one_instant():
    assert "| Events at one instant | 10,000, and 10 more for each" in MANUAL
    left, side = sk.species("left side")
    events = [
        sk.Event(sympy.Eq(side, s) & (left > 0), {side: 1 - s, left: left - 1}, at_start=True)
        for s in (0, 1)
    ]
    model = sk.Model([], {left: 0, side: 0}, events=events)
    assert sk.simulate(model, [1], initial={left: 10_020})[left].item() == 0
    with pytest.raises(sk.SimulationError, match="long chain of events"):
        sk.simulate(model, [1], initial={left: 10_021})


def test_leaps_in_a_run(monkeypatch):
    assert "| Leaps in a run | 2**53" in MANUAL and limits.COUNT == 2**53
    monkeypatch.setattr(limits, "COUNT", 1000)
    assert count_leaps(np.array([400.0, 1000.0]), 0, 1).sum() == 1000
    with pytest.raises(ValueError, match=r"2\*\*53 leaps"):
        count_leaps(np.array([400.0, 1001.0]), 0, 1)


def test_the_memory_of_a_result(birth_death, monkeypatch):
    held = sum(a.nbytes for a in sk.simulate(birth_death, 1, runs=50)._arrays.values())
    monkeypatch.setattr("symkin.run.machine.ALWAYS_FITS", 0)
    monkeypatch.setattr("symkin.run.machine.free_memory", lambda: held)
    assert sk.simulate(birth_death, 1, runs=50).runs == 50
    with pytest.raises(ValueError, match="would take .* of memory"):
        sk.simulate(birth_death, 1, runs=51)
