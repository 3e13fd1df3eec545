"""Hierarchical models, of SBML's comp package, which libsbml flattens.

Each model that is used is first copied into one document, from files that symkin has checked and
read itself. So libsbml has no file or URL to resolve.
"""

import dataclasses
import subprocess
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from symkin.errors import ModelError
from symkin.formats import limits
from symkin.formats.external import ExternalFiles, file_name
from symkin.formats.reading import Reading, excerpt, located
from symkin.formats.sbml.document import Document
from symkin.formats.sbml.mathml import is_time
from symkin.formats.sbml.placeholders import Placeholders, free_names
from symkin.formats.sbml.screening import COMP, CORE, MATHML, Screened, math_index, screen
from symkin.formats.subprocesses import Refusal, convert_in_subprocess
from symkin.model.values import definition_order

_FLATTEN = """
import libsbml
def convert(text):
    document = libsbml.readSBMLFromString(text)
    document.getErrorLog().clearLog()
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    status = document.convert(options)
    errors = map(document.getError, range(document.getNumErrors()))
    causes = [error.getMessage().strip().splitlines()[-1] for error in errors if error.isError()]
    if status != libsbml.LIBSBML_OPERATION_SUCCESS or causes:
        return False, " ".join(causes[1:] or causes)
    return True, libsbml.writeSBMLToString(document)
"""
_LOADED = ""  # No external file has this name.
_REFERRING = "species", "variable", "symbol", "compartment", "conversionFactor"
_OF_ANY_ELEMENT = "metaid", "sboTerm"


class _File(NamedTuple):
    screened: Screened
    main: Element
    models: dict[str, Element]  # and the references to other files' models


def flatten(document: Document, reading: Reading, external: ExternalFiles) -> Screened:
    """One plain model for a hierarchy, in which the `x` of a submodel `sub` is `sub__x`."""
    hierarchy = _Hierarchy(document, reading, external)
    text, seconds = tostring(hierarchy.gathered(), "unicode"), limits.FLATTENING_SECONDS
    try:
        flat = convert_in_subprocess(document.libsbml, _FLATTEN, text, seconds=seconds)
    except Refusal as cause:
        raise ModelError(f"the submodels cannot be flattened: {str(cause)[:400]}") from None
    except subprocess.TimeoutExpired:
        raise ModelError(f"libSBML did not flatten the submodels in {seconds} seconds") from None
    except subprocess.CalledProcessError as error:
        raise ModelError(
            f"libSBML crashed in flattening the submodels (status {error.returncode})"
        ) from None
    return hierarchy.restored(screen(flat, reading))


class _Hierarchy:
    def __init__(self, document: Document, reading: Reading, external: ExternalFiles) -> None:
        self.reading, self.external = reading, external
        self.files = {_LOADED: _parsed(document)}
        self.placeholders = Placeholders()

    def gathered(self) -> Element:
        """One document with the main model, and a definition for each model that it needs."""
        main = self.files[_LOADED].main
        ids, used = {main: f"{main.get('id', 'main')}_0"}, [(_LOADED, main)]
        parts: dict[str, list[str]] = {}
        for name, model in used:
            parts[ids[model]] = []
            for submodel in model.iter("comp:submodel"):
                with located(f"submodel {excerpt(submodel.get('comp:id', ''))}"):
                    home, part = self.find(name, submodel.get("comp:modelRef", ""))
                if part not in ids:
                    ids[part] = f"{part.get('id', 'main')}_{len(ids)}"
                    used.append((home, part))
                parts[ids[model]].append(ids[part])
                submodel.set("comp:modelRef", ids[part])
        _check_conversions([model for _, model in used])
        is_rescaled = any(
            "comp:timeConversionFactor" in element.attrib for _, m in used for element in m.iter()
        )
        sizes = {}
        for name, model in used:
            with located(f"model {excerpt(model.get('id', name))}"):
                file = self.files[name].screened
                sizes[ids[model]] = sum(1 for _ in model.iter()) + _math_size(model, file)
                if model is not main:
                    _check_submodel(model, file, is_rescaled)
                    _copy_defaults_to_species(model)
                self.hide(model, file)
        _check_size(parts, sizes)
        root = _root()
        root.attrib |= {"xmlns:comp": COMP, "comp:required": "true"}
        SubElement(root, "model", main.attrib, id=ids[main]).extend(main)
        definitions = SubElement(root, "comp:listOfModelDefinitions")
        for _, model in used[1:]:
            SubElement(definitions, "comp:modelDefinition", model.attrib, id=ids[model]).extend(
                model
            )
        return root

    def find(self, name: str, key: str | None) -> tuple[str, Element]:
        """The file and the model that an id in a file leads to. None is for its main model."""
        passed = set()
        while (name, key) not in passed:
            passed.add((name, key))
            file = self.files[name]
            model = file.main if key is None else file.models.get(key)
            if model is None:
                raise ModelError(f"{name or 'the file'} has no model {excerpt(key or '')}")
            if model.tag != "comp:externalModelDefinition":
                return name, model
            name = file_name(unquote(model.get("comp:source", "")))
            key = model.get("comp:modelRef")
            if name not in self.files:
                with located(f"the external file {name!r}"):
                    text = self.external.text(name)
                    self.files[name] = _parsed(Document(screen(text, self.reading), self.reading))
        raise ModelError("its external definitions refer to each other, and to no model")

    def hide(self, model: Element, file: Screened) -> None:
        for parent in list(model.iter()):
            self.placeholders.hide_numbers(parent)
            if (mark := parent.find("math")) is not None:
                parent[[*parent].index(mark)] = self.placeholders.hidden(_math(mark, file))
            # libsbml crashes on a law without mathematics.
            if (law := parent.find("kineticLaw")) is not None and law.find("math") is None:
                parent.remove(law)

    def restored(self, flat: Screened) -> Screened:
        """The flat model, with the files' own numbers and mathematics."""
        loaded, root = self.files[_LOADED], _root()
        root.extend(_plain(flat.text))
        root[0].set("id", loaded.main.get("id", "__main"))
        mathematics = list(flat.mathematics)
        for parent in root.iter():
            self.placeholders.restore_numbers(parent)
            if (mark := parent.find("math")) is not None:
                mark.set("xmlns", MATHML)
                local = {each.attrib["id"] for each in parent.iter("localParameter")}
                index = math_index(mark[0].text or "")
                mathematics[index] = self.placeholders.restored(mathematics[index], local)
        text = tostring(root, "unicode")
        return dataclasses.replace(loaded.screened, text=text, mathematics=mathematics)


