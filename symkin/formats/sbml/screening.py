"""A first pass over the XML, before libsbml sees it.

libsbml overflows its stack on deep or long mathematics, and passes over some faults without a
word: it reads <cn>1,5</cn> as 1. So this pass checks the nesting, sets each <math> aside for
`mathml`, and leaves libsbml the model's structure, on the same lines.
"""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.reading import Reading, excerpt
from symkin.formats.sbml import annotations, distrib
from symkin.limits import COUNT, REACTIONS, SPECIES

MATHML = "http://www.w3.org/1998/Math/MathML"
CORE = "http://www.sbml.org/sbml/level3/version2/core"
COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"
OWN_NAMESPACE = "urn:symkin:sbml"

_REFERENCES = "speciesReference specieReference"
_RULES = (
    "assignmentRule rateRule algebraicRule parameterRule compartmentVolumeRule "
    "speciesConcentrationRule specieConcentrationRule"
)
_WITH_MATH = (
    "functionDefinition initialAssignment stoichiometryMath trigger delay priority "
    f"eventAssignment {_RULES}"
)
_LISTS = {
    "listOfFunctionDefinitions": "functionDefinition",
    "listOfUnitDefinitions": "unitDefinition",
    "listOfCompartmentTypes": "compartmentType",
    "listOfSpeciesTypes": "speciesType",
    "listOfCompartments": "compartment",
    "listOfSpecies": "species specie",
    "listOfParameters": "parameter",
    "listOfInitialAssignments": "initialAssignment",
    "listOfRules": _RULES,
    "listOfConstraints": "constraint",
    "listOfReactions": "reaction",
    "listOfEvents": "event",
}
_CHILDREN = {
    "sbml": "model",
    "model": " ".join(_LISTS),
    "modelDefinition": " ".join(_LISTS),
    **_LISTS,
    "unitDefinition": "listOfUnits",
    "listOfUnits": "unit",
    "reaction": "listOfReactants listOfProducts listOfModifiers kineticLaw",
    "listOfReactants": _REFERENCES,
    "listOfProducts": _REFERENCES,
    "listOfModifiers": "modifierSpeciesReference",
    "speciesReference": "stoichiometryMath",
    "kineticLaw": "math listOfParameters listOfLocalParameters",
    "listOfLocalParameters": "localParameter",
    "event": "trigger delay priority listOfEventAssignments",
    "listOfEventAssignments": "eventAssignment",
    "constraint": "math",
    **dict.fromkeys(_WITH_MATH.split(), "math"),
}
# The comp package's elements. These first two may stand in any other.
_REPLACING = "listOfReplacedElements", "replacedBy"
_COMP_CHILDREN = {
    "sbml": "listOfModelDefinitions listOfExternalModelDefinitions",
    "listOfModelDefinitions": "modelDefinition",
    "listOfExternalModelDefinitions": "externalModelDefinition",
    "model": "listOfSubmodels listOfPorts",
    "modelDefinition": "listOfSubmodels listOfPorts",
    "listOfSubmodels": "submodel",
    "submodel": "listOfDeletions",
    "listOfDeletions": "deletion",
    "listOfPorts": "port",
    "listOfReplacedElements": "replacedElement",
    **dict.fromkeys(("deletion", "port", "replacedElement", "replacedBy", "sBaseRef"), "sBaseRef"),
}
_METADATA = {"notes", "annotation", "annotations", "message"}
_ANY_CORE = re.compile(r"|http://www\.sbml\.org/sbml/level\d(/version\d)?(/core)?")
# These packages only draw or label a model, whatever a file says of them.
_DISPLAY_ONLY = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(layout|render|groups)/.*")
_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")
_TAG = re.compile(rb"""<(?:[^>"']+|"[^"]*"|'[^']*')*+>""")
_CUT_SHORT = {expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN}


@dataclass(frozen=True)
class Screened:
    """The text for libsbml, in which the math numbered n is `<ci>mn</ci>`; and what was cut out."""

    text: str
    level: str
    mathematics: list[Element]
    own_annotation: str
    annotated_functions: dict[str, str]  # why each cannot be called
    has_submodels: bool


def math_index(mark: str) -> int:
    """The number of the mathematics for which a name in a screened text stands."""
    return int(mark.strip().removeprefix("m"))


