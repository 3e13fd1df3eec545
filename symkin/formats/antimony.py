"""Antimony, which its own library translates to SBML.

The library runs in a process of its own: it keeps global state, and deep or self-multiplying
input can crash it or keep it busy for ever.
"""

import re
import subprocess
import sys
from pathlib import Path

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.reading import Reading
from symkin.formats.sbml.reader import read_sbml
from symkin.model import Model
from symkin.resources import require

_REFUSED = 3
_TRANSLATE = f"""
import sys
sys.path.append(sys.argv[1])
import antimony
antimony.addDirectory(sys.argv[2])
failed = antimony.loadAntimonyString(sys.stdin.buffer.read().decode()) < 0
sbml = None if failed else antimony.getSBMLString(antimony.getMainModuleName())
sys.stdout.buffer.write((sbml or antimony.getLastError() or "").encode(errors="replace"))
sys.exit(0 if sbml else {_REFUSED})
"""


def read_antimony(text: str, reading: Reading, name: str, folder: Path) -> Model:
    """The main model in Antimony text, whose imports are looked for in `folder`."""
    sbml = _translated(text, folder)
    try:
        return read_sbml(sbml, reading, name)
    except ModelError as error:
        # The lines are those of the translation, which the user has never seen.
        raise ModelError(re.sub(r"^line \d+: ", "", str(error))) from None


def _translated(text: str, folder: Path) -> str:
    package = require("antimony", extra="sbml", purpose="Reading Antimony")
    installed = Path(package.__path__[0]).parent
    seconds = limits.ANTIMONY_SECONDS + limits.ANTIMONY_SECONDS_PER_CHARACTER * len(text)
    try:
        process = subprocess.run(
            [sys.executable, "-P", "-c", _TRANSLATE, str(installed), str(folder.resolve())],
            input=f"{text}\n".encode(errors="replace"),
            capture_output=True,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise ModelError(
            f"Antimony did not translate the file within {seconds:.0f} seconds"
        ) from None
    output = process.stdout.decode(errors="replace")
    if process.returncode == _REFUSED:
        cause = " ".join(output.replace("Error in model string, ", "").split())[:400]
        cause = cause.replace("memory exhausted", "the expression nests too deeply")
        raise ModelError(f"the file is not SBML or .net, and as Antimony it fails: {cause}")
    if process.returncode:
        raise ModelError(
            f"Antimony crashed on the file (status {process.returncode}); "
            "its expressions or modules may nest too deeply"
        )
    return output
