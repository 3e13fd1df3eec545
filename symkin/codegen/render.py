"""Filling the templates."""

import re
import textwrap
from collections.abc import Iterable
from functools import cache
from typing import Any

from symkin.codegen.loops import as_loops
from symkin.codegen.lowering import Lowering, Stage
from symkin.model.expressions import FUNCTIONS
from symkin.resources import TEMPLATES

_UNSAFE = re.compile(r"[^A-Za-z0-9 _.,+\-<>=!~()\[\]&|@]")


def as_text(text: str) -> str:
    """Users' text with nothing left that could end a Python or C comment."""
    return _UNSAFE.sub("?", text)[:200].replace("??", "?")


def _comment(note: str) -> str:
    return f"  # {as_text(note.replace(chr(39), '_new'))}" if note else ""


def _wrapped(values: Iterable[float], indent: int) -> str:
    listed = [repr(value) for value in values]
    lines = (", ".join(listed[i : i + 16]) + "," for i in range(0, len(listed), 16))
    return textwrap.indent("\n".join(lines), " " * indent)


@cache
def _environment() -> Any:
    import jinja2  # a warm start renders nothing

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        comment=_comment, wrapped=_wrapped, as_text=as_text, as_loops=as_loops
    )
    environment.globals["FUNCTIONS"] = sorted([*FUNCTIONS.values(), "sqrt"])
    return environment


def render(template: str, lowering: Lowering, **parts: object) -> str:
    """The Cython source of a module, once all its parts are lowered."""
    source = (
        _environment()
        .get_template(template)
        .render(constants=lowering.take(Stage.RUN), workspace=lowering.workspace, **parts)
    )
    return re.sub(r"\n{4,}", "\n\n\n", source)
