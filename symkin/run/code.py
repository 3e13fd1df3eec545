"""A stepper's code, made only when it is read: a caller with workers needs no compiler."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

from symkin import codegen, compiling
from symkin.codegen.watch import Watch
from symkin.inspection import recall_stability
from symkin.memory import once_per_model
from symkin.methods import Method
from symkin.model import Model

# Reading a source from the cache takes longer than a short call.
_sources: Callable[[Model], dict[str, str]] = once_per_model(lambda model: {})


class Code:
    """The source and the module for one model, one method and what a call watches for."""

    def __init__(self, model: Model, method: Method, watch: Watch) -> None:
        self._key = model, method, watch
        # Not cached_property, whose lock in Python 3.11 makes every stepper wait for one build.
        self._source: str | None = None
        self._module: ModuleType | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, self._key

    @property
    def source(self) -> str:
        if self._source is None:
            key, known = codegen.fingerprint(*self._key), _sources(self._key[0])
            if key not in known:
                source = compiling.cached_source(
                    key, partial(codegen.generate_watching, *self._key)
                )
                # Cached beside the source, so that a warm start differentiates nothing.
                recall_stability(self._key[1], partial(compiling.cached_source, f"{key} stability"))
                known[key] = source
            self._source = known[key]
        return self._source

    @property
    def module(self) -> ModuleType:
        if self._module is None:
            self._module = compiling.load(self.source)
        return self._module