def screen(text: str, reading: Reading) -> Screened:
    """Check an SBML file's nesting and take out its mathematics, comments and annotations."""
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    return _Screen(text.encode(errors="replace"), reading).run()


class _Screen:
    def __init__(self, data: bytes, reading: Reading) -> None:
        self.data, self.reading = data, reading
        self.parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.CommentHandler = self.comment
        # Each open element's tag, its id, and the tags of its children so far.
        self.open: list[tuple[str, str, set[str]]] = []
        # The packages whose elements are cut out, and whether the file requires each.
        self.packages: dict[str, bool] = {}
        self.allowed = {"species": SPECIES, "specie": SPECIES, "reaction": REACTIONS}
        self.kept = [b'<?xml version="1.0" encoding="UTF-8"?>']
        self.kept_until = 0
        self.level = ""
        self.cut_depth: int | None = None
        self.cut_from = 0
        self.math: TreeBuilder | None = None
        self.mathematics: list[Element] = []
        self.annotation: TreeBuilder | None = None
        self.own_annotation = ""
        self.functions: dict[str, str] = {}
        self.has_submodels = False

    def run(self) -> Screened:
        try:
            self.parser.Parse(self.data, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            fault = "truncated" if cause in _CUT_SHORT else "not well-formed XML"
            raise ModelError(f"line {error.lineno}: the file is {fault} ({cause})") from None
        except ModelError as error:
            raise ModelError(f"line {self.parser.CurrentLineNumber}: {error}") from None
        text = b"".join([*self.kept, self.data[self.kept_until :]]).decode()
        for unused in filter(self.packages.get, self.packages):
            text = text.replace(unused, f"urn:unused:{unused}")  # Or libsbml would check its rules.
        own = self.own_annotation
        return Screened(text, self.level, self.mathematics, own, self.functions, self.has_submodels)

    def doctype(self, name: str, system: str | None, public: str | None, subset: int) -> None:
        if subset or system:
            raise ModelError("a DOCTYPE with entities or a DTD is not part of SBML; remove it")

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = qualified.rpartition(" ")
        if len(self.open) >= limits.XML_DEPTH:
            raise ModelError(f"the XML nests deeper than {limits.XML_DEPTH:,} levels")
        if not self.open:
            self.check_root(tag, attributes)
        elif self.cut_depth is None:
            self.check_structure(namespace, tag, attributes)
        if self.annotation is not None:
            self.annotation.start(qualified, attributes)
        elif self.open and any(self.packages.values()):
            # An empty list is no use of a package.
            self.check_packages([*attributes] + [qualified] * (not tag.startswith("listOf")))
        if self.math is not None:
            self.math.start(tag, attributes)
        key = attributes.get("variable", attributes.get("id", "")).strip()
        self.open.append((tag, key, set()))

    def characters(self, text: str) -> None:
        if (tree := self.math or self.annotation) is not None:
            tree.data(text)

    def comment(self, text: str) -> None:
        if self.cut_depth is None:
            start = self.parser.CurrentByteIndex
            self.cut(start, self.data.index(b"-->", start + len("<!--")) + len("-->"))

    def end(self, qualified: str) -> None:
        tag, *_ = self.open.pop()
        if self.math is not None:
            self.math.end(tag)
        elif self.annotation is not None:
            self.annotation.end(qualified)
        if self.cut_depth == len(self.open):
            self.finish_cut()

    def finish_cut(self) -> None:
        until = self.tag_end(self.cut_from)
        if self.data[until - 2 : until] != b"/>":
            until = self.tag_end(self.parser.CurrentByteIndex)
        mark = ""
        if self.math is not None and (len(math := self.math.close()) or (math.text or "").strip()):
            mark = f'<math xmlns="{MATHML}"><ci>m{len(self.mathematics)}</ci></math>'
            self.mathematics.append(math)
        elif self.annotation is not None:
            self.read_annotation(self.annotation.close())
        self.cut(self.cut_from, until, mark)
        self.cut_depth = self.math = self.annotation = None

    def cut(self, start: int, until: int, replacement: str = "") -> None:
        lines = b"\n" * self.data.count(b"\n", start, until)
        self.kept += self.data[self.kept_until : start], replacement.encode(), lines
        self.kept_until = until

    def read_annotation(self, annotation: Element) -> None:
        owner, key, _ = self.open[-1]
        annotations.check(annotation, owner, f"{owner} {excerpt(key)}", self.reading)
        if owner == "functionDefinition" and (meaning := annotations.function_meaning(annotation)):
            self.functions[key] = meaning
        for child in annotation if owner == "model" else ():
            if child.tag.startswith(f"{OWN_NAMESPACE} "):
                self.own_annotation += "".join(child.itertext())

    def tag_end(self, start: int) -> int:
        tag = _TAG.match(self.data, start)
        assert tag, "expat has just parsed a tag here"
        return tag.end()

    def check_root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "sbml":
            raise ModelError(f"the file is XML, but its root is <{tag[:40]}>, not <sbml>")
        self.level = attributes.get("level", "").strip()
        for qualified, value in attributes.items():
            package, _, attribute = qualified.rpartition(" ")
            if package and attribute == "required" and package != COMP:
                is_known = package == distrib.NAMESPACE or _DISPLAY_ONLY.match(package)
                self.packages[package] = not (is_known or value.strip().lower() in ("false", "0"))

    def check_packages(self, qualified_names: list[str]) -> None:
        for package in (qualified.rpartition(" ")[0] for qualified in qualified_names):
            if self.packages.get(package):
                name = excerpt(package.removesuffix("/").split("/")[-2:][0])
                raise ModelError(f"the required package {name} is not supported ({package})")

    def check_structure(self, namespace: str, tag: str, attributes: dict[str, str]) -> None:
        parent, key, siblings = self.open[-1]
        # Drafts of the package marked a function so. Its uncertainties only describe a value.
        if (namespace, tag) == (distrib.NAMESPACE, "drawFromDistribution"):
            self.functions[key] = annotations.DRAWS
        if tag in ("annotation", "annotations"):
            self.annotation = TreeBuilder()
        if tag in _METADATA or namespace in self.packages or _DISPLAY_ONLY.match(namespace):
            self.cut_depth, self.cut_from = len(self.open), self.parser.CurrentByteIndex
            return
        if (tag, parent) == ("ListOfParameters", "model"):
            raise ModelError("this is BioNetGen's own XML, not SBML; load the model's .net file")
        is_core = tag == "math" or _ANY_CORE.fullmatch(namespace)
        allowed = _CHILDREN.get(parent, "").split() if is_core else []
        if namespace == COMP:
            if self.level != "3":
                raise ModelError(f"<{tag[:40]}> is of the package 'comp', which needs Level 3")
            allowed = [*_COMP_CHILDREN.get(parent, "").split(), *_REPLACING]
            self.has_submodels |= tag == "submodel"
        if tag not in allowed:
            origin = "" if is_core else f" (from {namespace})"
            raise ModelError(f"<{tag[:40]}>{origin} is not an SBML element within <{parent}>")
        if tag in siblings and not parent.startswith("listOf"):
            raise ModelError(f"<{parent}> has a second <{tag}>")
        siblings.add(tag)
        if tag in self.allowed:
            self.allowed[tag] -= 1
            if self.allowed[tag] < 0:
                raise ModelError(f"the limit is {SPECIES:,} species and {REACTIONS:,} reactions")
        if tag == "math":
            self.cut_depth, self.cut_from = len(self.open), self.parser.CurrentByteIndex
            self.math = TreeBuilder()
        _check_attributes(tag, attributes)


def _check_attributes(tag: str, attributes: dict[str, str]) -> None:
    element = f"{tag} {excerpt(attributes.get('id', attributes.get('name', '')))}"
    if attributes.get("fast", "false").strip().lower() not in ("false", "0"):
        raise ModelError(f"{element} is fast, and fast reactions are not supported")
    if sum(map(attributes.get("formula", "").count, "+-*/^(,")) > limits.FORMULA_OPERATORS:
        raise ModelError(f"a formula has more than {limits.FORMULA_OPERATORS} operators")
    if not attributes.get("stoichiometry", "1").strip():
        raise ModelError("a stoichiometry is empty")
    # As a double, 2**53 + 1 would pass for 2**53.
    amount = attributes.get("initialAmount", "").strip()
    if amount == str(COUNT + 1):
        raise ModelError(f"{element} has the amount {amount}, but counts run from 0 to 2**53")
