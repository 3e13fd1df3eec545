"""Whether an SBML model's amounts are counts.

SBML never converts between units by itself: its numbers are consistent as they stand. So all that
the units decide is how many molecules one unit of amount is.
"""

import math
from typing import Any

from symkin.errors import ModelError
from symkin.formats.reading import Reading
from symkin.formats.sbml.document import Document, place
from symkin.formats.scaling import ScaleError

Unit = tuple[str, float]

_AVOGADRO = 6.02214076e23
_ITEM, _MOLE = ("item", 1.0), ("mole", 1.0)
_MOLECULES = {"mole": _AVOGADRO, "item": 1.0}
_BASES = {"item": _ITEM, "dimensionless": _ITEM, "avogadro": _MOLE}


def amounts_must_be_whole(document: Document, species: list[Any], reading: Reading) -> bool:
    """Refuse units that need `counts_per_unit`. True where only whole numbers make them counts."""
    model = document.model
    default = "substance" if document.level < 3 else model.getSubstanceUnits()
    names = {member.getSubstanceUnits() or default for member in species}
    for reaction in model.getListOfReactions():
        if law := reaction.getKineticLaw():
            names.add(law.getSubstanceUnits())
            own_time = _unit(document, law.getTimeUnits() or "time")
            if own_time != _unit(document, "time"):
                raise ModelError(f"{place(reaction)}: a law with its own timeUnits is unsupported")
    units = sorted({_unit(document, name) for name in names if name})
    if len(units) == 1 and units[0][0] in _MOLECULES and units != [_ITEM]:
        reading.molecules_per_unit = _MOLECULES[units[0][0]] * units[0][1]
    if len(units) > 1:
        mixed = f"the amounts are in different units ({', '.join(map(_described, units))})"
        if reading.scaled:
            reading.note(f"{mixed}, and counts_per_unit was applied to all alike")
        elif not {_ITEM, _MOLE}.issuperset(units):
            raise ScaleError(f"{mixed}. Put them in one, or to scale them all alike")
    if reading.scaled or units in ([], [_ITEM]):
        return False
    if _MOLE in units:
        reading.note(
            "the amounts are declared in moles but are whole numbers, so they were read as counts "
            "of molecules; if they really are moles, give counts_per_unit"
        )
        return True
    raise ScaleError(f"the amounts are in {_described(units[0])}, not molecules")


def extent_is_firings(document: Document, member: Any) -> bool:
    """Whether a species' conversionFactor can be molecules per firing, not a change of unit."""
    model = document.model
    names = model.getExtentUnits(), member.getSubstanceUnits() or model.getSubstanceUnits()
    extent, substance = (_unit(document, name or "item") for name in names)
    return extent in (_ITEM, substance)


def _unit(document: Document, name: str) -> Unit:
    definition = document.model.getUnitDefinition(name)
    if definition is None or not definition.getNumUnits():
        base = {"substance": "mole", "time": "second"}.get(name, name)
        return _BASES.get(base, (base, 1.0))
    kinds, factor = [], 1.0
    for unit in definition.getListOfUnits():
        multiplier, exponent = (
            1.0 if math.isnan(value) else value
            for value in (unit.getMultiplier(), unit.getExponentAsDouble())
        )
        scale = unit.getScale() if unit.isSetScale() else 0
        try:
            factor *= math.pow(multiplier * float(f"1e{scale}"), exponent)
        except (OverflowError, ValueError):
            raise ModelError(f"{place(definition)}: the unit has no finite size") from None
        kind = document.libsbml.UnitKind_toString(unit.getKind())
        kind = _BASES.get(kind, (kind,))[0]
        if kind != "item":
            kinds.append(kind if exponent == 1 else f"{kind}^{exponent:g}")
    if kinds == ["mole"] and math.isclose(factor * _AVOGADRO, 1, rel_tol=1e-3):
        return _ITEM
    return " ".join(kinds) or "item", float(f"{factor:.12g}")


def _described(unit: Unit) -> str:
    return unit[0] if unit[1] == 1 else f"{unit[1]:g} {unit[0]}"
