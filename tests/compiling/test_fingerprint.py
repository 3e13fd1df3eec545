import importlib
import shutil
from dataclasses import make_dataclass

import pytest

import symkin as sk
from symkin import resources
from symkin.methods import SSA, Adaptive, Euler

module = importlib.import_module("symkin.codegen.fingerprint")
MODEL = sk.models.isomerization()


@pytest.fixture
def key_in_a_new_process():
    def key(method):
        module._generator.cache_clear()
        module._token.cache_clear()
        return module.fingerprint(MODEL, method)

    yield key
    module._generator.cache_clear()


def test_every_file_of_the_templates_counts(key_in_a_new_process, tmp_path, monkeypatch):
    original = key_in_a_new_process(SSA())
    folder = shutil.copytree(resources.TEMPLATES, tmp_path / "templates")
    monkeypatch.setattr(resources, "TEMPLATES", folder)
    (folder / "__pycache__").mkdir(exist_ok=True)
    (folder / "__pycache__" / "other.pyc").touch()
    assert key_in_a_new_process(SSA()) == original

    (folder / "new" / "deep").mkdir(parents=True)
    files = [*folder.rglob("*.j2"), *folder.rglob("*.h"), folder / "new" / "deep" / "table.txt"]
    keys = {original}
    for file in files:
        with file.open("a") as text:
            text.write(" ")
        keys.add(key_in_a_new_process(SSA()))
    assert len(keys) == len(files) + 1 > 10


def test_only_declared_settings_are_left_out(key_in_a_new_process):
    assert key_in_a_new_process(Adaptive(0.01)) == key_in_a_new_process(Adaptive(0.02))
    assert key_in_a_new_process(Adaptive()) != key_in_a_new_process(SSA())


def test_a_family_is_not_ours_by_its_name_or_its_module(key_in_a_new_process):
    family = make_dataclass("Euler", [], bases=(Euler,), frozen=True)
    family.__module__ = Euler.__module__
    assert len({key_in_a_new_process(method) for method in (Euler(0), family(0), family(0))}) == 3
