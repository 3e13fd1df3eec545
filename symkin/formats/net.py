"""BioNetGen .net files: a reaction network that has been generated from rules."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import sympy

from symkin import limits
from symkin.errors import ModelError
from symkin.formats import infix
from symkin.formats.algebra import Term, value_of
from symkin.formats.assembly import Direction, assemble
from symkin.formats.directions import Directions
from symkin.formats.net_blocks import Line, read_blocks
from symkin.formats.operations import as_number, check_operands, number
from symkin.formats.reading import SIGNED_ADVICE, Reading, excerpt, located
from symkin.model import Model, Reaction, time
from symkin.model.values import definition_order

_DEFINITION = re.compile(rf"(?:[0-9]+\s+)?({infix.NAME.pattern})(\([^()]*\))?(?:\s*=|\s|$)(.*)")
_FIXED = re.compile(r"^(@\w+::?)?\$")
_NAMED_LAW = re.compile(r"(?:(\S+)\*)?(Sat|MM|Hill)\s+([\w.].*)")


def read_net(text: str, reading: Reading, name: str | None) -> Model:
    """The model in the text of a .net file."""
    blocks = read_blocks(text)
    network = _Network(blocks, reading)
    directions = [each for line in blocks["reactions"] for each in network.directions(*line)]
    return assemble(reading, directions, [], name)


class _Network:
    """The names that a file defines, and its reactions in terms of them."""

    def __init__(self, blocks: dict[str, list[Line]], reading: Reading) -> None:
        self.reading, self.apply = reading, reading.apply
        self.scope: dict[str, Any] = {}
        self.species: dict[str, sympy.Symbol] = {}
        self.rates: dict[tuple[str, int, int], sympy.Expr] = {}
        self.defined: set[str] = set()
        parameters, groups, functions = (
            self.definitions(blocks.get(kind, [])) for kind in ("parameters", "groups", "functions")
        )
        for name, place, text in _in_order(parameters, "parameter"):
            with located(place):
                self.scope[name] = reading.add_parameter(name, self.fixed_value(text))
        reading.parameters = {self.scope[p]: reading.parameters[self.scope[p]] for p in parameters}
        for line, content in blocks["species"]:
            with located(f"line {line}"):
                self.add_species(content)
        self.buffered = set(reading.constant)
        for name, (line, text) in groups.items():
            with located(f"line {line}: group {name!r}"):
                group = self.group(text)
                reading.observables[name] = group.value
                self.scope[name] = reading.in_units(group)
        for name, place, text in _in_order(functions, "function"):
            with located(place):
                self.scope[name] = infix.parse(text, self.scope, reading)
        # BioNetGen makes up names with an underscore for the rate laws that rules spell out.
        reading.observables |= {
            name: as_number(value_of(self.scope[name])) for name in functions if name[0] != "_"
        }

    def definitions(self, lines: list[Line]) -> dict[str, Line]:
        found = {}
        for line, content in lines:
            if not (match := _DEFINITION.fullmatch(content)):
                raise ModelError(f"line {line}: expected a name and its value: {excerpt(content)}")
            name, arguments, text = match.groups()
            if arguments and arguments[1:-1].strip():
                continue  # Calling it is an error, and a network has its values worked in.
            if name in self.defined:
                raise ModelError(f"line {line}: {name!r} is defined twice")
            self.defined.add(name)
            found[name] = line, text.strip()
        return found

    def fixed_value(self, text: str) -> Any:
        value = infix.parse(text, self.scope, self.reading)
        if value_of(value).has(time):
            raise ModelError("only a function may depend on time")
        return value

    def add_species(self, content: str) -> None:
        fields = content.split(None, 2)
        if len(fields) < 3 or not fields[0].isdecimal():
            raise ModelError(f"expected a number, a species and its amount: {excerpt(content)}")
        index, pattern, amount = fields
        name, fixed = _FIXED.subn(r"\1", pattern)
        if name in self.defined and infix.NAME.fullmatch(name):
            name += "()"  # The same species to BioNetGen, and no longer the name of its group.
        with located(f"species {name!r}"):
            if index in self.species or name in self.defined:
                raise ModelError("its number or its name is used twice")
            self.defined.add(name)
            self.species[index] = self.reading.add_species(
                name, self.fixed_value(amount), buffered=bool(fixed), may_be_real=bool(fixed)
            )

    def member(self, index: str) -> sympy.Symbol:
        if index not in self.species:
            raise ModelError(f"there is no species number {excerpt(index)}")
        return self.species[index]

    def group(self, text: str) -> Term:
        terms, term = [], self.apply.term
        for entry in text.split(",") if text else ():
            weight, star, index = entry.rpartition("*")
            member = self.member(index.strip())
            terms.append(term("times", self.fixed_value(weight), member) if star else member)
        return self.apply.keep(term("plus", *terms))

    def directions(self, line: int, content: str) -> list[Direction]:
        """One reaction, or two if it is signed."""
        key, reading = content.split(None, 1)[0], self.reading
        is_signed = reading.signed is True or reading.is_named_signed(key)
        reaction = self.reaction(line, content)
        forward = Direction(key, reaction)
        if not is_signed:
            return [forward]
        left, right = reaction.reactants, reaction.products
        signs = Directions(left, right, self.buffered, {}, reading)
        if reading.signed is True and not signs.can_be_negative(forward.law):
            return [forward]
        ahead, back = signs.signed(reaction.propensity, is_reversible=False, always=True)
        return [
            Direction(key, Reaction(left, right, propensity=ahead)),
            Direction(key, Reaction(right, left, propensity=back), is_reverse=True),
        ]

    def reaction(self, line: int, content: str) -> Reaction:
        with located(f"line {line}"):
            fields = content.split(None, 3)
            if len(fields) < 4 or not fields[0].isdecimal():
                raise ModelError(
                    f"expected a number, reactants, products and a rate: {excerpt(content)}"
                )
            left, right = (
                [self.member(index) for index in side.split(",") if index != "0"]
                for side in fields[1:3]
            )
            if len(left) > limits.MASS_ACTION_ORDER:
                raise ModelError(f"a reaction takes at most {limits.MASS_ACTION_ORDER} reactants")
            reactants, products = self.counted(left), self.counted(right)
            if law := _NAMED_LAW.fullmatch(fields[3]):
                return Reaction(reactants, products, propensity=self.named_law(left, *law.groups()))
            if sum(reactants.values()) < len(left):
                factors = self.rate(fields[3], len(left), 1), *self.falling(left)
                return Reaction(reactants, products, propensity=self.apply("times", *factors))
            # The file's constant multiplies x (x - 1) ..., and symkin's the binomial coefficient.
            symmetry = math.prod(map(math.factorial, reactants.values()))
            return Reaction(reactants, products, self.rate(fields[3], len(left), symmetry))

    def counted(self, side: list[sympy.Symbol]) -> dict[sympy.Symbol, int]:
        """A side without the fixed species that became parameters."""
        return Counter(member for member in side if member in self.reading.initial)

    def rate(self, text: str, order: int, symmetry: int) -> sympy.Expr:
        key = text, order, symmetry
        if key not in self.rates:
            units = self.apply("power", self.reading.scale, number(1 - order))
            constant = infix.parse(text, self.scope, self.reading)
            self.rates[key] = self.apply("times", constant, number(symmetry), units)
        rate = self.rates[key]
        if rate.is_Number and rate < 0 and not self.reading.signed:
            raise ModelError(f"the rate {excerpt(text)} is negative; {SIGNED_ADVICE}")
        return self.apply.keep(rate)

    def falling(self, reactants: list[sympy.Symbol]) -> list[sympy.Expr]:
        """Each reactant's count, less the copies of it that come before."""
        return [
            member - reactants[:place].count(member) * (member in self.reading.initial)
            for place, member in enumerate(reactants)
        ]

    def named_law(self, reactants: list[Any], factor: str | None, law: str, text: str) -> Any:
        """The propensity of Sat, MM or Hill, as BioNetGen's run_network defines them."""
        apply, in_units = self.apply, self.reading.in_units
        if len(reactants) < (2 if law == "MM" else 1):
            raise ModelError(f"the rate law {law} needs more reactants")
        words = text.split()
        arity = {"Sat": (1, len(reactants) + 1), "MM": (2, 2), "Hill": (3, 3)}[law]
        check_operands(law, words, *arity)
        rate, *constants = (
            as_number(value_of(infix.parse(w, self.scope, self.reading))) for w in words
        )
        amounts = [value_of(in_units(member)) for member in reactants]
        available = [value_of(in_units(count)) for count in self.falling(reactants)]
        if law == "Sat":
            above = available if constants else []
            below = [k + amount for k, amount in zip(constants, amounts, strict=False)]
        elif law == "Hill":
            bound, half = (apply("power", x, constants[1]) for x in (amounts[0], constants[0]))
            above, below = [bound, *available[1:]], [half + bound]
        else:
            # Enzyme times free / (Km + free) is the smaller root for the complex, written here
            # without the cancellation that could make it negative.
            substrate, enzyme, km = amounts[0], apply("plus", *amounts[1:]), constants[0]
            square = (substrate - km - enzyme) ** 2 + 4 * substrate * km
            above = [number(2), substrate, enzyme]
            below = [substrate + km + enzyme + apply("root", number(2), square)]
        scale = self.fixed_value(factor or "1"), self.reading.scale
        return apply.keep(
            apply("divide", apply("times", rate, *scale, *above), apply("times", *below))
        )


def _in_order(definitions: dict[str, Line], kind: str) -> Iterator[tuple[str, str, str]]:
    """The name, place and text of each definition, after those that it reads."""
    places = {name: f"line {line}: {kind} {name!r}" for name, (line, _) in definitions.items()}
    reads = {}
    for name, (_, text) in definitions.items():
        with located(places[name]):
            reads[name] = infix.names_in(text)
    for name in definition_order(reads):
        yield name, places[name], definitions[name][1]
