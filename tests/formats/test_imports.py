"""The files that an Antimony model names."""

import pytest

import symkin as sk
from tests.formats.test_hierarchy import external, hierarchy, part
from tests.formats.test_sources import archive
from tests.formats.writing import parameter, propensities, reaction, sbml, species

MAIN = 'import "{}"\nmodel whole\n p: m()\nend\n'


def library(rate):
    return f"model m()\n J: A => ; k*A; A = 1; k = {rate}\nend\n"


def as_sbml(rate):
    return sbml(species("A", 1), parameter("k", rate), reaction("A ->", "k*A"))


def composed(source):
    return hierarchy(external("d", source), part("s", "d"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The model's folder. The working folder, above it, has other files of the same names."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lib.ant").write_text(library(99))
    (tmp_path / "lib.xml").write_text(as_sbml(99))
    (tmp_path / ".antimony").write_text("<MAIN>\tlib.ant\tlib.xml\n")
    (tmp_path / "model").mkdir()
    return tmp_path / "model"


def load(folder, files, packed=False):
    if packed:
        (folder / "m.omex").write_bytes(archive({f"a/{k}": text for k, text in files.items()}))
        return sk.load(folder / "m.omex", member="a/main.ant")
    for name, text in files.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return sk.load(folder / "main.ant")


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    "files",
    [
        {"lib.ant": library(2)},
        {"lib.xml": as_sbml(2)},
        {"by way of.ant": 'import /* next */ "./lib.ant"', "lib.ant": library(2)},
        {"top.xml": composed("lib.xml"), "lib.xml": as_sbml(2)},
        {"é.ant": library(2).replace("k", "µ").encode("utf-16")},
    ],
    ids=lambda files: next(iter(files)),
)
def test_an_import_is_the_file_beside_the_model(folder, files, packed):
    model = load(folder, {"main.ant": MAIN.format(next(iter(files))), **files}, packed)
    assert propensities(model) == [2]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("source", "files", "message"),
    [
        ("lib.ant", {}, "the imported file 'lib.ant': .*(cannot be read|archive has no)"),
        ("../lib.ant", {}, "not the name of a file beside"),
        ("{above}/lib.ant", {}, "not the name of a file beside"),
        ("a.ant", {"a.ant": 'import "../lib.ant"'}, "'a.ant': '../lib.ant' is not the name"),
        ("a.xml", {"a.xml": composed("../lib.xml")}, "'a.xml': '../lib.xml' is not the name"),
        ("a.xml", {"a.xml": composed("lib.xml")}, "the imported file 'lib.xml'"),
        ("a.ant", {"a.ant": 'import "main.ant"'}, "'a.ant' imports itself"),
        ("a.ant", {"a.ant": "\n\nA => => B"}, "'a.ant'.* line 3"),
        ("a.zip", {"a.zip": archive({"lib.ant": library(2)})}, "is an archive|binary data"),
    ],
)
def test_no_other_file_is_imported(folder, source, files, message, packed):
    main = MAIN.format(source.format(above=folder.parent.as_posix()))
    with pytest.raises(sk.ModelError, match=message):
        load(folder, {"main.ant": main, **files}, packed)


def test_an_import_in_another_spelling_reaches_no_file(folder):
    with pytest.raises(sk.ModelError, match="as Antimony it fails"):
        load(folder, {"main.ant": MAIN.replace('"{}"', f"```{folder.parent}/lib.ant```")})


def test_a_string_imports_nothing(folder):
    with pytest.raises(sk.ModelError, match="not loaded from a file"):
        sk.loads(MAIN.format("lib.ant"))


def test_the_word_import_is_free_elsewhere(read):
    text = '# import "x"\nmodel m()\n nuclear_import: A => ; 2*A; A = 1\nend\nm is "An import"'
    model = read(text)
    assert (model.name, model.reactions[0].name) == ("An import", "nuclear_import")