def _root() -> Element:
    return Element("sbml", xmlns=CORE, level="3", version="2")


def _parsed(document: Document) -> _File:
    if document.level != 3:
        raise ModelError(f"it is of Level {document.level}, but a submodel must be of Level 3")
    root = _plain(document.text)
    models: dict[str, Element] = {}
    for tag in ("model", "comp:modelDefinition", "comp:externalModelDefinition"):
        for model in root.iter(tag):
            key = model.get("id", model.get("comp:id", ""))
            if models.setdefault(key, model) is not model:
                raise ModelError(f"two models have the id {excerpt(key)}")
    return _File(document.screened, next(root.iter("model")), models)


def _plain(text: str) -> Element:
    """The tree of a screened text, with "comp:" for that package's namespace, and no other."""
    root = fromstring(text.encode())
    for element in root.iter():
        namespace, _, tag = element.tag.removeprefix("{").rpartition("}")
        element.tag = f"comp:{tag}" if namespace == COMP else tag
        given, element.attrib = element.attrib, {}
        for qualified, value in given.items():
            package, _, name = qualified.removeprefix("{").rpartition("}")
            is_core = namespace != COMP or tag == "modelDefinition" or name in _OF_ANY_ELEMENT
            if package in ("", COMP) and name != "fast":  # None is fast, and Version 2 has no flag.
                element.set(name if is_core else f"comp:{name}", value.strip())
    return root


def _math(mark: Element, file: Screened) -> Element:
    return file.mathematics[math_index(mark[0].text or "")]


def _math_size(model: Element, file: Screened) -> int:
    return sum(1 for mark in model.iter("math") for _ in _math(mark, file).iter())


def _check_size(parts: dict[str, list[str]], sizes: dict[str, int]) -> None:
    with located("a model cannot be a part of itself"):
        order = definition_order(parts)
    for key in order:
        sizes[key] += sum(sizes[part] for part in parts[key])
        if sizes[key] > limits.FLAT_ELEMENTS:
            raise ModelError(
                f"flattened, the model has more than {limits.FLAT_ELEMENTS:,} XML elements"
            )


def _check_conversions(models: list[Element]) -> None:
    """Refuse the uses of a replacement's conversionFactor that libsbml gets wrong in silence."""
    elements = [element for model in models for element in model.iter()]
    converting = [each for each in elements if "comp:conversionFactor" in each.attrib]
    if not converting:
        return
    for element in elements:
        replaced = element.find("comp:listOfReplacedElements")
        homes = [each.get("comp:submodelRef") for each in ([] if replaced is None else replaced)]
        if len(set(homes)) < len(homes):
            raise ModelError(
                f"{excerpt(element.get('id', element.tag))} replaces two elements of one "
                "submodel, which is not supported where replacements have a conversionFactor"
            )
    references = [reference for each in converting for reference in each.iter()]
    ports = {reference.get("comp:portRef") for reference in references} - {None}
    references += [e for e in elements if e.tag == "comp:port" and e.get("comp:id") in ports]
    converted = {reference.get("comp:idRef") for reference in references}
    for element in (element for model in models[1:] for element in model.iter()):
        for name, factor in element.items():
            if name.lower().endswith("conversionfactor") and factor in converted:
                raise ModelError(
                    f"the conversion factor {excerpt(factor)} is itself replaced with a "
                    "conversionFactor, which is not supported"
                )


def _check_submodel(model: Element, file: Screened, is_rescaled: bool) -> None:
    """Refuse what would silently mean something else in the flat model."""
    mathematics = [_math(mark, file) for mark in model.iter("math")]
    read = {name for math in mathematics for name in free_names(math)}
    read.update(each.get(name, "") for each in model.iter() for name in _REFERRING)
    for name in sorted(read - {each.get("id") for each in model.iter()} - {""}):
        raise ModelError(f"{excerpt(name)} is not defined in this submodel")
    for function in model.iter("functionDefinition"):
        name = function.get("id", "")
        if name in file.annotated_functions:
            raise ModelError(f"the function {name!r} {file.annotated_functions[name]}")
        nodes = (node for mark in function.iter("math") for node in _math(mark, file).iter())
        if is_rescaled and any(map(is_time, nodes)):
            raise ModelError(
                f"the function {name!r} reads the time, which is not supported with a "
                "timeConversionFactor; pass the time as an argument"
            )


def _copy_defaults_to_species(model: Element) -> None:
    """Flattening drops what a submodel states for all of its species."""
    for name in ("substanceUnits", "conversionFactor"):
        for member in model.iter("species") if name in model.attrib else ():
            member.attrib.setdefault(name, model.attrib[name])
