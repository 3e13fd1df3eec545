"""What an installation provides: its version, its templates and its optional packages."""

import importlib
from pathlib import Path
from types import ModuleType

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
