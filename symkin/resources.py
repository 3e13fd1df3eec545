"""What an installation provides: its version, its templates and its optional packages."""

import gc
import importlib
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

Value = TypeVar("Value")

VERSION = "0.2.0"
PACKAGE = Path(__file__).resolve().parent
# Inside the package in a wheel, beside it in a checkout or an editable install.
TEMPLATES = next(
    (folder for folder in [PACKAGE / "templates"] if folder.is_dir()), PACKAGE.parent / "templates"
)


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, from symkin's '{extra}' extra: "
            f'run pip install ".[{extra}]" in the symkin checkout'
        ) from error


@contextmanager
def collector_paused() -> Iterator[None]:
    """A large model is millions of objects and no garbage, which Python would keep scanning."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def once_per_model(make: Callable[[Any], Value]) -> Callable[[Any], Value]:
    """Keep make(model) while the model lives; by identity, as hashing a large one is slow."""
    kept: dict[int, Value] = {}

    def recall(model: Any) -> Value:
        if id(model) not in kept:
            kept[id(model)] = make(model)
            weakref.finalize(model, kept.pop, id(model), None)
        return kept[id(model)]

    return recall
