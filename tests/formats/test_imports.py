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
        ("https://example.invalid/lib.ant", {}, "is a URL"),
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


@pytest.mark.parametrize("source", ["../lib.ant", "{above}/lib.ant"])
def test_a_path_leads_from_the_models_folder_but_never_out_of_an_archive(folder, source):
    (folder.parent / "lib.ant").write_text(library(7))
    files = {"main.ant": MAIN.format(source.format(above=folder.parent.as_posix()))}
    assert propensities(load(folder, files, False)) == [7]
    with pytest.raises(sk.ModelError, match="archive has no"):
        load(folder, files, True)


def test_a_string_imports_from_the_working_folder_and_an_import_from_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/all.ant").write_text('import "lib.ant"')
    (tmp_path / "parts/lib.ant").write_text(library(2))
    (tmp_path / "lib.ant").write_text(library(3))
    assert propensities(sk.loads(MAIN.format("parts/all.ant"))) == [2]


def test_the_word_import_is_free_elsewhere(read):
    text = '# import "x"\nmodel m()\n nuclear_import: A => ; 2*A; A = 1\nend\nm is "An import"'
    model = read(text)
    assert (model.name, model.reactions[0].name) == ("An import", "nuclear_import")
