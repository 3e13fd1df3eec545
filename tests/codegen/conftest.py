import pytest

from symkin import codegen
from symkin.codegen import steppers


@pytest.fixture
def forced(monkeypatch):
    """Small models take the steppers for large networks."""
    fingerprint = codegen.fingerprint
    monkeypatch.setattr(steppers, "fits_in_lanes", lambda model: False)
    monkeypatch.setattr(codegen, "fingerprint", lambda *key: f"{fingerprint(*key)} tabled")
