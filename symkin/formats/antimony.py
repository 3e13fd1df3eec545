"""Antimony, which its own library translates to SBML.

The library runs in a subprocess: it keeps global state, and deep or self-multiplying input can
crash it or keep it busy for ever. It would also look in the working folder first. So it is given
copies of the imported files, in a folder of their own, and each reference leads to such a copy.
"""

import re
import subprocess
import tempfile
import unicodedata
from pathlib import Path
from urllib.parse import unquote
from xml.dom import minidom

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.external import ExternalFiles
from symkin.formats.reading import Reading, located
from symkin.formats.sbml.document import with_comp_prefix
from symkin.formats.sbml.reader import read_sbml
from symkin.formats.sbml.screening import screen
from symkin.formats.subprocesses import Refusal, convert_in_subprocess, without_lines
from symkin.formats.text import is_xml, plain_signs
from symkin.model import Model
from symkin.resources import require

# Comments, notes and strings, which may hold anything.
FREE_TEXT = r'(?:#|//)[^\n]*|/\*.*?(?:\*/|\Z)|```.*?(?:```|\Z)|"[^"]*"'
_NOT_ASCII = re.compile(rf'{FREE_TEXT}|“(?P<quoted>[^"“”\n]*)”|(?P<character>[^\0-\x7f])', re.S)
_IMPORT = re.compile(
    rf'{FREE_TEXT}|\bimport(?P<gap>(?:[ \t]|\\[ \n]|/\*.*?\*/)*+)"(?P<name>[^"]*)"', re.S | re.I
)
# The word, unless it leads to a copy. Some versions of the library take it in any case.
_OTHER_IMPORT = re.compile(r"\bimport\b(?!\0)", re.IGNORECASE)
# libSBML names the culprit only after a long quotation of its rule.
_VALIDATION = re.compile(
    r"\d+ SBML error\(s\) .*? Reference: \w+ Section [\d.]+ (The .*?\.)(?: .*|$)"
)
_TRANSLATE = """
import antimony, os
def convert(text, folder):
    os.chdir(folder)
    failed = antimony.loadAntimonyString(text) < 0
    sbml = None if failed else antimony.getSBMLString(antimony.getMainModuleName())
    return bool(sbml), sbml or antimony.getLastError() or ""
"""


def read_antimony(text: str, reading: Reading, name: str | None, external: ExternalFiles) -> Model:
    """The main model in Antimony text."""
    sources = _Sources(reading, external)
    try:
        main = sources.antimony(text)
    except RecursionError:
        raise ModelError("the imported files nest too deeply") from None
    with without_lines(reading):
        return read_sbml(_translated(main, sources.copies), reading, name, ExternalFiles())


class _Sources:
    """Makes the texts that the library reads."""

    def __init__(self, reading: Reading, external: ExternalFiles) -> None:
        self.reading, self.external = reading, external
        self.aliases: dict[object, str] = {}
        self.copies: dict[str, str] = {}  # by alias

    def antimony(self, text: str) -> str:
        def redirected(match: re.Match[str]) -> str:
            if match["name"] is None:
                return match[0]
            return f'import\0{match["gap"]}"{self.copy(match["name"])}"'

        text = _IMPORT.sub(redirected, _in_ascii(text, self.reading))
        # Should the library end a comment or a string elsewhere, it still finds no other import.
        text = _OTHER_IMPORT.sub(lambda word: self.reading.escape(word[0]), text)
        return "/**/" + text.replace("\0", "")  # So that it is never taken for XML.

    def sbml(self, text: str) -> str:
        text = with_comp_prefix(text)
        screened = screen(text, self.reading)
        for name, meaning in screened.annotated_functions.items():
            raise ModelError(f"the function {name!r} {meaning}")
        document = minidom.parseString(text.lstrip())
        for definition in document.getElementsByTagNameNS("*", "externalModelDefinition"):
            for attribute in definition.attributes.values():
                if attribute.localName == "source":
                    attribute.value = self.copy(unquote(attribute.value), must_be_sbml=True)
        return document.toxml("utf-8").decode()

    def copy(self, source: str, *, must_be_sbml: bool = False) -> str:
        """The name of the copy of a file."""
        importer, place = self.external, self.external.imported(source)
        key = place.member if place.archive else place.path
        if key not in self.aliases:
            alias = self.aliases[key] = f"_file{len(self.aliases)}_"
            self.reading.escapes[alias] = source
            with located(f"the imported file {source!r}"):
                self.external, text = place, place.own_text()
                prepare = self.sbml if must_be_sbml or is_xml(text) else self.antimony
                self.copies[alias] = prepare(text)
            self.external = importer
        elif self.aliases[key] not in self.copies:
            raise ModelError(f"{source!r} imports itself")
        return self.aliases[key]


def _in_ascii(text: str, reading: Reading) -> str:
    """The library takes only ASCII outside comments and strings, and crashes on the rest."""

    def respelt(match: re.Match[str]) -> str:
        character = match["character"]
        if character is None:
            return match[0] if match["quoted"] is None else f'"{match["quoted"]}"'
        if (sign := plain_signs(character)) != character:
            return sign
        if character.isalpha():
            return reading.escape(character)
        line = text.count("\n", 0, match.start()) + 1
        title = f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()
        raise ModelError(f"line {line}: Antimony cannot read the character {character!r} ({title})")

    return text if text.isascii() else _NOT_ASCII.sub(respelt, text)


def _translated(text: str, copies: dict[str, str]) -> str:
    package = require("antimony", extra="sbml", purpose="Reading Antimony")
    characters = len(text) + sum(map(len, copies.values()))
    seconds = limits.ANTIMONY_SECONDS + limits.ANTIMONY_SECONDS_PER_CHARACTER * characters
    try:
        with tempfile.TemporaryDirectory(prefix="symkin-") as folder:
            for alias, content in copies.items():
                Path(folder, alias).write_bytes(f"{content}\n".encode(errors="replace"))
            return convert_in_subprocess(package, _TRANSLATE, text, folder, seconds=seconds)
    except subprocess.TimeoutExpired:
        raise ModelError(
            f"Antimony did not translate the file within {seconds:.0f} seconds"
        ) from None
    except Refusal as refusal:
        cause = _VALIDATION.sub(r"\1", str(refusal)).replace("Error in model string, ", "")[:400]
        cause = cause.replace("memory exhausted", "the expression nests too deeply")
        raise ModelError(
            f"the file is not SBML or .net, and as Antimony it fails: {cause}"
        ) from None
    except subprocess.CalledProcessError as error:
        raise ModelError(
            f"Antimony crashed on the file (status {error.returncode}); its expressions or "
            "modules may nest too deeply"
        ) from None
