"""From an SBML file to a Model."""

from collections import Counter
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats.algebra import value_of
from symkin.formats.assembly import Direction, assemble
from symkin.formats.directions import Directions, Pair
from symkin.formats.external import ExternalFiles
from symkin.formats.operations import as_number, number
from symkin.formats.reading import SIGNED_ADVICE, Reading, excerpt, located
from symkin.formats.sbml import units
from symkin.formats.sbml.declarations import participants
from symkin.formats.sbml.document import Document, place
from symkin.formats.sbml.events import read_events
from symkin.formats.sbml.hierarchy import flatten
from symkin.formats.sbml.screening import screen
from symkin.formats.sbml.variables import Variables
from symkin.formats.subprocesses import without_lines
from symkin.model import Model, Reaction
from symkin.model.expressions import is_condition


def read_sbml(text: str, reading: Reading, name: str | None, external: ExternalFiles) -> Model:
    """The model in the text of an SBML file; `name` serves if it has none of its own."""
    document = Document(screen(text, reading), reading)
    if not document.screened.has_submodels:
        return _read_flat(document, reading, name)
    flat = flatten(document, reading, external)
    with without_lines(reading):
        return _read_flat(Document(flat, reading), reading, name)


def _read_flat(document: Document, reading: Reading, name: str | None) -> Model:
    variables = Variables(document, reading)
    source = document.model
    if source.getNumConstraints():
        reading.note("the model's constraints do not change a run, and are not checked")
    events = read_events(variables)  # First, since an event can make a species a parameter.
    network = _Reactions(variables)
    reactions = []
    for element in source.getListOfReactions():
        with located(place(element)):
            reactions += network.directions(element)
    own_name = reading.unescaped(source.getName()) or document.name(source.getId())
    return assemble(reading, reactions, events, name if own_name in ("", "__main") else own_name)


class _Reactions:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.reading = variables, variables.reading
        self.buffered = set(self.reading.constant)
        self.assigned = variables.varying & self.reading.parameters.keys()
        compartments = (key for key, kind in variables.kinds.items() if kind == "compartment")
        self.sizes = {
            size: number(self.reading.values[size])
            for size in map(variables.symbol, compartments)
            if size in self.reading.values
        }

    def directions(self, element: Any) -> list[Direction]:
        """One reaction, or two where its law is a net rate."""
        key, reading = element.getId(), self.reading
        name = self.variables.document.name(key)
        left, right = (
            self.side(element.getListOfReactants()),
            self.side(element.getListOfProducts()),
        )
        ruled = self.ruled(element)
        law = self.variables.law(key, ruled) if ruled else self.variables.now(key)
        directions = Directions(left, right, self.buffered, self.sizes, reading)
        is_reversible = not element.isSetReversible() or element.getReversible()
        rules = {placeholder: self.variables.now(member) for member, placeholder in ruled.items()}
        if reading.signed is True or reading.is_named_signed(key):
            # A rule can turn a law negative, and so can a parameter that an event sets.
            always = reading.is_named_signed(key) or bool(law.free_symbols & self.assigned)
            always = always or any(map(directions.can_be_negative, rules.values()))
            forward, reverse = directions.signed(law, is_reversible=is_reversible, always=always)
        else:
            forward, reverse = self.split(key, law, directions, is_reversible)
        if ruled:
            forward, reverse = forward.xreplace(rules), reverse.xreplace(rules)
        if reading.scaled:
            forward, reverse = (
                reading.apply("times", a, reading.scale) for a in (forward, reverse)
            )
        forwards = Reaction(left, right, propensity=forward, name=name)
        found = [
            Direction(
                key, forwards, can_be_negative=is_reversible and directions.can_be_negative(forward)
            )
        ]
        if reverse != 0:
            backwards = Reaction(right, left, propensity=reverse, name=f"{name} (reverse)")
            found.append(Direction(key, backwards, is_reverse=True))
        return found

    def split(self, key: str, law: sympy.Expr, directions: Directions, is_reversible: bool) -> Pair:
        """The two directions that the law itself shows, with a warning where they are in doubt."""
        note = self.reading.note
        if not is_reversible:
            if directions.is_net(law):
                note(
                    "irreversible reactions whose law looks like a net rate run forward only; "
                    f"mark them reversible to split them, or {SIGNED_ADVICE}",
                    key,
                )
            return law, sympy.S.Zero
        forward, reverse = directions.split(law)
        if reverse == 0 and directions.negative_parts(forward):
            note("reversible reactions whose law shows no reverse run forward only", key)
        if reverse != 0 and not directions.converts:
            note(
                "reversible reactions were split in two at the minus sign of their law; if "
                "that is one rate, mark them irreversible (=> in Antimony)",
                key,
            )
        return forward, reverse

    def ruled(self, element: Any) -> dict[str, sympy.Symbol]:
        """Placeholders for the species of a reaction that a rule sets, as in free = total - bound.

        The minus sign in such a rule is no reverse reaction.
        """
        variables = self.variables
        keys = {reference.getSpecies() for reference in participants(element)}
        values = {key: variables.now(key) for key in keys if key in variables.rules}
        return {
            key: variables.symbol(key)
            for key, value in values.items()
            if value.has(sympy.Add) and not value.has(sympy.Piecewise) and not is_condition(value)
        }

    def side(self, references: Any) -> dict[sympy.Symbol, int]:
        variables = self.variables
        counts: Counter[sympy.Symbol] = Counter()
        for reference in references:
            key = reference.getSpecies()
            if key not in variables.species:
                raise ModelError(f"its species {excerpt(key)} is not defined")
            member = variables.species[key]
            if not member.getBoundaryCondition():
                if key in variables.rules:
                    raise ModelError(f"it changes {key!r}, which an assignment rule also sets")
                if key in variables.rate_rules:
                    raise ModelError(f"it changes {key!r}, which a rate rule also changes")
                if member.getConstant():
                    self.reading.note("constant species in reactions stay constant", key)
            if variables.symbol(key) in self.reading.initial and key not in variables.rules:
                counts[variables.symbol(key)] += self.coefficient(reference)
        return +counts

    def coefficient(self, reference: Any) -> int:
        variables = self.variables
        stated = as_number(value_of(variables.stoichiometry(reference, variables.now)))
        key = reference.getSpecies()
        if variables.is_buffered(key) and not variables.is_fixed(stated):
            return 0
        value, factor = variables.constant_value(stated, "stoichiometry"), self.conversion(key)
        if value * factor >= 0 and self.reading.is_nearly_whole(value * factor, key):
            return round(value * factor)
        if variables.is_buffered(key):
            return 0  # As in 0.5 O2, which changes no count.
        raise ModelError(
            f"the stoichiometry of {key!r} is {value:g}"
            + f" times the conversionFactor {factor:g}" * (factor != 1)
            + ", but a reaction takes and makes whole numbers of molecules"
        )

    def conversion(self, key: str) -> float:
        """What multiplies every stoichiometry of a species."""
        variables, member = self.variables, self.variables.species[key]
        name = variables.conversion_factor(key)
        if not name or variables.is_buffered(key):
            return 1
        factor = variables.constant_value(as_number(variables.now(name)), "conversionFactor")
        if factor != 1 and not units.extent_is_firings(variables.document, member):
            raise ModelError(
                f"the conversionFactor of {key!r} converts between units, which is not supported"
            )
        return factor
