"""Packages that are missing, or of another version."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import symkin as sk
from symkin.solving import sundials

WITHOUT_H5PY = """
import sys
sys.modules["h5py"] = sys.modules["h5netcdf"] = None
import symkin as sk
from symkin.cli import main
result = sk.simulate(sk.models.isomerization(), 1, seed=1)
assert result.counts.sum("species").min() == 1000
for use in result.save, sk.load_result:
    try:
        use(sys.argv[1] + "/runs.nc")
    except ImportError as error:
        print(error)
run = ["run", "isomerization", "--until", "1", "--seed", "1", "--output"]
assert [main([*run, f"{sys.argv[1]}/runs.{kind}"]) for kind in ("csv", "nc")] == [0, 1]
"""


def test_without_h5py_only_saving_and_loading_fail(tmp_path):
    command = [sys.executable, "-c", WITHOUT_H5PY, str(tmp_path)]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert (ended.stdout + ended.stderr).count("needs h5py, from symkin's 'netcdf' extra") == 3
    assert [file.name for file in tmp_path.iterdir()] == ["runs.csv"]


def test_another_sundials_is_refused_with_the_versions_that_the_extra_allows(monkeypatch):
    common = pytest.importorskip("sksundae._cy_common")
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    (requirement,) = (r for r in project["optional-dependencies"]["solve"] if "sundae" in r)
    monkeypatch.setitem(common.config, "SUNDIALS_VERSION", "8.0.0")
    with pytest.raises(sk.BuildError, match="version 8.0.0") as refusal:
        sundials.function_table.__wrapped__()
    assert "<" in requirement and f'"{requirement}"' in str(refusal.value)
