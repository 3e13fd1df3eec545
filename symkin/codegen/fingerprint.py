"""A digest of all that generated source depends on, found without deriving anything."""

import hashlib
import json
import secrets
import weakref
from functools import cache

import sympy

from symkin.methods import Method
from symkin.model import Model
from symkin.model.encoding import encode_structure
from symkin.resources import PACKAGE, TEMPLATES, collector_paused

_STAGES = ("model", "calculus", "methods", "inspection", "codegen")
_structures: dict[int, str] = {}


@cache
def _generator() -> str:
    digest = hashlib.sha256(sympy.__version__.encode())
    files = [file for stage in _STAGES for file in sorted((PACKAGE / stage).rglob("*.py"))]
    for file in (*files, *sorted(TEMPLATES.rglob("*.j2"))):
        digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def _origin(family: type) -> str:
    """A family defined outside symkin may have been edited since, so it is never recognised."""
    return "symkin" if family.__module__.startswith("symkin.") else secrets.token_hex()


def _structure(model: Model) -> str:
    # By identity, since hashing a large model costs as much as encoding it.
    if id(model) not in _structures:
        with collector_paused():
            encoded = json.dumps(encode_structure(model)).encode()
        _structures[id(model)] = hashlib.sha256(encoded).hexdigest()
        weakref.finalize(model, _structures.pop, id(model), None)
    return _structures[id(model)]


def fingerprint(model: Model, method: Method) -> str:
    """The same for models that differ only in values and observables."""
    settings = {name: value for name, value in method.to_dict().items() if name != "tolerance"}
    family: type = type(method)
    parts = _generator(), _structure(model), _origin(family), settings
    return hashlib.sha256(repr(parts).encode()).hexdigest()
