"""Formulas in plain text and in LaTeX, with factors and terms in the order a person writes them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from symkin.reserved import Reserved, time

# A user's symbol with one of these names is set apart from ours wherever it is printed.
OUR_NAMES = frozenset({"t", "tau", "τ", "pi", "π"})
# The symbols and numbers in a sum that is worth breaking across lines.
_LONG_SUM = 10

_TEX_CHARACTERS = {
    **{character: "\\" + character for character in "_%&#${} "},
    **{character: "{" + character + "}" for character in "()[]!?.,:;+*/=<>|@"},
    **{character: rf"\text{{{character}}}" for character in "-'`\""},
    "~": r"{\sim}",
    "^": r"{\wedge}",
    "\\": r"{\backslash}",
}
_TEX_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
_TEX_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c",
        ("grave", "acute", "hat", "tilde", "bar", "breve", "dot", "ddot", "mathring", "check"),
        strict=True,
    )
)


def visible(text: str) -> str:
    """The text with control characters spelt out, so that it cannot disturb a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def signed(term: str) -> str:
    """A printed term as it follows another in a sum."""
    return f"- {term[1:]}" if term[0] == "-" else f"+ {term}"


def _size(expression: sympy.Expr) -> int:
    return sum(map(_size, expression.args)) or 1


def tex_name(text: str) -> str:
    """Any text as upright letters in math mode, in ASCII that pdflatex and MathJax both take."""
    return r"\mathrm{" + "".join(map(_tex_character, text)) + "}"


def _tex_character(character: str) -> str:
    if character.isascii() and character.isalnum():
        return character
    if character in _TEX_CHARACTERS:
        return _TEX_CHARACTERS[character]
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if len(marks) == 1 and marks[0] in _TEX_ACCENTS:
        return rf"\{_TEX_ACCENTS[marks[0]]}{{{_tex_character(letter)}}}"
    title = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    greek = title.rpartition(" ")[2]
    if title == f"GREEK SMALL LETTER {greek}" and greek.lower() in greek_letters_set - {"omicron"}:
        return rf"{{\{greek.lower()}}}"
    if title == f"GREEK CAPITAL LETTER {greek}" and greek.title() in _TEX_CAPITALS:
        return rf"{{\{greek.title()}}}"
    return rf"\langle U{{+}}{ord(character):04X}\rangle "


class Notation(Printer):
    """What text and LaTeX share. `species` are written after parameters, and `taken` set apart."""

    times: str
    brackets: tuple[str, str]
    # Brackets that may open on one line and close on another.
    loose_brackets: tuple[str, str]

    def __init__(self, species: Collection[sympy.Symbol], taken: Iterable[str] = ()) -> None:
        super().__init__()
        self.species = species
        self.taken = OUR_NAMES.union(taken)
        self.set_apart: set[str] = set()
        self._draws: dict[sympy.Expr, int] = {}

    def __call__(self, expression: Any) -> str:
        return self._print(expression)

    def draw_number(self, draw: sympy.Expr) -> int:
        """A mark that tells two draws that look alike from one draw that is read twice."""
        return self._draws.setdefault(draw, len(self._draws) + 1)

    def pieces(self, expression: sympy.Expr) -> list[str]:
        """The formula, cut where a line may break: before the terms of its long sums."""
        if expression.is_Add:
            first, *others = map(self.pieces, self._terms(expression))
            return first + [p for term in others for p in (" " + signed(term[0]), *term[1:])]
        factors = list(sympy.Mul.make_args(expression))
        longest = max((f for f in factors if f.is_Add), key=_size, default=None)
        if longest is None or _size(longest) < _LONG_SUM:
            return [self(expression)]
        factors.remove(longest)
        lead = self._product(factors)
        lead = lead[:-1] if lead in ("1", "-1") else lead + self.times
        *middle, last = self.pieces(longest)
        return [lead + self.loose_brackets[0], *middle, last + self.loose_brackets[1]]

    def rank(self, symbol: sympy.Symbol) -> tuple[Any, ...]:
        """Where a symbol stands in a product."""
        kind = 3 if symbol == time else 2 if symbol in self.species else 1
        digits_as_numbers = re.sub(r"[0-9]+", lambda n: n[0].zfill(12), symbol.name)
        return kind, digits_as_numbers

    def _terms(self, total: sympy.Expr) -> list[sympy.Expr]:
        def order(term: sympy.Expr) -> Any:
            ranks = sorted(map(self.rank, term.free_symbols), reverse=True)
            degree = term.as_coeff_Mul()[1].as_base_exp()[1]
            return term != time, not ranks, ranks, -degree if degree.is_Number else 0

        terms = sorted(total.args, key=order)
        if len(terms) == 2 and [t.as_coeff_Mul()[0] < 0 for t in terms] == [True, False]:
            terms.reverse()
        return terms

    def _print_Add(self, total: sympy.Expr, order: Any = None) -> str:
        first, *others = map(self, self._terms(total))
        return " ".join([first, *map(signed, others)])

    def _print_Mul(self, product: sympy.Expr) -> str:
        return self._product(product.args)

    def _product(self, factors: Iterable[sympy.Expr]) -> str:
        def order(factor: sympy.Expr) -> Any:
            offset = factor.as_coeff_Add()[0]
            return max(map(self.rank, factor.free_symbols), default=()), abs(offset), factor.is_Add

        numbers, above, below, sign = [], [], [], ""
        for factor in factors:
            if factor.is_Number:
                sign = ("" if sign else "-") if factor < 0 else sign
                numbers += [abs(factor)] * (abs(factor) != 1)
            elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append((factor.base, -factor.exp))
            else:
                above.append(factor)
        top = [*map(self, numbers), *(self._factor(f) for f in sorted(above, key=order))]
        below.sort(key=lambda power: order(power[0]))
        bottom = [self._factor(b) if n == 1 else self._power(b, n) for b, n in below]
        return sign + self.quotient(top or ["1"], bottom)

    def _factor(self, factor: sympy.Expr) -> str:
        text = self(factor)
        return text.join(self.brackets) if factor.is_Add or text[0] == "-" else text

    def _print_Pow(self, power: sympy.Expr, rational: bool = False) -> str:
        if power.exp.is_Rational and power.exp < 0:
            return self._product([power])
        return self._power(power.base, power.exp)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        if exponent == sympy.S.Half:
            return self.root(self(base))
        is_bare = base.is_Symbol or (base.is_Integer and base >= 0)
        return self.raised(self(base) if is_bare else self(base).join(self.brackets), exponent)

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return self.ours(symbol) if isinstance(symbol, Reserved) else self.name(symbol.name)

    def _print_Quantity(self, symbol: sympy.Symbol) -> str:
        # SymPy picks printers by the class's name, and has a Quantity of its own.
        return self.ours(symbol)

    def ours(self, symbol: sympy.Symbol) -> str:
        """One of symkin's own symbols."""
        return symbol.name

    def name(self, name: str) -> str:
        """A user's name."""
        raise NotImplementedError

    def quotient(self, top: list[str], bottom: list[str]) -> str:
        raise NotImplementedError

    def root(self, radicand: str) -> str:
        raise NotImplementedError

    def raised(self, base: str, exponent: sympy.Expr) -> str:
        raise NotImplementedError


