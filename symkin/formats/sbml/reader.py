"""From an SBML file to a Model."""

from collections import Counter
from typing import Any

import sympy

from symkin.errors import ModelError
from symkin.formats.algebra import number
from symkin.formats.reading import Reading, excerpt, is_whole, located
from symkin.formats.sbml.directions import Directions
from symkin.formats.sbml.document import Document, place
from symkin.formats.sbml.events import read_events
from symkin.formats.sbml.quantities import Quantities
from symkin.model import Model, Reaction


def read_sbml(text: str, reading: Reading, name: str) -> Model:
    """The model in the text of an SBML file; `name` serves if it has none of its own."""
    document = Document(text, reading)
    quantities = Quantities(document, reading)
    source = document.model
    if source.getNumConstraints():
        reading.note("the model's constraints do not change a run, and are not checked")
    network = _Reactions(quantities)
    reactions = []
    for element in source.getListOfReactions():
        with located(place(element)):
            reactions += network.directions(element)
    events = read_events(quantities)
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
        if reading.scaled:
            forward, reverse = (
                reading.apply("times", a, reading.scale) for a in (forward, reverse)
            )
        reactions = [Reaction(left, right, propensity=forward, name=name)]
        if reverse != 0:
            reactions.append(Reaction(right, left, propensity=reverse, name=f"{name} (reverse)"))
        return reactions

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
        value = quantities.settled(stated, "stoichiometry")
        if not (is_whole(value) and value >= 0):
            raise ModelError(
                f"the stoichiometry of {reference.getSpecies()!r} is {value:g}, but a reaction "
                "takes and makes whole numbers of molecules"
            )
        return round(value)
