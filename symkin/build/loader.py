"""Load the module of a source: from memory, from the cache, or by building it."""

import importlib.util
import os
import threading
from pathlib import Path
from types import ModuleType

from symkin.build import cache, toolchain
from symkin.build.recipe import Recipe
from symkin.errors import BuildError

_loaded: dict[tuple[str, Path, tuple[str, ...]], ModuleType] = {}
# Cython refuses to initialise a module twice, as two threads would.
_importing = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_importing.acquire,
        after_in_parent=_importing.release,
        after_in_child=_importing.release,
    )


def load(source: str) -> ModuleType:
    """The extension module of this Cython source, built first if the cache lacks it.

    `CC`, `CFLAGS` and `SYMKIN_CACHE_DIR` are read at each call. Raises BuildError.
    """
    settings = toolchain.settings()
    request = (source, cache.cache_folder(), settings)
    module = _loaded.get(request)
    # Once the cache is cleared, build again so that the module's path names a file.
    if module is None or not os.path.exists(str(module.__file__)):
        with cache.explaining_failure():
            folder = cache.private_folder()
        recipe = Recipe.of(source, toolchain.find_toolchain(*settings))
        entry = folder / recipe.module_name()
        if not cache.is_intact(entry):
            _build(recipe, entry)
        module = _loaded[request] = _import(entry)
    return module


def _build(recipe: Recipe, entry: Path) -> None:
    with cache.explaining_failure(), cache.turn_to_build(entry):
        if not cache.is_intact(entry):
            with cache.staging(entry) as folder:
                cache.publish(recipe.build(entry.name, folder), entry)


def _import(entry: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(entry.name, cache.library_of(entry))
    assert spec is not None and spec.loader is not None
    try:
        with _importing:
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
    except ImportError as error:
        raise BuildError(
            f"Cannot load the stepper: {error}. Run 'symkin cache --clear' and try again, "
            "or set SYMKIN_CACHE_DIR to a folder from which programs may run."
        ) from error
    return module