class Text(Notation, StrPrinter):
    """Python's syntax. A name that could be misread is put in backticks."""

    times = "*"
    brackets = loose_brackets = "(", ")"

    def name(self, name: str) -> str:
        if name.isidentifier() and name not in self.taken:
            return name
        self.set_apart.add(name)
        return f"`{visible(name)}`"

    def quotient(self, top: list[str], bottom: list[str]) -> str:
        return "/".join(["*".join(top), *bottom])

    def root(self, radicand: str) -> str:
        return f"sqrt({radicand})"

    def raised(self, base: str, exponent: sympy.Expr) -> str:
        is_bare = exponent.is_Symbol or exponent.is_Integer
        return f"{base}**{self(exponent) if is_bare else f'({self(exponent)})'}"

    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number)).removesuffix(".0")

    def _print_Exp1(self, number: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        choices = [
            self(value) if when is sympy.true else f"{self(value)} if {self(when)}"
            for value, when in cases.args
        ]
        return f"({' else '.join(choices)})"

    def _print_Relational(self, relation: Any) -> str:
        return f"{self(relation.lhs)} {relation.rel_op} {self(relation.rhs)}"

    def _print_And(self, condition: sympy.Basic) -> str:
        return f"({' and '.join(map(self, condition.args))})"

    def _print_Or(self, condition: sympy.Basic) -> str:
        return f"({' or '.join(map(self, condition.args))})"

    def _print_Not(self, condition: sympy.Basic) -> str:
        return f"(not {self(condition.args[0])})"


class Latex(Notation, LatexPrinter):
    """Users' names are upright text, and ours italic. One that could be misread is underlined."""

    times = r" \, "
    brackets = r"\left(", r"\right)"
    loose_brackets = r"\Bigl(", r"\Bigr)"

    def name(self, name: str) -> str:
        if name in self.taken or re.search(r"^[0-9]|[-+*/=<>' ]", name):
            self.set_apart.add(name)
            return rf"\underline{{{tex_name(name)}}}"
        return tex_name(name)

    def quotient(self, top: list[str], bottom: list[str]) -> str:
        def joined(factors: list[str]) -> str:
            if len(factors) == 1 and bottom and _is_one_bracket(factors[0]):
                return factors[0].removeprefix(r"\left(").removesuffix(r"\right)")
            first, *others = factors
            return first + "".join(
                (r" \cdot " if f[0].isdigit() else self.times) + f for f in others
            )

        if not bottom:
            return joined(top)
        lead = top.pop(0) + self.times if len(top) > 1 and top[0].startswith(r"\tfrac") else ""
        return rf"{lead}\frac{{{joined(top)}}}{{{joined(bottom)}}}"

    def root(self, radicand: str) -> str:
        return rf"\sqrt{{{radicand}}}"

    def raised(self, base: str, exponent: sympy.Expr) -> str:
        base = base.join(self.brackets) if base.startswith(r"\frac") else base
        return f"{{{base}}}^{{{exponent if exponent.is_Rational else self(exponent)}}}"

    def _print_Rational(self, number: sympy.Rational) -> str:
        if number.q == 1:
            return str(number.p)
        return "-" * (number.p < 0) + rf"\tfrac{{{abs(number.p)}}}{{{number.q}}}"

    def _print_Float(self, number: sympy.Float) -> str:
        digits, _, power = repr(float(number)).removesuffix(".0").partition("e")
        return rf"{digits} \times 10^{{{int(power)}}}" if power else digits


def _is_one_bracket(tex: str) -> bool:
    return tex.startswith(r"\left(") and tex.endswith(r"\right)")
