"""The layout of a BioNetGen .net file: its blocks, and their lines."""

import re
from collections.abc import Iterator

from symkin import limits
from symkin.errors import ModelError
from symkin.formats.reading import excerpt
from symkin.formats.text import plain_signs

Line = tuple[int, str]

_READ_BLOCKS = ("parameters", "functions", "groups", "species", "reactions")
# What these blocks say is already worked into the species, reactions and groups.
_RULE_BLOCKS = {
    *("molecule types", "molecules", "compartments", "observables", "reaction rules"),
    *("energy patterns", "population maps", "population types", "reactions text"),
}
_SETTING = re.compile(r"(substanceUnits|version|setOption|setModelName)\s*\(|(begin|end)\s+model$")
_RULES, _REACTIONS = re.compile(r"begin\s+reaction[ _]rules"), re.compile(r"begin\s+reactions\b")
_CONTENT = re.compile(r"^[^\S\n]*([^#\s][^#\n]*)", re.MULTILINE)
_NUMBERED_REACTION = re.compile(r"[0-9]+\s+[0-9,]+\s+[0-9,]+(\s|$)")


def read_blocks(text: str) -> dict[str, list[Line]]:
    """The lines of each block. Those of species and reactions all begin with an index."""
    if _RULES.search(text) and not _REACTIONS.search(text):
        raise ModelError(
            "this is a BioNetGen rule file; run generate_network on it and load the .net file"
        )
    blocks = _blocks(plain_signs(text))
    for needed in ("species", "reactions"):
        if needed not in blocks:
            raise ModelError(f"there is no {needed} block: the file is truncated, or is not .net")
    for title, has_index in (
        ("species", _species_have_index),
        ("reactions", _reactions_have_index),
    ):
        if not has_index([content for _, content in blocks[title]]):
            places = enumerate(blocks[title], 1)
            blocks[title] = [(line, f"{place} {content}") for place, (line, content) in places]
    return blocks


def _species_have_index(lines: list[str]) -> bool:
    return any(content.split(None, 1)[0].isdecimal() for content in lines)


def _reactions_have_index(lines: list[str]) -> bool:
    """Three numbers alone may be a numbered line that has lost its rate, so they prove nothing."""
    starts = [_NUMBERED_REACTION.match(content) for content in lines]
    return all(starts) or any(start and start[1] for start in starts)


def _lines(text: str) -> Iterator[Line]:
    """Numbered lines without comments, joined where one ends in a backslash."""
    line, position, pieces = 1, 0, []
    for match in _CONTENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        content = match[1].rstrip()
        pieces.append(content.removesuffix("\\"))
        if not content.endswith("\\"):
            yield line, " ".join(pieces).strip()
            pieces = []
    if pieces:
        raise ModelError(f"line {line}: the file ends in a continued line, so it is truncated")


def _blocks(text: str) -> dict[str, list[Line]]:
    blocks: dict[str, list[Line]] = {}
    current, line = None, 1
    for line, content in _lines(text):
        word, *rest = content.split(None, 1)
        title = ""
        if word in ("begin", "end") and rest:
            title = " ".join(rest[0].replace("_", " ").split()).removeprefix("seed ")
        if current is None:
            if word == "begin" and (title in _READ_BLOCKS or title in _RULE_BLOCKS):
                if title in blocks:
                    raise ModelError(f"line {line}: there is a second {title} block")
                current, blocks[title] = title, []
            elif not _SETTING.match(content):
                raise ModelError(f"line {line}: {excerpt(content)} is no part of a .net file")
        elif word == "end" and title == current:
            current = None
        elif title:
            raise ModelError(f"line {line}: expected 'end {current}', not {excerpt(content)}")
        elif current in _READ_BLOCKS:
            blocks[current].append((line, content))
            most = limits.SPECIES if current == "species" else limits.REACTIONS
            if len(blocks[current]) > most:
                raise ModelError(f"line {line}: the limit is {most:,} {current}")
    if current:
        raise ModelError(f"line {line}: the file is truncated: it ends before 'end {current}'")
    return blocks
