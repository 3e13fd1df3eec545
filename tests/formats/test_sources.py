"""Strings, open files and archives."""

import gzip
import io
import zipfile

import pytest

import symkin as sk
from symkin.formats import limits
from tests.formats.writing import ANTIMONY, NET, reaction, sbml, species

pytestmark = pytest.mark.slow

SBML, OTHER = (sbml(species("A", count), reaction("A ->", "A")) for count in (7, 9))


def manifest(*locations, master=None):
    entries = "".join(
        f'<content location="./{name}" master="{str(name == master).lower()}" '
        'format="http://identifiers.org/combine.specifications/sbml.level-3"/>'
        for name in locations
    )
    return f"<omexManifest>{entries}</omexManifest>"


def archive(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("text", [SBML, NET, ANTIMONY], ids=["sbml", "net", "antimony"])
def test_strings_and_open_files_give_the_model_of_the_path(tmp_path, text):
    path = tmp_path / "model"
    path.write_text(text, encoding="utf-8")
    expected = sk.load(path)
    with path.open(encoding="utf-8") as as_text, path.open("rb") as as_bytes:
        assert sk.load(as_text) == sk.load(as_bytes) == expected
        assert not as_text.closed
    for model in (sk.loads(text), sk.load(io.BytesIO(gzip.compress(text.encode())))):
        assert (model.reactions, model.initial) == (expected.reactions, expected.initial)


@pytest.mark.parametrize(
    ("files", "member"),
    [
        ({"manifest.xml": manifest("a%20b/m.xml"), "a b/m.xml": SBML, "old.xml": OTHER}, None),
        ({"manifest.xml": manifest("o", "m", master="m"), "o": OTHER, "m": SBML}, None),
        ({"manifest.xml": manifest("o", "m", master="o"), "o": OTHER, "m": SBML}, "m"),
        ({"run.xml": "<sedML/>", "../m.xml": SBML, "__MACOSX/._m.sbml": "x"}, None),
    ],
)
def test_an_archive_gives_its_model_and_leaves_no_file(read, tmp_path, monkeypatch, files, member):
    monkeypatch.chdir(tmp_path)
    assert read(archive(files), name="m.omex", member=member).initial["A"] == 7
    assert [path.name for path in tmp_path.rglob("*")] == ["m.omex"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (archive({"a.xml": SBML, "b.xml": OTHER}), "several models; give member= one of 'a.xml'"),
        (archive({"data.csv": "1"}), "holds no SBML"),
        (archive({"manifest.xml": manifest("m", master="m"), "o.xml": OTHER}), "lacks 'm'"),
        (archive({"manifest.xml": "<a>", "m.xml": SBML}), "manifest is not well-formed"),
        (archive({"m.xml": SBML}, zipfile.ZIP_BZIP2), "packed with deflate"),
        (archive({"m.xml": SBML})[:-30], "truncated or damaged"),
        (archive({"m.sbml": SBML[:-30]}), "m.sbml: line .* truncated"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_a_bad_archive_is_refused_with_the_cause(data, message):
    with pytest.raises(sk.ModelError, match=message):
        sk.loads(data)


def test_the_names_of_an_archives_models_can_be_copied_from_the_message():
    names = [f"models/{'a long title ' * 9}figure {number}.xml" for number in range(12)]
    data = archive(dict.fromkeys(names, OTHER) | {names[-1]: SBML})
    with pytest.raises(sk.ModelError, match="several models") as refusal:
        sk.loads(data)
    listed = str(refusal.value).split("'")[1::2]
    assert listed == names and sk.loads(data, member=listed[-1]).initial["A"] == 7


@pytest.mark.parametrize(
    "pack",
    [str, str.encode, lambda text: gzip.compress(text.encode()), lambda t: archive({"m.xml": t})],
)
def test_every_source_is_held_to_the_size_limit(monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    assert sk.loads(pack(SBML.ljust(2**20))).reactions
    with pytest.raises(sk.ModelError, match="larger than the limit of 1 MiB"):
        sk.loads(pack(SBML.ljust(2**20 + 1)))


@pytest.mark.parametrize(
    ("load", "source", "message"),
    [
        (sk.load, "A => ; k*A; k = 1; A = 1", "a model's text.*sk.loads"),
        (sk.load, SBML, "a model's text.*sk.loads"),
        (sk.load, "https://example.invalid/m.xml", "web address"),
        (sk.loads, "models/m.xml", "a file's name.*sk.load "),
        (sk.loads, "<!doctype html>\n<p>Not found", "a web page"),
        (sk.loads, "<!-- x --><HTML lang=en>", "a web page"),
        (sk.loads, "version https://git-lfs.github.com/spec/v1", "Git LFS"),
    ],
    ids=lambda argument: argument[:20] if isinstance(argument, str) else "",
)
def test_a_mix_up_is_named(load, source, message):
    with pytest.raises(sk.ModelError, match=message):
        load(source)


def test_a_missing_file_is_still_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        sk.load(str(tmp_path / "k=1.xml"))
