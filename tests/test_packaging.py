"""What pyproject.toml promises. .ci/install tries real installs."""

import ast
import re
import sys
import tomllib
from pathlib import Path

import symkin

PACKAGE = Path(symkin.__file__).parent
PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
NODES = [
    node
    for file in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
]


def modules_of(requirements):
    return {re.match(r"[\w-]+", text)[0].removeprefix("python-") for text in requirements}


def test_the_version_is_the_same_in_both_places():
    assert symkin.__version__ == PROJECT["version"]


def test_imports_and_declared_dependencies_match():
    names = [alias.name for node in NODES if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in NODES if isinstance(node, ast.ImportFrom) and not node.level]
    imported = {name.partition(".")[0].lower() for name in names}
    optional = modules_of(EXTRAS["plot"] + EXTRAS["sbml"] + EXTRAS["dask"])
    required = imported - sys.stdlib_module_names - optional - {"symkin"}
    assert required == modules_of(PROJECT["dependencies"])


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
        assert extra in EXTRAS["all"][0]
