"""Programs written against a release must keep working: public_names.txt may only grow."""

import inspect
from pathlib import Path

import symkin as sk
from symkin.inspection import Derivation
from symkin.methods.scheme import Scheme

INTERNAL = {"couples_reactions", "is_implicit", "to_dict"}
INTERNAL |= {"newton_matrix", "short_firings", "unknowns"}


def members(prefix, owner, names):
    for name in names:
        member = getattr(owner, name)
        yield prefix + name, member
        if inspect.isclass(member) and not issubclass(member, Exception):
            inner = [n for n in dir(member) if not n.startswith("_") and n not in INTERNAL]
            yield from members(f"{prefix}{name}.", member, inner)


def public():
    yield from members("", sk, sk.__all__)
    yield from members("methods.", sk.methods, sk.methods.__all__)
    yield from members("models.", sk.models, sk.models.__all__)
    yield from members("random.", sk.random, sk.random.__all__)
    for returned in (Derivation, Scheme):
        names = [name for name in dir(returned) if name[0] != "_" and name not in INTERNAL]
        yield from members(f"{returned.__name__}.", returned, names)


def has_signature(member):
    is_class = inspect.isclass(member) and not issubclass(member, Exception)
    return inspect.isfunction(member) or (is_class and member not in (sk.Result, sk.Summary))


def described(name, member):
    if not has_signature(member):
        return name
    parameters = inspect.signature(member).parameters.values()
    return name + str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def test_the_public_names_and_signatures_are_those_promised():
    promised = Path(__file__).with_name("public_names.txt").read_text().splitlines()
    assert sorted(described(name, member) for name, member in public()) == promised


def test_every_public_function_and_class_has_a_docstring():
    documented = [
        (name, inspect.getdoc(member))
        for name, member in public()
        if inspect.isfunction(member) or inspect.isclass(member) or isinstance(member, property)
    ]
    assert len(documented) > 50
    assert [name for name, text in documented if not text] == []
