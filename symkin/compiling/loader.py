"""Load the module of a source: from memory, from the cache, or by building it."""

import importlib.util
import logging
import os
import threading
from pathlib import Path
from types import ModuleType

from symkin.compiling import cache, host, toolchain
from symkin.compiling.recipe import Recipe
from symkin.errors import BuildError

_loaded: dict[tuple[str, Path, tuple[str, ...]], ModuleType] = {}
# Cython refuses to initialise a module twice, as two threads would.
_importing = threading.Lock()
host.hold_across_fork(_importing)


def load(source: str) -> ModuleType:
    """The extension module of this Cython source, built first if the cache lacks it.

    `CC`, `CFLAGS` and `SYMKIN_CACHE_DIR` are read at each call. Raises BuildError.
    """
    settings = toolchain.settings()
    request = (source, cache.cache_folder(), settings)
    module = _loaded.get(request)
    # Once the cache is cleared, build again so that the module's path names a file.
    if module is None or not os.path.exists(str(module.__file__)):
        module = _loaded[request] = _import(_entry(Recipe.of(source), *settings))
    return module


def _entry(recipe: Recipe, cc: str, cflags: str, path: str) -> Path:
    """The entry that this machine's compiler makes, or without one, any for this processor."""
    with cache.explaining_failure():
        family = cache.private_folder() / recipe.family(cflags)
    try:
        compiler = toolchain.find_toolchain(cc, cflags, path)
        entry = cache.member(family, compiler)
        if not cache.is_intact(entry):
            _build(recipe, compiler, entry)
        return entry
    except toolchain.NoCompiler as error:
        if warm := cache.any_member(family):
            return warm
        raise BuildError(
            f"{error}\nThe cache in {cache.cache_folder()} does not have this stepper "
            "for this kind of processor and these CFLAGS."
        ) from None


def _build(recipe: Recipe, compiler: toolchain.Toolchain, entry: Path) -> None:
    if host.ZIG_NEEDS_RUNTIME and toolchain.is_zig(compiler.command) and not cache.cache_usage()[0]:
        logging.getLogger("symkin").warning(
            "symkin is compiling. The first time on a computer, that can take a few minutes."
        )
    with cache.explaining_failure(), cache.build_lock(entry):
        if not cache.is_intact(entry):
            with cache.staging(entry) as folder:
                cache.publish(recipe.build(compiler, entry.name, folder), entry)


def _import(entry: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(
        entry.name, host.real_path(cache.library_of(entry))
    )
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
