"""Steppers link for Apple silicon, and ask for nothing that Python and macOS do not provide."""

import importlib
import os
import re
import subprocess
import types
from pathlib import Path

import pytest
from test_tour import BIRTH_DEATH

import symkin as sk
from symkin.compiling import host, toolchain
from tests.compiling.test_steppers import driven_model, large_model

PYTHON = Path(os.environ["MAC_PYTHON"])
USES = {
    **{name: lambda name=name: sk.compile(sk.models.schlogl(), name) for name in sk.methods.NAMES},
    **{
        name: lambda name=name: sk.solve(BIRTH_DEATH, 1, method=name)
        for name in ("ode", "lna", "moments", "master")
    },
    "events": lambda: sk.compile(driven_model()),
    "tables": lambda: sk.compile(large_model()),
}


def printed(*command):
    return subprocess.check_output(command, text=True)


@pytest.fixture(scope="module")
def provided():
    python = printed("llvm-nm", "-gUj", PYTHON / "bin" / "python3.11").split()
    return {*python, *re.findall(r"[\w$]+", Path(os.environ["MAC_SYSTEM"]).read_text())}


@pytest.fixture(scope="module", autouse=True)
def on_a_mac():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.platform", "darwin")
        patch.setattr("os.uname", lambda: types.SimpleNamespace(machine="arm64"))
        importlib.reload(host)


@pytest.mark.parametrize("use", USES)
def test_a_stepper_links(use, provided, tmp_path, monkeypatch):
    library = tmp_path / "kept"
    monkeypatch.setenv("KEPT", str(library))
    monkeypatch.setattr("sysconfig.get_path", lambda _: str(PYTHON / "include" / "python3.11"))
    with pytest.raises(sk.BuildError, match="built but does not load"):
        USES[use]()
    assert "-mcpu=native" in toolchain.find_toolchain(*toolchain.settings()).command
    headers = printed("llvm-objdump", "--macho", "--private-headers", library)
    # Apple silicon loads only signed code.
    assert "ARM64" in headers and "LC_CODE_SIGNATURE" in headers
    exported = printed("llvm-nm", "-gUj", library)
    assert "_PyInit_symkin_" in exported and "_symkin_arithmetic" in exported
    # With dynamic_lookup, the linker lets any missing symbol pass.
    wanted = set(printed("llvm-nm", "-uj", library).split())
    assert wanted and wanted - provided == set()
