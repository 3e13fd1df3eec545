"""A model as plain JSON data, and back. Decoding builds only known nodes and runs no code."""

from typing import Any

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from symkin.errors import ModelError
from symkin.model.event import stored_event
from symkin.model.expressions import CONNECTIVES, FUNCTIONS, OPERATIONS, RELATIONS
from symkin.model.network import Model
from symkin.model.reaction import Reaction
from symkin.model.symbols import symbol, time

_NODES = {
    node.__name__: node
    for node in (*FUNCTIONS, *RELATIONS, *CONNECTIVES, *OPERATIONS, ExprCondPair)
}
_ATOMS = {"time": time, "pi": sympy.pi, "e": sympy.E, "true": sympy.true, "false": sympy.false}
_ATOM_NAMES = {atom: name for name, atom in _ATOMS.items()}
_EVENT_OPTIONS = ("name", "at_start", "values_at_trigger", "persistent")


def encode_expression(node: Any) -> Any:
    """A name as a string, a number as itself, and anything else as [kind, *arguments]."""
    if node.args:
        return [node.func.__name__, *map(encode_expression, node.args)]
    if node in _ATOM_NAMES:
        return [_ATOM_NAMES[node]]
    if node.is_Symbol:
        return node.name
    if node.is_Rational:
        return node.p if node.q == 1 else ["Rational", node.p, node.q]
    return float(node)


def decode_expression(data: Any) -> sympy.Basic:
    """The inverse of `encode_expression`."""
    match data:
        case str():
            return symbol(data)
        case int():
            return sympy.Integer(data)
        case float():
            return sympy.Float(data)
        case ["Rational", int(numerator), int(denominator)]:
            return sympy.Rational(numerator, denominator)
        case [str(kind)] if kind in _ATOMS:
            return _ATOMS[kind]
        case ["Pow", base, exponent]:
            base, exponent = decode_expression(base), decode_expression(exponent)
            # SymPy would work out a power of two whole numbers, however long that takes.
            return sympy.Pow(
                base, exponent, evaluate=not (exponent.is_Number and abs(exponent) > 1000)
            )
        case [str(kind), *arguments] if kind in _NODES:
            return _NODES[kind](*map(decode_expression, arguments))
    raise ModelError(f"not an encoded expression: {data!r:.80}")


def encode_structure(model: Model) -> dict[str, Any]:
    """All that a compiled stepper depends on: the model without its values and observables."""
    return {
        "species": [s.name for s in model.species],
        "constant": [s.name for s in model.constant],
        "parameter_names": [p.name for p in model.parameters],
        "reactions": [
            {
                "reactants": {s.name: n for s, n in r.reactants.items()},
                "products": {s.name: n for s, n in r.products.items()},
                "name": r.name,
                **(
                    {"propensity": encode_expression(r.propensity)}
                    if r.rate is None
                    else {"rate": encode_expression(r.rate)}
                ),
            }
            for r in model.reactions
        ],
        "events": [
            {
                "when": encode_expression(event.when),
                "assign": {s.name: encode_expression(v) for s, v in event.assign.items()},
                **{option: getattr(event, option) for option in _EVENT_OPTIONS},
            }
            for event in model.events
        ],
    }


def encode_model(model: Model) -> dict[str, Any]:
    """The whole model as data for `json.dumps`."""

    def declared(values: Any) -> list[Any]:
        formulas = dict(model.formulas.items())
        return [encode_expression(formulas[s]) if s in formulas else v for s, v in values.items()]

    return {
        **encode_structure(model),
        "name": model.name,
        "initial": declared(model.initial),
        "parameter_values": declared(model.parameters),
        "observables": {name: encode_expression(e) for name, e in model.observables.items()},
    }


def decode_model(data: dict[str, Any]) -> Model:
    """The inverse of `encode_model`."""

    def decoded(pairs: Any) -> dict[str, sympy.Basic]:
        return {name: decode_expression(value) for name, value in pairs}

    return Model(
        [
            Reaction(
                r["reactants"],
                r["products"],
                name=r["name"],
                **decoded((law, r[law]) for law in ("rate", "propensity") if law in r),
            )
            for r in data["reactions"]
        ],
        decoded(zip(data["species"], data["initial"], strict=True)),
        decoded(zip(data["parameter_names"], data["parameter_values"], strict=True)),
        constant=data["constant"],
        observables=decoded(data["observables"].items()),
        events=[
            stored_event(
                decode_expression(event["when"]),
                decoded(event["assign"].items()),
                **{option: event[option] for option in _EVENT_OPTIONS},
            )
            for event in data["events"]
        ],
        name=data["name"],
    )
