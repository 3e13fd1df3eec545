"""Antimony, which its own library translates to SBML.

The library runs in a process of its own: it keeps global state, and deep or self-multiplying
input can crash it or keep it busy for ever.
"""

import re
import subprocess
import unicodedata
from pathlib import Path

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.external import ExternalFiles
from symkin.formats.reading import Reading
from symkin.formats.sbml.reader import read_sbml
from symkin.formats.subprocesses import Refusal, convert_in_subprocess, without_lines
from symkin.formats.text import plain_signs
from symkin.model import Model
from symkin.resources import require

# Comments, notes and strings, which may hold anything, or else a character beyond ASCII.
_FOREIGN = re.compile(
    r'(?:#|//)[^\n]*|/\*.*?(?:\*/|\Z)|```.*?(?:```|\Z)|"[^"]*"|“(?P<quoted>[^"“”\n]*)”'
    r"|(?P<character>[^\x00-\x7f])",
    re.DOTALL,
)
# libSBML names the culprit only after a long quotation of its rule.
_VALIDATION = re.compile(
    r"\d+ SBML error\(s\) .*? Reference: \w+ Section [\d.]+ (The .*?\.)(?: .*|$)"
)
_TRANSLATE = """
import antimony
def convert(text, folder):
    antimony.addDirectory(folder)
    failed = antimony.loadAntimonyString(text) < 0
    sbml = None if failed else antimony.getSBMLString(antimony.getMainModuleName())
    return bool(sbml), sbml or antimony.getLastError() or ""
"""


def read_antimony(text: str, reading: Reading, name: str | None, folder: Path) -> Model:
    """The main model in Antimony text, whose imports are looked for in `folder`."""
    plain = _in_ascii(text, reading)
    with without_lines(reading):
        return read_sbml(_translated(plain, folder), reading, name, ExternalFiles())


def _in_ascii(text: str, reading: Reading) -> str:
    """The library takes only ASCII outside comments and strings, and crashes on the rest."""

    def respelt(match: re.Match[str]) -> str:
        character = match["character"]
        if character is None:
            return match[0] if match["quoted"] is None else f'"{match["quoted"]}"'
        if (sign := plain_signs(character)) != character:
            return sign
        if character.isalpha():
            placeholder = f"_letter{ord(character):x}_"
            reading.escapes[placeholder] = character
            return placeholder
        line = text.count("\n", 0, match.start()) + 1
        title = f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()
        raise ModelError(f"line {line}: Antimony cannot read the character {character!r} ({title})")

    return text if text.isascii() else _FOREIGN.sub(respelt, text)


def _translated(text: str, folder: Path) -> str:
    package = require("antimony", extra="sbml", purpose="Reading Antimony")
    seconds = limits.ANTIMONY_SECONDS + limits.ANTIMONY_SECONDS_PER_CHARACTER * len(text)
    try:
        return convert_in_subprocess(
            package, _TRANSLATE, text, str(folder.resolve()), seconds=seconds
        )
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
            "modules may nest too deeply, or a file that it imports go beyond ASCII"
        ) from None
