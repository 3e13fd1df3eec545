import os
import signal
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell's background job ignores Ctrl-C, so a test that interrupts endless work would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def test_data():
    """The folder of other people's models and reference results."""
    folder = os.environ.get("SYMKIN_TEST_DATA")
    if not folder:
        pytest.skip("SYMKIN_TEST_DATA is not set, so the reference files are not at hand")
    return Path(folder).resolve()


@pytest.fixture
def forced(monkeypatch):
    """Small models take the steppers for large networks."""
    from symkin import codegen
    from symkin.codegen import steppers

    fingerprint = codegen.fingerprint
    monkeypatch.setattr(steppers, "fits_in_lanes", lambda model: False)
    monkeypatch.setattr(codegen, "fingerprint", lambda *key: f"{fingerprint(*key)} tabled")


@pytest.fixture(params=["ssa", "adaptive", "tabled"])
def any_stepper(request):
    """Options of sk.simulate for each stepper that refuses nothing."""
    if request.param == "tabled":
        request.getfixturevalue("forced")
    return {"method": "adaptive" if request.param == "adaptive" else "ssa"}
