"""A Model as SBML Level 3 Version 2.

The XML is written directly, because libsbml would round every number to 15 digits.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import sympy

from symkin.formats.sbml import distrib
from symkin.formats.sbml.mathml import TIME_SYMBOL, apply, leaf
from symkin.formats.sbml.screening import CORE, MATHML, OWN_NAMESPACE
from symkin.formats.sbml.unsupported import refuse_unsupported
from symkin.formats.sbml.variables import IMPLICIT_COMPARTMENT
from symkin.limits import COUNT, MASS_ACTION_ORDER
from symkin.model import Event, Model, Reaction, time
from symkin.model.analysis import analysis_of
from symkin.model.draws import Draw
from symkin.model.evaluate import split_fraction
from symkin.model.expressions import ELEMENTARY
from symkin.model.rounding import Snapped, Verbatim, log2, log10
from symkin.results.atomic import replacing

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_OPERATORS: dict[type, str] = {
    **{function: re.sub("^a", "arc", function.__name__).lower() for function in ELEMENTARY},
    **{kind: kind.__name__.lower() for kind in (sympy.Min, sympy.Max, sympy.And, sympy.Or)},
    sympy.Not: "not",
    sympy.log: "ln",
    sympy.Add: "plus",
    sympy.Mul: "times",
    sympy.Pow: "power",
    sympy.Lt: "lt",
    sympy.Le: "leq",
    sympy.Gt: "gt",
    sympy.Ge: "geq",
    sympy.Eq: "eq",
    sympy.Ne: "neq",
}


def write_sbml(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the model as SBML Level 3, from which `sk.load` gives the same process and names.

    Amounts are in items, and each kinetic law is the whole propensity. A failed write leaves an
    older file whole. What SBML cannot hold is a `ModelError` that names it.
    """
    if not isinstance(model, Model):
        raise TypeError(f"write_sbml takes a Model and then a path, not {model!r}")
    refuse_unsupported(model)
    root = _Writer(model).document()
    indent(root)
    with replacing(path) as temporary:
        ElementTree(root).write(temporary, encoding="UTF-8", xml_declaration=True)


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.taken: set[str] = set()
        self.suffixes: dict[str, int] = {}
        self.renamed: dict[str, str] = {}
        # Names that are legal identifiers come first, so that no made-up one displaces them.
        symbols = sorted((*model.species, *model.parameters), key=lambda s: not _legal(s.name))
        self.ids = {s: self.identifier(s.name, "x") for s in symbols}
        self.reports = {name: self.identifier(name, "y") for name in model.observables}
        self.compartment = self.identifier(None, "cell")
        self.clock = self.identifier(None, "time")
        self.varying = {target for event in model.events for target in event.assign}
        self.varying.update(model.derivatives)
        self.buffered = set(model.constant)

    def identifier(self, name: str | None, fallback: str) -> str:
        """An unused SBML identifier, as near to the name as may be."""
        stem = name if name and _legal(name) else "_".join(re.findall("[A-Za-z0-9]+", name or ""))
        stem = candidate = stem if _legal(stem) else fallback + stem
        while candidate in self.taken:
            self.suffixes[stem] = self.suffixes.get(stem, 1) + 1
            candidate = f"{stem}_{self.suffixes[stem]}"
        self.taken.add(candidate)
        if name and name != candidate:
            self.renamed[candidate] = name
        return candidate

    def element(self, tag: str, key: str, **attributes: Any) -> Element:
        named = {"name": _NOT_XML.sub(" ", self.renamed[key])} if key in self.renamed else {}
        return _element(tag, id=key, **named, **attributes)

    def document(self) -> Element:
        model = self.model
        root = _element("sbml", xmlns=CORE, level=3, version=2)
        if analysis_of(model).draws:
            root.attrib |= {"xmlns:distrib": distrib.NAMESPACE, "distrib:required": "true"}
        body = SubElement(root, "model", substanceUnits="item", extentUnits="item")
        if model.name:
            body.set("name", _NOT_XML.sub(" ", model.name))
        cell = self.element(
            "compartment", self.compartment, spatialDimensions=3, size=1, constant=True
        )
        cell.set("sboTerm", f"SBO:{IMPLICIT_COMPARTMENT:07}")
        _list(body, "listOfCompartments", [cell])
        _list(body, "listOfSpecies", map(self.species, model.species))
        reports = [self.element("parameter", key, constant=False) for key in self.reports.values()]
        _list(body, "listOfParameters", [*map(self.parameter, model.parameters), *reports])
        formulas = (
            self.with_math("initialAssignment", formula, symbol=self.ids[target])
            for target, formula in model.formulas.items()
        )
        _list(body, "listOfInitialAssignments", formulas)
        rules = (
            self.with_math("assignmentRule", value, variable=self.reports[name])
            for name, value in model.observables.items()
        )
        rate_rules = (
            self.with_math("rateRule", side, variable=self.ids[variable])
            for variable, side in model.derivatives.items()
        )
        _list(body, "listOfRules", [*rules, *rate_rules])
        _list(body, "listOfReactions", map(self.reaction, model.reactions, model.changes))
        _list(body, "listOfEvents", map(self.event, model.events, range(len(model.events), 0, -1)))
        kept = {"names": self.renamed, "observables": list(self.reports.values())}
        body.insert(0, Element("annotation"))
        SubElement(body[0], "symkin", xmlns=OWN_NAMESPACE).text = json.dumps(kept)
        return root

    def species(self, member: sympy.Symbol) -> Element:
        return self.element(
            "species",
            self.ids[member],
            compartment=self.compartment,
            initialAmount=self.model.initial[member],
            hasOnlySubstanceUnits=True,
            boundaryCondition=member in self.buffered,
            constant=member in self.buffered and member not in self.varying,
        )

    def parameter(self, name: sympy.Symbol) -> Element:
        value, constant = self.model.parameters[name], name not in self.varying
        return self.element("parameter", self.ids[name], value=value, constant=constant)

    def reaction(self, reaction: Reaction, change: Mapping[sympy.Symbol, int]) -> Element:
        element = self.element("reaction", self.identifier(reaction.name, "R"), reversible=False)
        for tag, side in (("Reactants", reaction.reactants), ("Products", reaction.products)):
            references = (
                _element("speciesReference", species=self.ids[s], stoichiometry=n, constant=True)
                for s, n in side.items()
            )
            _list(element, f"listOf{tag}", references)
        law = _guarded(reaction, change)
        read = law.free_symbols - reaction.reactants.keys() - reaction.products.keys()
        modifiers = sorted(self.ids[s] for s in read if s in self.model.initial)
        references = (_element("modifierSpeciesReference", species=key) for key in modifiers)
        _list(element, "listOfModifiers", references)
        element.append(self.with_math("kineticLaw", law))
        return element

    def event(self, event: Event, priority: int) -> Element:
        key = self.identifier(event.name, "E")
        element = self.element("event", key, useValuesFromTriggerTime=event.values_at_trigger)
        options = {"initialValue": not event.at_start, "persistent": event.persistent}
        element.append(self.with_math("trigger", event.when, **options))
        element.append(self.with_math("priority", sympy.Integer(priority)))
        if event.delay is not None:
            element.append(self.with_math("delay", event.delay))
        assignments = (
            self.with_math("eventAssignment", value, variable=self.ids[target])
            for target, value in event.assign.items()
        )
        _list(element, "listOfEventAssignments", assignments)
        return element

    def with_math(self, tag: str, expression: sympy.Basic, **attributes: Any) -> Element:
        element = _element(tag, **attributes)
        SubElement(element, "math", xmlns=MATHML).append(self.math(expression))
        return element

    def math(self, node: Any) -> Element:
        if node == time:
            return leaf("csymbol", self.clock, encoding="text", definitionURL=TIME_SYMBOL)
        if node.is_Symbol:
            return leaf("ci", self.ids[node])
        if node.is_Rational and node.q > 1 and max(abs(node.p), node.q) <= COUNT:
            return apply("divide", [_number(node.p), _number(node.q)])
        if not node.args:
            return Element(str(node).lower()) if node.is_Boolean else _number(float(node))
        if isinstance(node, sympy.Piecewise):
            pieces = Element("piecewise")
            for value, condition in node.args:
                tag, parts = ("piece", [value, condition])
                if condition == sympy.true:
                    tag, parts = "otherwise", [value]
                SubElement(pieces, tag).extend([self.math(part) for part in parts])
            return pieces
        if isinstance(node, Draw):
            return self.draw(node)
        if isinstance(node, log2 | log10):
            return self.qualified("log", "logbase", sympy.Integer(node.base), node.args[0])
        if isinstance(node, Snapped):
            return self.root_or_logarithm(node.args[0])
        if isinstance(node, Verbatim):
            return self.math(node.args[0])
        above, below = split_fraction(node.args) if node.is_Mul else ([], [])
        if below:
            return apply("divide", [self.product(above), self.product(below)])
        return apply(_OPERATORS[node.func], map(self.math, node.args))

    def draw(self, draw: Draw) -> Element:
        if (equal := distrib.in_sbml_terms(draw)) != draw:
            return self.math(equal)
        name, element = draw.distribution, Element("apply")
        element.append(leaf("csymbol", name, encoding="text", definitionURL=distrib.SYMBOLS + name))
        element.extend([self.math(argument) for argument in distrib.sbml_arguments(draw)])
        return element

    def root_or_logarithm(self, value: sympy.Expr) -> Element:
        """The root or the logarithm that SymPy holds as a power or a quotient."""
        if value.is_Pow:
            return self.qualified("root", "degree", 1 / value.exp, value.base)
        parts = [part for side in split_fraction(sympy.Mul.make_args(value)) for part in side]
        if len(parts) == 2 and all(isinstance(part, sympy.log) for part in parts):
            return self.qualified("log", "logbase", parts[1].args[0], parts[0].args[0])
        return self.math(value)

    def qualified(self, operator: str, tag: str, qualifier: Any, operand: Any) -> Element:
        holder = Element(tag)
        holder.append(self.math(qualifier))
        return apply(operator, [holder, self.math(operand)])

    def product(self, factors: list[sympy.Expr]) -> Element:
        parts = [self.math(factor) for factor in factors] or [_number(1)]
        return parts[0] if len(parts) == 1 else apply("times", parts)


