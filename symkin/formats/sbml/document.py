"""An SBML file as libsbml reads it, with minor schema errors told from real faults."""

import difflib
import json
import re
from typing import Any
from xml.etree import ElementTree

from symkin.errors import ModelError
from symkin.formats.reading import Reading
from symkin.formats.sbml.screening import COMP, Screened, math_index
from symkin.resources import require

_SCHEMA_ERRORS = "the file breaks the SBML schema in ways that were passed over"
_LAW = re.compile(r"<kineticLaw\b[^>]*(?<!/)>.*?(</kineticLaw\s*>|\Z)", re.DOTALL)
_VARIABLE = re.compile(r"(?<![\w.])[A-Za-z_]\w*+(?!\s*\()")
_MISSING = re.compile(r"attribute '(\w+)' is missing")
_UNKNOWN = re.compile(r"Attribute '([^']+)' is not part of")
_TRIVIAL = re.compile(r"must not be an empty string|unit 'Celsius'|\w+:required attribute")
_FOREIGN_PACKAGE = re.compile(r"The L3 package .* cannot be used in this document")
_DECIMALS = re.compile(r"""\b((?:spatialDimensions|exponent|scale|charge)=["']-?\d+)\.0*(?=["'])""")
# Level 3 requires these, and Level 2 gave them defaults.
_HAVE_DEFAULTS = {
    *("constant", "boundaryCondition", "hasOnlySubstanceUnits", "reversible", "fast"),
    *("useValuesFromTriggerTime", "initialValue", "persistent", "exponent", "scale", "multiplier"),
}
_FLAGS = re.compile(rf"""\b({"|".join(sorted(_HAVE_DEFAULTS))})=["'](?i:(true|false))["']""")
_COMP_PREFIX = re.compile(rf"""xmlns:([\w.-]+)\s*=\s*["']{re.escape(COMP)}["']""")
_MEANINGFUL = [
    *sorted(_HAVE_DEFAULTS - {"fast", "constant"}),
    *("initialAmount", "initialConcentration", "stoichiometry", "denominator", "value", "size"),
    *("volume", "substanceUnits", "extentUnits", "conversionFactor", "spatialDimensions"),
    "type",
]
_HARMLESS = (
    *("InvalidMetaidSyntax", "InvalidSBOTermSyntax", "InvalidIdSyntax", "InvalidUnitIdSyntax"),
    *("IncorrectOrderInModel", "IncorrectOrderInReaction", "IncorrectOrderInKineticLaw"),
    *("IncorrectOrderInEvent", "EmptyListElement", "EmptyListInReaction", "EmptyListOfUnits"),
    *("EmptyListInKineticLaw", "MissingEventAssignment", "NoReactantsOrProducts"),
    *("EmptyUnitListElement", "CelsiusNoLongerValid", "UnrequiredPackagePresent"),
    "MissingOrInconsistentVersion",
)


class Document:
    """libsbml's model, the mathematics of its elements, and the names that `write_sbml` kept."""

    def __init__(self, screened: Screened, reading: Reading) -> None:
        self.libsbml = require("libsbml", extra="sbml", purpose="Reading SBML")
        self.screened, self.text = screened, _normalised(screened, reading)
        # The document owns the memory of every element, so it must outlive them.
        self._document = self.libsbml.readSBMLFromString(self.text)
        harmless = {getattr(self.libsbml, name) for name in _HARMLESS}
        for index in range(self._document.getNumErrors()):
            error = self._document.getError(index)
            # Screening has refused a required package that is used.
            is_unused = error.getErrorId() == self.libsbml.RequiredPackagePresent
            if error.getSeverity() >= self.libsbml.LIBSBML_SEV_ERROR and not is_unused:
                reading.note(_SCHEMA_ERRORS, _minor_error(error, harmless))
        self.model = self._document.getModel()
        if self.model is None:
            raise ModelError("the SBML file holds no <model>")
        self.level: int = self._document.getLevel()
        self._unescaped = reading.unescaped
        self._names, self.reports = _own_annotation(screened.own_annotation)

    def math(self, element: Any) -> ElementTree.Element | None:
        """The <math> of a libsbml element, or None if either is absent."""
        if element is None:
            return None
        if self.level == 1:
            return self._parsed(element.getFormula()) if element.isSetFormula() else None
        tree = element.getMath()
        return None if tree is None else self.screened.mathematics[math_index(tree.getName())]

    def _parsed(self, formula: str) -> ElementTree.Element:
        # libsbml takes Pi, Inf and the like for constants, even where they name species.
        tree = self.libsbml.parseFormula(_VARIABLE.sub(r"_\g<0>", formula))
        if tree is None:
            raise ModelError("its formula cannot be parsed")
        math = ElementTree.fromstring(self.libsbml.writeMathMLToString(tree))
        for node in math.iter():
            node.tag = node.tag.rpartition("}")[2]
            if node.tag == "ci":
                node.text = (node.text or "").strip().removeprefix("_")
        return math

    def name(self, identifier: str) -> str:
        """What the model calls an element: its id, unless symkin wrote it under another name."""
        return self._names.get(identifier) or self._unescaped(identifier)


