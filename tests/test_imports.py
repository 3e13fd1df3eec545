"""No circles, among files or among the folders that hold them. lint-imports holds the layers."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

import symkin


def check_for_circles(package):
    """Every import counts, in a function or under TYPE_CHECKING too."""
    files = {
        file.relative_to(package.parent).with_suffix(""): file for file in package.rglob("*.py")
    }
    modules = {name.parts[: -1 if name.stem == "__init__" else None]: files[name] for name in files}
    needs = defaultdict(set)
    for importer, file in modules.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            assert not getattr(node, "level", 0), f"{file} has a relative import"
            for alias in node.names:
                path = tuple(f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".").split("."))
                imported = path if path in modules else path[:-1]
                needs[importer].add(imported)
                # And the two folders, or files, at which their paths part.
                for depth in range(1, min(len(importer), len(imported)) + 1):
                    if importer[:depth] != imported[:depth]:
                        needs["all of", importer[:depth]].add(("all of", imported[:depth]))
                        break
    graphlib.TopologicalSorter(needs).prepare()


def test_nothing_imports_in_a_circle():
    check_for_circles(Path(symkin.__file__).parent)


@pytest.mark.parametrize(
    "sources",
    [
        {"a.py": "import p.b", "b.py": "def f():\n    from p.a import g"},
        {"__init__.py": "from p.a import f", "a.py": "if TYPE_CHECKING:\n    from p import g"},
        {"x/a.py": "from p.y import a", "x/b.py": "", "y/a.py": "", "y/b.py": "import p.x.b"},
    ],
    ids=["in a function", "through the package", "between folders"],
)
def test_a_circle_is_found(sources, tmp_path):
    for name, text in sources.items():
        (tmp_path / "p" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "p" / name).write_text(text)
    with pytest.raises(graphlib.CycleError):
        check_for_circles(tmp_path / "p")