def _guarded(reaction: Reaction, change: Mapping[sympy.Symbol, int]) -> sympy.Expr:
    """The propensity, set to 0 where a count would go negative: SBML has no such rule itself."""
    law = reaction.propensity
    if reaction.rate is not None:
        return law
    enough = [s >= -n for s, n in change.items() if n < 0 and not _vanishes_below(law, s, -n)]
    return sympy.Piecewise((law, sympy.And(*enough)), (0, True))


def _vanishes_below(law: sympy.Expr, member: sympy.Symbol, needed: int) -> bool:
    try:
        values = (law.xreplace({member: sympy.Integer(count)}) for count in range(needed))
        return needed <= MASS_ACTION_ORDER and all(value.is_zero for value in values)
    except TypeError:  # A condition has no truth value there.
        return False


def _legal(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(name))


def _element(tag: str, **attributes: Any) -> Element:
    spelt = {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in attributes.items()}
    return Element(tag, spelt)


def _list(parent: Element, tag: str, children: Iterable[Element]) -> None:
    if listed := list(children):
        SubElement(parent, tag).extend(listed)


def _number(value: float) -> Element:
    mantissa, _, exponent = repr(value).removesuffix(".0").partition("e")
    if not exponent:
        return leaf("cn", mantissa)
    element = leaf("cn", mantissa, type="e-notation")
    SubElement(element, "sep").tail = str(int(exponent))
    return element
