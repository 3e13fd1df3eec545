"""A model as plain JSON data, and back. Decoding builds only known nodes and runs no code."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from symkin.errors import ModelError
from symkin.model.analysis import analysis_of
from symkin.model.draws import DRAWS, Draw, Ticket
from symkin.model.event import stored_event
from symkin.model.expressions import CONNECTIVES, FUNCTIONS, OPERATIONS, RELATIONS, Every
from symkin.model.network import Model, stored_model, unstated_species
from symkin.model.reaction import Reaction
from symkin.model.series import Interpolated, Series
from symkin.model.symbols import symbol, time

_NODES = {
    node.__name__: node
    for node in (
        *FUNCTIONS,
        *RELATIONS,
        *CONNECTIVES,
        *OPERATIONS,
        ExprCondPair,
        Every,
        Interpolated,
    )
}
_ATOMS = {"time": time, "pi": sympy.pi, "e": sympy.E, "true": sympy.true, "false": sympy.false}
_ATOM_NAMES = {atom: name for name, atom in _ATOMS.items()}
_EVENT_OPTIONS = ("name", "at_start", "values_at_trigger", "persistent")


class Encoder:
    """Gives a name as a string, a number as itself, and anything else as [kind, *arguments].

    Tables and draws go by number: first those given here, and then in the order of meeting.
    """

    def __init__(self, series: Iterable[Any] = (), draws: Iterable[Draw] = ()) -> None:
        self._series = {table: number for number, table in enumerate(series)}
        self._draws = {draw: number for number, draw in enumerate(draws)}

    def __call__(self, node: Any) -> Any:
        if isinstance(node, Draw):
            number = self._draws.setdefault(node, len(self._draws))
            return ["Draw", node.distribution, number, *map(self, node.arguments)]
        if node.args:
            return [node.func.__name__, *map(self, node.args)]
        if node in _ATOM_NAMES:
            return [_ATOM_NAMES[node]]
        if node.is_Symbol:
            return node.name
        if node.is_Rational:
            return node.p if node.q == 1 else ["Rational", node.p, node.q]
        if isinstance(node, Series):
            return ["Series", self._series.setdefault(node, len(self._series)), node.kind]
        return float(node)

    def tables(self) -> list[Any]:
        """The times and values of each table."""
        return [[table.times.tolist(), table.values.tolist()] for table in self._series]


class Decoder:
    """The inverse of an Encoder, from its `tables`."""

    def __init__(self, tables: Sequence[Any] = ()) -> None:
        self._tables = tables
        self._series: dict[int, Series] = {}
        self._tickets = Ticket.fresh().name

    def __call__(self, data: Any) -> sympy.Basic:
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
                base, exponent = self(base), self(exponent)
                # SymPy would work out a power of two whole numbers, however long that takes.
                is_huge = exponent.is_Number and abs(exponent) > 1000
                return sympy.Pow(base, exponent, evaluate=not is_huge)
            case ["Series", int(number), str(kind)] if 0 <= number < len(self._tables):
                if number not in self._series:
                    times, values = self._tables[number]
                    self._series[number] = Series(times, values, kind)
                return self._series[number]
            case ["Draw", str(kind), int(number), *arguments] if kind in DRAWS:
                ticket = Ticket(f"{self._tickets}-{number:012}", real=True)
                return DRAWS[kind](ticket, *map(self, arguments))
            case [str(kind), *arguments] if kind in _NODES:
                return _NODES[kind](*map(self, arguments))
        raise ModelError(f"not an encoded expression: {data!r:.80}")


def encode_structure(model: Model) -> dict[str, Any]:
    """All that a compiled stepper depends on: no values, literal rates or observables."""
    encode = Encoder(analysis_of(model).series, analysis_of(model).draws)
    structure = _encode_dynamics(model, encode)
    for j in analysis_of(model).literal_rates:
        reaction, entry = model.reactions[j], structure["reactions"][j]
        if reaction.rate is None:
            entry["propensity"] = ["literal", encode(reaction.propensity.as_coeff_Mul()[1])]
        else:
            entry["rate"] = ["literal"]
    return structure


def _encode_dynamics(model: Model, encode: Encoder) -> dict[str, Any]:
    def stated(**formulas: sympy.Expr | None) -> dict[str, Any]:
        return {name: encode(value) for name, value in formulas.items() if value is not None}

    derivatives = {variable.name: encode(value) for variable, value in model.derivatives.items()}
    return {
        **({"derivatives": derivatives} if derivatives else {}),
        "species": [s.name for s in model.species],
        "constant": [s.name for s in model.constant],
        "parameter_names": [p.name for p in model.parameters],
        "drawn": {
            target.name: encode(formula)
            for target, formula in analysis_of(model).random_initial_values.items()
        },
        "reactions": [
            {
                "reactants": {s.name: n for s, n in r.reactants.items()},
                "products": {
                    s.name: n if type(n) is int else encode(n) for s, n in r.products.items()
                },
                "name": r.name,
                **stated(
                    rate=r.rate, propensity=r.propensity if r.rate is None else None, delay=r.delay
                ),
            }
            for r in model.reactions
        ],
        "events": [
            {
                "when": encode(event.when),
                "assign": {s.name: encode(v) for s, v in event.assign.items()},
                **{option: getattr(event, option) for option in _EVENT_OPTIONS},
                **stated(delay=event.delay),
            }
            for event in model.events
        ],
    }


def encode_model(model: Model) -> dict[str, Any]:
    """The whole model as data for `json.dumps`."""
    encode = Encoder(analysis_of(model).series, analysis_of(model).draws)

    def declared(values: Any) -> list[Any]:
        formulas = dict(model.formulas.items())
        return [encode(formulas[s]) if s in formulas else v for s, v in values.items()]

    return {
        **_encode_dynamics(model, encode),
        "name": model.name,
        "initial": declared(model.initial),
        "unstated": [s.name for s in unstated_species(model)],
        "parameter_values": declared(model.parameters),
        "observables": {name: encode(e) for name, e in model.observables.items()},
        "tables": encode.tables(),
    }


def decode_model(data: dict[str, Any]) -> Model:
    """The inverse of `encode_model`."""
    decode = Decoder(data.get("tables", ()))

    def decoded(pairs: Any) -> dict[str, sympy.Basic]:
        return {name: decode(value) for name, value in pairs}

    def stated(entry: dict[str, Any], *names: str) -> dict[str, sympy.Basic]:
        return decoded((name, entry[name]) for name in names if name in entry)

    return stored_model(
        [
            Reaction(
                r["reactants"],
                {s: n if type(n) is int else decode(n) for s, n in r["products"].items()},
                name=r["name"],
                **stated(r, "rate", "propensity", "delay"),
            )
            for r in data["reactions"]
        ],
        decoded(zip(data["species"], data["initial"], strict=True)),
        decoded(zip(data["parameter_names"], data["parameter_values"], strict=True)),
        constant=data["constant"],
        observables=decoded(data["observables"].items()),
        events=[
            stored_event(
                decode(event["when"]),
                decoded(event["assign"].items()),
                **{option: event[option] for option in _EVENT_OPTIONS},
                **stated(event, "delay"),
            )
            for event in data["events"]
        ],
        name=data["name"],
        derivatives=decoded(data.get("derivatives", {}).items()),
        unstated=map(symbol, data.get("unstated", ())),
    )
