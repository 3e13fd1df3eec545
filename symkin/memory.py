"""How a large model lives with Python's garbage collector."""

import gc
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Value = TypeVar("Value")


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
