import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def test_data():
    """The folder of other people's models and reference results."""
    folder = os.environ.get("SYMKIN_TEST_DATA")
    if not folder:
        pytest.skip("SYMKIN_TEST_DATA is not set, so the reference files are not at hand")
    return Path(folder).resolve()
