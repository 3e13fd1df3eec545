"""The identifiers of an SBML model: what kind each is, and what sets it."""

from typing import Any
from xml.etree.ElementTree import Element

import sympy

from symkin.errors import ModelError
from symkin.formats.operations import number
from symkin.formats.reading import Reading, excerpt, located
from symkin.formats.sbml.document import Document, place
from symkin.formats.sbml.mathml import Scope, Translator
from symkin.model.symbols import symbol

_FLUX_BALANCE = "; flux balance analysis (the fbc package) is not supported"


class Declarations:
    """A model's elements and their mathematics by id, before any of it is translated."""

    def __init__(self, document: Document, reading: Reading) -> None:
        self.document, self.reading, self.apply = document, reading, reading.apply
        model = document.model
        self.elements = _by_id(model)
        self.kinds = {key: element.getElementName() for key, element in self.elements.items()}
        self.species = {s.getId(): s for s in model.getListOfSpecies()}
        # For each species that reactions list: the reaction, -1 or 1 for the side, the reference.
        self.roles: dict[str, list[tuple[str, int, Any]]] = {}
        for reaction in model.getListOfReactions():
            for sign, side in (
                (-1, reaction.getListOfReactants()),
                (1, reaction.getListOfProducts()),
            ):
                for reference in side:
                    role = reaction.getId(), sign, reference
                    self.roles.setdefault(reference.getSpecies(), []).append(role)
        rules = list(model.getListOfRules())
        for rule in (rule for rule in rules if rule.isAlgebraic()):
            raise ModelError(f"{place(rule)}: algebraic rules are unsupported")
        every_rule = self._by_target(rules, "getVariable")
        rated = {
            rule.getVariable()
            for rule in rules
            if rule.isRate() and document.math(rule) is not None
        }
        self.rules = {key: math for key, math in every_rule.items() if key not in rated}
        self.rate_rules = {key: math for key, math in every_rule.items() if key in rated}
        self.assigned = self._by_target(model.getListOfInitialAssignments(), "getSymbol")
        for both in (key for key in self.rules if key in self.assigned):
            raise ModelError(f"{both!r} has both an assignment rule and an initial assignment")
        self.event_targets = {
            assignment.getVariable()
            for event in model.getListOfEvents()
            for assignment in event.getListOfEventAssignments()
        }
        self.varying = {self.symbol(key) for key in (*self.event_targets, *rated) if key}
        functions = self._maths("functionDefinition")
        self.translator = Translator(self.apply, functions, document.screened.annotated_functions)
        self.laws = self._maths("reaction")

    def symbol(self, key: str) -> sympy.Symbol:
        """The model's symbol for an identifier."""
        return symbol(self.document.name(key))

    def is_buffered(self, key: str) -> bool:
        """Whether reactions leave a species as it is, even those that list it."""
        return self.species[key].getBoundaryCondition() or self.species[key].getConstant()

    def compartment(self, key: str) -> str | None:
        """The compartment by whose size a species is divided in mathematics, if any."""
        member = self.species[key]
        if member.getHasOnlySubstanceUnits() and self.document.level > 1:
            return None
        return self.sized_compartment(member)

    def sized_compartment(self, member: Any) -> str | None:
        """A species' compartment, unless that is a point without a size."""
        key = member.getCompartment()
        if self.kinds.get(key) != "compartment":
            raise ModelError(f"{place(member)}: its compartment {excerpt(key)} is not defined")
        if self.elements[key].getSpatialDimensionsAsDouble() != 0:
            return key
        # Only Level 3 lets a point have a size, which then counts like any other.
        has_size = self.elements[key].isSetSize() or key in self.rules or key in self.assigned
        return key if has_size and self.document.level == 3 else None

    def conversion_factor(self, key: str) -> str:
        """The id of what multiplies every stoichiometry of a species, or "" if nothing does."""
        return self.species[key].getConversionFactor() or self.document.model.getConversionFactor()

    def stoichiometry(self, reference: Any, scope: Scope) -> Any:
        """What a species reference stands for."""
        if self.kinds.get(reference.getId()) == "speciesReference":
            return scope(reference.getId())
        if (math := self.document.math(reference.getStoichiometryMath())) is not None:
            return self.translator(math, scope)
        return self.stated_stoichiometry(reference)

    def stated_stoichiometry(self, reference: Any) -> sympy.Expr:
        """The number in a species reference's own attributes."""
        if self.document.level == 3 and not reference.isSetStoichiometry():
            self.reading.note("a missing stoichiometry was read as 1", reference.getSpecies())
            return sympy.S.One
        given = reference.getStoichiometry(), reference.getDenominator()
        return self.apply("divide", *map(number, given))

    def _by_target(self, elements: Any, getter: str) -> dict[str, Element]:
        found = {}
        for element in elements:
            target = getattr(element, getter)()
            with located(place(element, target)):
                if self.kinds.get(target) in (None, "reaction", "functionDefinition"):
                    raise ModelError("it sets nothing that the model declares")
                if target in found:
                    raise ModelError("there is another for the same variable")
                if (math := self.document.math(element)) is not None:
                    found[target] = math
                else:
                    self.reading.note("assignments without math have no effect", target)
        return found

    def _maths(self, kind: str) -> dict[str, Element]:
        found = {}
        for key, element in self.elements.items():
            if self.kinds[key] == kind:
                with located(place(element)):
                    owner = element.getKineticLaw() if kind == "reaction" else element
                    if (math := self.document.math(owner)) is not None:
                        found[key] = math
                    elif kind == "reaction":
                        raise ModelError(
                            "it has no kinetic law, so its propensity is unknown"
                            + _FLUX_BALANCE * self.document.model.isPackageEnabled("fbc")
                        )
        return found


def local_parameters(reaction: Any) -> dict[str, Any]:
    """The parameters of a reaction's own law, by id."""
    law = reaction.getKineticLaw()
    listed = [law.getParameter(index) for index in range(law.getNumParameters())]
    found = {parameter.getId(): parameter for parameter in listed}
    if len(found) < len(listed):
        raise ModelError(f"{place(reaction)}: two of its local parameters share an id")
    return found


def participants(reaction: Any) -> list[Any]:
    """The species references on both sides of a reaction."""
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def _by_id(model: Any) -> dict[str, Any]:
    reactions = list(model.getListOfReactions())
    references = (each for reaction in reactions for each in participants(reaction))
    found: dict[str, Any] = {}
    for element in (
        *model.getListOfFunctionDefinitions(),
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *model.getListOfCompartments(),
        *reactions,
        *(each for each in references if each.isSetId() and model.getLevel() == 3),
    ):
        if not element.getId() or element.getId() in found:
            raise ModelError(f"{place(element)}: its id is missing, or is used twice")
        found[element.getId()] = element
    return found
