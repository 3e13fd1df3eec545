import codecs
import gzip
import sys

import pytest

import symkin as sk
from tests.formats.writing import (
    ANTIMONY,
    NET,
    parameter,
    propensities,
    reaction,
    sbml,
    species,
)

SBML = sbml(species("A", 7, name="Café"), parameter("k", 3), reaction("A ->", "k*A"))
FILES = {"net": NET, "xml": SBML, "ant": ANTIMONY}
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 declared": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16-le"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.encode("latin-1"),
    "latin-1 declared": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "padded": lambda text: f"\n\n  {text.strip()}".encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("kind", FILES)
def test_however_a_file_is_saved_it_gives_the_same_model(read, tmp_path, kind):
    clean = read(FILES[kind], name=f"my model.{kind}")
    (tmp_path / "dossier à part").mkdir()
    for saving, save in SAVED.items():
        name = f"dossier à part/my model.{kind.upper()}{'.GZ' * (saving == 'gzip')}"
        assert read(save(FILES[kind]), name=name) == clean, saving


def test_the_content_tells_the_kind(read):
    assert propensities(read(SBML, name="model.net")) == [21]
    assert len(read(NET, name="model.txt").reactions) == 2


def test_antimony_with_modules_imports_and_events(read, tmp_path):
    (tmp_path / "part.ant").write_text("model part(X)\n J: X -> Y; k*X - Y; k = 2; Y = 3\nend\n")
    text = 'import "part.ant"\nmodel whole\n species A = 5\n p: part(A)\n at time > 1: A = 9\nend'
    model = read(text, name="whole.ant")
    assert propensities(model) == [10, 3]
    assert list(model.parameters.values()) == [2]
    assert dict(model.events[0].assign).keys() == {sk.species("A")}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.xml", "", "the file is empty"),
        ("m.net", codecs.BOM_UTF8 + b" \r\n", "the file is empty"),
        ("m.xml", SBML[: SBML.index("<listOfReactants") + 5], "line 6: the file is truncated"),
        ("m.xml", SBML[: SBML.index("</model>")], "line 6: the file is truncated"),
        ("m.xml", SBML.replace("</species>", ""), "line 4: the file is not well-formed XML"),
        ("m.xml", SBML.encode("utf-16")[:-3], "UTF-16, but is truncated"),
        ("m.net", NET[: NET.index("end reactions")], "line 12: the file is truncated"),
        ("m.net.gz", gzip.compress(NET.encode())[:-20], "gzip file is truncated"),
        ("m.ant", ANTIMONY[: ANTIMONY.index("*A") + 1], "Antimony.*line 3"),
        ("m.ant", ANTIMONY.removesuffix("end\n"), "Antimony.*line"),
        ("m.ant", "A => B; k; A = 1; B = 0; 0 = k - 2", "m.ant: algebraicRule"),
        ("m.ant", "# nothing", "species|Antimony"),
        ("m.csv", "time,A\n0,1\n", "not SBML or .net.*line 1"),
        ("m.xml", "time,A\n0,1\n", "not XML"),
        ("m.net", "*Vertices 3\n", "line 1: .*no part of a .net file"),
        ("m.xml", "<COPASI/>", "its root is <COPASI>"),
        ("m.xml", "<!DOCTYPE html><html>", "a web page"),
        ("m.xml", SBML[: SBML.index("<model")] + "</sbml>", "model"),
        ("m.omex", b"PK\x03\x04\x14\x00", "COMBINE archive"),
        ("m.xml", b"\x89PNG\r\n\x1a\n\x00\x00", "binary data"),
    ],
    ids=lambda argument: argument[:20] if isinstance(argument, str) else "bytes",
)
def test_a_bad_file_is_refused_with_the_cause(read, name, content, message):
    with pytest.raises(sk.ModelError, match=message) as refusal:
        read(content, name=name)
    assert name in str(refusal.value)


@pytest.mark.parametrize("bad", [0, -1, float("inf"), float("nan"), "6e23", True])
def test_counts_per_unit_is_a_positive_number(read, bad):
    with pytest.raises((ValueError, TypeError), match="counts_per_unit must"):
        read(NET, counts_per_unit=bad)


@pytest.mark.parametrize(("module", "text"), [("libsbml", SBML), ("antimony", ANTIMONY)])
def test_a_missing_package_names_its_extra(read, monkeypatch, module, text):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="'sbml' extra"):
        read(text)
    assert read(NET).reactions