def place(element: Any, identifier: str | None = None) -> str:
    """An element as messages name it."""
    identifier = element.getId() if identifier is None else identifier
    return f"line {element.getLine()}: {element.getElementName()} {identifier!r}".removesuffix(
        " ''"
    )


def with_comp_prefix(text: str) -> str:
    """The text with "comp" for that package's prefix. libsbml misreads it under any other."""
    if not (declared := _COMP_PREFIX.search(text)):
        return text
    prefix = re.escape(declared[1])
    return re.sub(rf"(?<=[<\s/]){prefix}(?=:\w)|(?<=xmlns:){prefix}(?=\s*=)", "comp", text)


def _normalised(screened: Screened, reading: Reading) -> str:
    """The text with true for True, 3 for 3.0, and in Level 3 localParameter for parameter."""
    text = _FLAGS.sub(lambda flag: flag[0].replace(flag[2], flag[2].lower()), screened.text)
    if text != screened.text:
        reading.note(_SCHEMA_ERRORS, "capitals in true or false")
    text = with_comp_prefix(_DECIMALS.sub(r"\1", text))

    def local(law: re.Match[str]) -> str:
        text, count = re.subn(r"(</?)parameter\b", r"\1localParameter", law[0])
        if count:
            reading.note(_SCHEMA_ERRORS, "<parameter> for <localParameter>")
        return text.replace("listOfParameters", "listOfLocalParameters")

    return _LAW.sub(local, text) if screened.level == "3" else text


def _minor_error(error: Any, harmless: set[int]) -> str:
    """A few words on an error that leaves the meaning clear. Any other error is raised."""
    detail = error.getMessage().strip().rpartition("\n")[2].strip()
    if error.getErrorId() in harmless:
        return error.getShortMessage()
    if _FOREIGN_PACKAGE.search(detail):
        # Screening has refused the packages that matter, and cut out the others.
        return "a Level 3 package in an earlier level"
    for words in (detail, error.getShortMessage()):
        if _TRIVIAL.search(words):
            return words[:80]
    if (missing := _MISSING.search(detail)) and missing[1].lower() in map(
        str.lower, _HAVE_DEFAULTS
    ):
        return f"{missing[1]!r} is missing (its Level 2 default was used)"
    unknown = _UNKNOWN.search(detail)
    # A misspelt stoichiometry, say, must not fall back on its default.
    if unknown and not difflib.get_close_matches(unknown[1], _MEANINGFUL, cutoff=0.8):
        return f"unknown attribute {unknown[1][:40]!r}"
    raise ModelError(f"line {error.getLine()}: {error.getShortMessage()}: {detail[:400]}")


def _own_annotation(text: str) -> tuple[dict[str, str], set[str]]:
    try:
        data = json.loads(text or "{}")
        names, listed = dict(data.get("names", {})), set(data.get("observables", []))
        if all(isinstance(name, str) and name for name in names.values()):
            return names, listed
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise ModelError("the annotation in which symkin keeps the model's names is damaged")
