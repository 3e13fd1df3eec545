"""Runs the Python in the README and the manual: the blocks of one page as one script."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^ *```python\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
PAGES = {
    str(page.relative_to(ROOT)): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def script(page):
    """The page with all but its Python blanked, so that a traceback gives the page's lines."""
    code = ""
    for block in BLOCK.finditer(page):
        code += "\n" * (page.count("\n", 0, block.start(1)) - code.count("\n"))
        code += textwrap.dedent(block[1])
    return code


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if script(page)])
def test_the_code_runs(name, tmp_path):
    path = tmp_path / "page.py"
    path.write_text(script(PAGES[name]), encoding="utf-8")
    search_path = os.pathsep.join([str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])])
    run = subprocess.run(
        [sys.executable, "-X", "utf8", path],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": search_path},
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert run.returncode == 0, run.stderr


def test_links_lead_to_files():
    links = [
        (ROOT / name).parent / target
        for name, page in PAGES.items()
        for target in re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]*)?\)", BLOCK.sub("", page))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


def test_the_api_page_has_every_public_name():
    import symkin

    names = [name for name in symkin.__all__ if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"\b{name}\b", PAGES["docs/api.md"])] == []
