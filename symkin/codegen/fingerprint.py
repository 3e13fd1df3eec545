"""A digest of all that generated source depends on, found without deriving anything."""

import hashlib
import json
import secrets
from dataclasses import fields
from functools import cache

import sympy

from symkin import resources
from symkin.codegen.watch import UNWATCHED, Watch
from symkin.memory import collector_paused, once_per_model
from symkin.methods.base import AT_RUN_TIME, Method, is_ours
from symkin.model import Model
from symkin.model.encoding import Encoder, encode_structure


def fingerprint(model: Model, method: Method, watch: Watch = UNWATCHED) -> str:
    """The same for models that differ only in values, literal rates and observables."""
    compiled = [option.name for option in fields(method) if option.metadata != AT_RUN_TIME]
    settings = repr([(name, getattr(method, name)) for name in compiled])
    family = type(method).__name__ if is_ours(method) else _token(method)
    stop = None if watch.stop is None else Encoder(watch.series(model))(watch.stop)
    parts = _generator(), _structure(model), family, settings, stop, watch[1:]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _generator() -> str:
    digest = hashlib.sha256(sympy.__version__.encode())
    for folder, pattern in (resources.PACKAGE, "*.py"), (resources.TEMPLATES, "*"):
        for file in sorted(folder.rglob(pattern)):
            if file.parent.name != "__pycache__" and file.is_file():
                digest.update(f"\0{file.relative_to(folder)}\0".encode() + file.read_bytes())
    return digest.hexdigest()


@cache
def _token(method: Method) -> str:
    """A user's class may have been edited since another process saw it, so none recognises it."""
    return secrets.token_hex()


@once_per_model
def _structure(model: Model) -> str:
    with collector_paused():
        return hashlib.sha256(json.dumps(encode_structure(model)).encode()).hexdigest()
