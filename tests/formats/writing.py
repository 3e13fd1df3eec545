"""Small model files for the tests, and a model's numbers at a state."""

import re

import libsbml
import sympy

import symkin as sk

NAMESPACES = {
    (1, 2): "level1",
    (2, 1): "level2",
    (2, 4): "level2/version4",
    (3, 1): "level3/version1/core",
    (3, 2): "level3/version2/core",
}
LISTS = {
    "functionDefinition": "FunctionDefinitions",
    "unitDefinition": "UnitDefinitions",
    "compartment": "Compartments",
    "species": "Species",
    "parameter": "Parameters",
    "initialAssignment": "InitialAssignments",
    "(assignment|rate|algebraic)Rule": "Rules",
    "constraint": "Constraints",
    "reaction": "Reactions",
    "event": "Events",
}
NET = """\
# Café
begin parameters
    1 k    0.5  # Constant
    2 A0   100*k  # ConstantExpression
end parameters
begin species
    1 A(b) A0
    2 A(b!1).A(b!1) 0
end species
begin reactions
    1 1,1 2 0.5*k #_R1
    2 2 1,1 k #_R2
end reactions
begin groups
    1 Total 1,2*2
end groups
"""
ANTIMONY = "// Café\nmodel decay\n  J: A => B; k*A\n  A = 50; B = 0; k = 0.5\nend\n"


def tag(name, body="", /, **attributes):
    spelt = {k: str(v).lower() if isinstance(v, bool) else v for k, v in attributes.items()}
    listed = "".join(f' {key}="{value}"' for key, value in spelt.items() if value is not None)
    return f"<{name}{listed}>{body}</{name}>"


def math(formula):
    """MathML as it stands, or from libsbml's infix notation."""
    if str(formula).startswith("<"):
        return tag("math", formula, xmlns="http://www.w3.org/1998/Math/MathML")
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(str(formula)))
    return re.sub(r"\s*\n\s*", "", text.partition("?>")[2])


def species(id, amount=None, **attributes):
    usual = {"hasOnlySubstanceUnits": True, "boundaryCondition": False, "constant": False}
    return tag("species", id=id, compartment="V", initialAmount=amount, **usual | attributes)


def concentration(id, value, **attributes):
    return species(id, initialConcentration=value, hasOnlySubstanceUnits=False, **attributes)


def parameter(id, value=None):
    return tag("parameter", id=id, value=value, constant=False)


def compartment(size, **attributes):
    return tag("compartment", id="V", size=size, constant=True, **attributes)


def rule(variable, formula):
    return tag("assignmentRule", math(formula), variable=variable)


def rate_rule(variable, formula):
    return tag("rateRule", math(formula), variable=variable)


def initially(symbol, formula):
    return tag("initialAssignment", math(formula), symbol=symbol)


def function(id, formula):
    return tag("functionDefinition", math(formula), id=id)


def reaction(equation, law, *, id="J", local="", **attributes):
    """`equation` is like "2 A + B -> C", or has "<->" for a reversible reaction."""
    body = ""
    for name, side in zip(("Reactants", "Products"), re.split("<?->", equation), strict=True):
        references = "".join(
            tag("speciesReference", species=member, stoichiometry=count or 1, constant=True)
            for count, member in re.findall(r"([\d.]*) ?([A-Za-z]\w*)", side)
        )
        body += tag(f"listOf{name}", references) if references else ""
    body += tag("kineticLaw", math(law) + local) if law is not None else ""
    return tag("reaction", body, id=id, reversible="<->" in equation, **attributes)


def event(when, assign, *, id="E", extra="", at_trigger=True, **trigger):
    body = tag("trigger", math(when), **{"initialValue": True, "persistent": True} | trigger)
    assignments = "".join(tag("eventAssignment", math(v), variable=k) for k, v in assign.items())
    body += extra + tag("listOfEventAssignments", assignments)
    return tag("event", body, id=id, useValuesFromTriggerTime=at_trigger)


def sbml(*elements, level=(3, 2), root="", **attributes):
    """A document with each element on a line of its own, in the list where it belongs."""
    if not any(element.startswith("<compartment") for element in elements):
        elements += (compartment(1),)
    body = ""
    for pattern, name in LISTS.items():
        if listed := [element for element in elements if re.match(f"<{pattern}[ >]", element)]:
            body += tag(f"listOf{name}", "".join(f"\n{element}" for element in listed))
    if level[0] == 3:
        attributes.setdefault("substanceUnits", "item")
    else:
        body = re.sub(r'(<speciesReference [^>]*) constant="true"', r"\1", body)
        body = re.sub(r' (initialValue|persistent|useValuesFromTriggerTime)="true"', "", body)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/{NAMESPACES[level]}" level="{level[0]}" '
        f'version="{level[1]}" {root}>{tag("model", body, id="m", **attributes)}</sbml>\n'
    )


def net(reactions, *, species=("A() 7", "B() 5", "C() 0"), parameters=("k 3",), **blocks):
    blocks = {"parameters": parameters, "species": species, "reactions": reactions, **blocks}
    return "".join(
        f"begin {name}\n"
        + "".join(f"  {number} {line}\n" for number, line in enumerate(lines, 1))
        + f"end {name}\n"
        for name, lines in blocks.items()
    )


def value(model, expression, t=0, **state):
    """SymPy's own value of an expression, at the initial state but for the changes given."""
    known = {**model.parameters, **model.initial}
    values = {s: sympy.Float(state.get(s.name, v), 30) for s, v in known.items()}
    return float(expression.xreplace(values | {sk.time: sympy.Float(t, 30)}))


def derivatives(model, t=0, **state):
    return {s.name: value(model, side, t, **state) for s, side in model.derivatives.items()}


def propensities(model, t=0, **state):
    return [value(model, each.propensity, t, **state) for each in model.reactions]
