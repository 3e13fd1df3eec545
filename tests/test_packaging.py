"""What pyproject.toml promises. .ci/install tries real installs."""

import ast
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import symkin

PACKAGE = Path(symkin.__file__).parent
PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
IMPORTED_AS = {"python-libsbml": "libsbml", "scikit-sundae": "sksundae"}
NODES = [
    node
    for file in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
]


def modules_of(requirements):
    names = {re.match(r"[\w-]+", text)[0] for text in requirements}
    return {IMPORTED_AS.get(name, name) for name in names}


def test_the_version_is_the_same_in_both_places():
    assert symkin.__version__ == PROJECT["version"]


def test_imports_and_declared_dependencies_match():
    names = [alias.name for node in NODES if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in NODES if isinstance(node, ast.ImportFrom) and not node.level]
    imported = {name.partition(".")[0].lower() for name in names}
    optional = modules_of(EXTRAS["plot"] + EXTRAS["sbml"] + EXTRAS["solve"] + EXTRAS["dask"])
    required = imported - sys.stdlib_module_names - optional - {"symkin"}
    # Only some platforms and Pythons get these, so no import statement may name them.
    conditional = modules_of(EXTRAS["compiler"] + EXTRAS["netcdf"])
    assert required == modules_of(PROJECT["dependencies"]) - conditional


@pytest.mark.parametrize("system", ["win32", "darwin", "linux"])
def test_a_plain_install_brings_a_compiler_where_none_is_usual(system):
    (ziglang,) = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "ziglang")
    assert ziglang.marker.evaluate({"sys_platform": system}) == (system != "linux")
    assert ziglang.specifier == Requirement(*EXTRAS["compiler"]).specifier


def test_each_extra_named_in_a_message_provides_the_missing_package():
    calls = [
        node
        for node in NODES
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "require"
    ]
    assert calls
    for call in calls:
        extra = next(keyword.value.value for keyword in call.keywords if keyword.arg == "extra")
        assert call.args[0].value.partition(".")[0] in modules_of(EXTRAS[extra])
        # "all" must install on a Python for which h5py has no wheel; the others get it anyway.
        is_default = modules_of(EXTRAS[extra]) <= modules_of(PROJECT["dependencies"])
        assert extra in EXTRAS["all"][0] or is_default


def test_the_archive_and_what_is_built_from_it_hold_every_template(tmp_path):
    root, source = Path(__file__).parents[1], tmp_path / "source"
    shutil.copytree(root / "templates", source / "templates")
    (source / "symkin").mkdir()
    for name in "setup.py", "pyproject.toml", "MANIFEST.in", "README.md", "symkin/__init__.py":
        shutil.copy(root / name, source / name)
    for name in "README.md", "steppers/new/loop.pyx.j2", "new-kind/table.txt", "__pycache__/a.pyc":
        (source / "templates" / name).parent.mkdir(parents=True, exist_ok=True)
        (source / "templates" / name).touch()

    def templates(folder):
        return {f.relative_to(folder) for f in (folder / "templates").rglob("*") if f.is_file()}

    def setup(folder, *command):
        subprocess.run([sys.executable, "setup.py", "-q", *command], cwd=folder, check=True)

    expected = {name for name in templates(source) if name.suffix != ".pyc"}
    setup(source, "sdist", "--dist-dir", tmp_path)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "unpacked")
    (unpacked,) = (tmp_path / "unpacked").iterdir()
    assert templates(unpacked) == expected
    for folder in source, unpacked:
        setup(folder, "build_py", "--build-lib", "wheel")
        assert templates(folder / "wheel" / "symkin") == expected
