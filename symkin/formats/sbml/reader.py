"""From an SBML file to a Model."""

from collections import Counter
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats.algebra import as_number, number
from symkin.formats.reading import Reading, excerpt, is_whole, located
from symkin.formats.sbml import units
from symkin.formats.sbml.directions import Directions
from symkin.formats.sbml.document import Document, place
from symkin.formats.sbml.events import read_events
from symkin.formats.sbml.quantities import Quantities, participants
from symkin.model import Model, Reaction
from symkin.model.expressions import is_condition


def read_sbml(text: str, reading: Reading, name: str) -> Model:
    """The model in the text of an SBML file; `name` serves if it has none of its own."""
    document = Document(text, reading)
    quantities = Quantities(document, reading)
    source = document.model
    if source.getNumConstraints():
        reading.note("the model's constraints do not change a run, and are not checked")
    events = read_events(quantities)  # First, since an event can make a species a parameter.
    network = _Reactions(quantities)
    reactions = []
    for element in source.getListOfReactions():
        with located(place(element)):
            reactions += network.directions(element)
    own_name = source.getName() or source.getId()
    return Model(
        reactions,
        reading.initial,
        reading.parameters,
        constant=reading.constant,
        observables=reading.observables,
        events=events,
        name=name if own_name in ("", "__main") else own_name,
    )


class _Reactions:
    def __init__(self, quantities: Quantities) -> None:
        self.quantities, self.reading = quantities, quantities.reading
        self.buffered = set(self.reading.constant)
        compartments = (key for key, kind in quantities.kinds.items() if kind == "compartment")
        self.sizes = {
            size: number(self.reading.values[size])
            for size in map(quantities.symbol, compartments)
            if size in self.reading.values
        }

    def directions(self, element: Any) -> list[Reaction]:
        """One reaction, or two where its law is a net rate."""
        key, reading = element.getId(), self.reading
        name = self.quantities.document.name(key)
        left, right = (
            self.side(element.getListOfReactants()),
            self.side(element.getListOfProducts()),
        )
        forward, reverse = self.quantities.now(key), sympy.S.Zero
        if ruled := self.ruled(element):
            forward = self.quantities.law(key, ruled)
        directions = Directions(left, right, self.buffered, self.sizes, reading)
        if not element.isSetReversible() or element.getReversible():
            forward, reverse = directions.split(forward)
            if reverse == 0 and directions.doubtful(forward):
                reading.note(
                    "reversible reactions whose law shows no reverse run forward only", key
                )
            if reverse != 0 and not directions.converts:
                reading.note(
                    "reversible reactions were split in two at the minus sign of their law; if "
                    "that is one rate, mark them irreversible (=> in Antimony)",
                    key,
                )
        elif directions.is_net(forward):
            reading.note(
                "irreversible reactions whose law looks like a net rate run forward only; mark "
                "them reversible to split them",
                key,
            )
        if ruled:
            rules = {stand_in: self.quantities.now(member) for member, stand_in in ruled.items()}
            forward, reverse = forward.xreplace(rules), reverse.xreplace(rules)
        if reading.scaled:
            forward, reverse = (
                reading.apply("times", a, reading.scale) for a in (forward, reverse)
            )
        reactions = [Reaction(left, right, propensity=forward, name=name)]
        if reverse != 0:
            reactions.append(Reaction(right, left, propensity=reverse, name=f"{name} (reverse)"))
        return reactions

    def ruled(self, element: Any) -> dict[str, sympy.Symbol]:
        """Stand-ins for the species of a reaction that a rule sets, as in free = total - bound.

        The minus sign in such a rule is no reverse reaction.
        """
        quantities = self.quantities
        keys = {reference.getSpecies() for reference in participants(element)}
        values = {key: quantities.now(key) for key in keys if key in quantities.rules}
        return {
            key: quantities.symbol(key)
            for key, value in values.items()
            if value.has(sympy.Add) and not value.has(sympy.Piecewise) and not is_condition(value)
        }

    def side(self, references: Any) -> dict[sympy.Symbol, int]:
        quantities = self.quantities
        counts: Counter[sympy.Symbol] = Counter()
        for reference in references:
            key = reference.getSpecies()
            if key not in quantities.species:
                raise ModelError(f"its species {excerpt(key)} is not defined")
            member = quantities.species[key]
            if not member.getBoundaryCondition():
                if key in quantities.rules:
                    raise ModelError(f"it changes {key!r}, which an assignment rule also sets")
                if member.getConstant():
                    self.reading.note("constant species in reactions stay constant", key)
            if quantities.symbol(key) in self.reading.initial and key not in quantities.rules:
                counts[quantities.symbol(key)] += self.coefficient(reference)
        return +counts

    def coefficient(self, reference: Any) -> int:
        quantities = self.quantities
        if quantities.kinds.get(reference.getId()) == "speciesReference":
            stated = quantities.now(reference.getId())
        else:
            stated = quantities.stoichiometry(reference)
        key = reference.getSpecies()
        value, factor = quantities.settled(stated, "stoichiometry"), self.conversion(key)
        if is_whole(value * factor) and value * factor >= 0:
            return round(value * factor)
        if quantities.is_buffered(key):
            return 0  # As in 0.5 O2, which changes no count.
        raise ModelError(
            f"the stoichiometry of {key!r} is {value:g}"
            + f" times the conversionFactor {factor:g}" * (factor != 1)
            + ", but a reaction takes and makes whole numbers of molecules"
        )

    def conversion(self, key: str) -> float:
        """What multiplies every stoichiometry of a species."""
        quantities, member = self.quantities, self.quantities.species[key]
        name = member.getConversionFactor() or quantities.document.model.getConversionFactor()
        if not name or quantities.is_buffered(key):
            return 1
        factor = quantities.settled(as_number(quantities.now(name)), "conversionFactor")
        if factor != 1 and not units.extent_is_firings(quantities.document, member):
            raise ModelError(
                f"the conversionFactor of {key!r} converts between units, which is not supported"
            )
        return factor
