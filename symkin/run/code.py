"""A stepper's code, made only when it is read: a caller with workers needs no compiler."""

from functools import partial
from types import ModuleType

from symkin import codegen, compiling
from symkin.codegen.watch import Watch
from symkin.inspection import recall_stability
from symkin.methods import Method
from symkin.model import Model


class Code:
    """The source and the module for one model, one method and what a call watches for."""

    def __init__(self, model: Model, method: Method, watch: Watch) -> None:
        self._key = model, method, watch
        # Not cached_property, whose lock in Python 3.11 makes every stepper wait for one build.
        self._source: str | None = None
        self._module: ModuleType | None = None

    @property
    def source(self) -> str:
        if self._source is None:
            key = codegen.fingerprint(*self._key)
            source = compiling.cached_source(key, partial(codegen.generate_watching, *self._key))
            # Cached beside the source, so that a warm start differentiates nothing.
            recall_stability(self._key[1], partial(compiling.cached_source, f"{key} stability"))
            self._source = source
        return self._source

    @property
    def module(self) -> ModuleType:
        if self._module is None:
            self._module = compiling.load(self.source)
        return self._module
