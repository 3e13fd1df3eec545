"""Pages of formulas: headings and aligned rows, for a terminal, a document or a notebook."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import sympy

from symkin.printing.notation import Latex, Notation, tex_name, visible

TEXT_WIDTH = 100
LATEX_WIDTH = 52
# A block of LaTeX cannot break across pages, so a long one is cut by this many lines.
LATEX_BLOCK = 30
NOTEBOOK_LINES = 500
# On a screen, each list stops after this many entries.
MOST_ROWS = 100
# On a page with a limit on its rows, longer sums are cut short too.
MOST_TERMS = 30
_HEADING = r"& \textbf"


@dataclass(frozen=True)
class Row:
    """`left`, then the `right` pieces, between which lines may break, then a note in words."""

    left: str
    right: Sequence[str]
    note: str = ""
    note_is_formula: bool = False


@dataclass(frozen=True)
class Section:
    """Rows under a heading. Past `Page.most_rows` the rows are not even made."""

    heading: str
    rows: Iterable[Row]
    count: int | None = None


class Printable:
    """Something that shows as text in a terminal, and as LaTeX in a notebook or a document."""

    def _page(self, is_latex: bool, most_rows: int | None) -> str:
        raise NotImplementedError

    def latex(self) -> str:
        """The whole of it as LaTeX, which needs amsmath."""
        return _document(self._page(True, None))

    def __repr__(self) -> str:
        return self._page(False, MOST_ROWS)

    def _repr_latex_(self) -> str:
        return _notebook(self._page(True, MOST_ROWS))


class Page:
    """Lays out sections in the given notation."""

    def __init__(self, notation: Notation, most_rows: int | None = None) -> None:
        self.notation = notation
        self.most_rows = most_rows
        self.is_latex = isinstance(notation, Latex)

    def choose(self, text: str, latex: str) -> str:
        return latex if self.is_latex else text

    def words(self, text: str) -> str:
        """Prose, which may hold a user's text."""
        return self.choose(visible(text), tex_name(text))

    def equation(self, left: str, value: sympy.Expr, note: str = "") -> Row:
        hidden = len(value.args) - MOST_TERMS if self.most_rows and value.is_Add else 0
        if hidden > 0:
            value = sympy.Add(*value.args[:MOST_TERMS])
        first, *others = self.notation.pieces(value)
        others += [" + " + self.words(f"... {hidden:,} more terms")] * (hidden > 0)
        return Row(left, ["= " + first, *others], note)

    def listing(self, entries: Iterable[str], count: int) -> list[Row]:
        """Short entries, run together with commas."""
        shown = list(islice(entries, self.most_rows))
        if count > len(shown):
            shown.append(self.words(f"... and {count - len(shown):,} more"))
        comma = self.choose(", ", r", \quad ")
        return [Row("", [entry + comma for entry in shown[:-1]] + shown[-1:])] if shown else []

    def render(self, title: str, sections: Iterable[Section], legend: str = "") -> str:
        """The page; in LaTeX, one line for each row of an `aligned`."""
        filled = [(s.heading, rows) for s in sections if (rows := self._rows(s))]
        footer = (legend + self._names_set_apart()).strip()
        if self.is_latex:
            return "\n".join(self._latex_lines(title, filled, footer))
        parts = [visible(title)]
        parts += ["\n".join([f"{heading}:", *_text_lines(rows)]) for heading, rows in filled]
        return "\n\n".join([*parts, textwrap.fill(footer, TEXT_WIDTH)]).rstrip()

    def _names_set_apart(self) -> str:
        if self.notation.set_apart.isdisjoint(self.notation.taken):
            return ""
        return f" Names {self.choose('in backticks', 'underlined')} are the model's own."

    def _rows(self, section: Section) -> list[Row]:
        remaining = iter(section.rows)
        rows = list(islice(remaining, self.most_rows))
        if next(remaining, None):
            number = f"{section.count - len(rows):,} " if section.count else ""
            rows.append(Row("", [self.words(f"... and {number}more")]))
        return rows

    def _latex_lines(
        self, title: str, sections: list[tuple[str, list[Row]]], footer: str
    ) -> Iterator[str]:
        yield rf"& {tex_name(title)}"
        for heading, rows in sections:
            yield f"{_HEADING}{{{heading}}}"
            for row in rows:
                first, *others = _wrapped(row.right, LATEX_WIDTH, _printed_length)
                note = row.note if row.note_is_formula else tex_name(row.note)
                note = f" && {note}" if row.note else ""
                indent = r"\qquad {}" if row.right[0][0] in "=+-" or row.left else ""
                yield f"{row.left} & {{}}{first}{note}"
                yield from (f"& {indent}{line}" for line in others)
        # Words and $formulas$ of the legend are kept whole.
        words = re.findall(r"(?:\$[^$]*\$|\S)+ ?", footer)
        for line in _wrapped(words, LATEX_WIDTH + 10, _printed_length) if words else ():
            yield rf"& \text{{{line.strip()}}}"


def _document(lines: str) -> str:
    """A rendered LaTeX page for a document, in or out of math mode. It needs amsmath."""
    blocks: list[list[str]] = [[]]
    for row in lines.split("\n"):
        length = sum(1 + (r"\frac" in line) + line.count(r"\\") for line in blocks[-1])
        if length >= LATEX_BLOCK * 3 // 4 and not blocks[-1][-1].startswith(_HEADING):
            starts_a_formula = row.startswith(_HEADING) or not row.startswith(("&", " &"))
            if starts_a_formula or length >= LATEX_BLOCK:
                blocks.append([])
        blocks[-1].append(row)
    return "\\hfill\\break\n".join(rf"\ensuremath{{{_aligned(block)}}}" for block in blocks)


def _notebook(lines: str) -> str:
    """A rendered LaTeX page for Jupyter, cut short before a browser would struggle."""
    rows = lines.split("\n")
    if len(rows) > NOTEBOOK_LINES:
        rows[NOTEBOOK_LINES:] = [r"& \text{... print() shows the rest}"]
    return f"$${_aligned(rows)}$$"


def _aligned(rows: list[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _printed_length(tex: str) -> int:
    letters = re.sub(r"\\(mathrm|text|left|right|Big[lr]|t?frac|underline)|\\\W|[{}_^$]", "", tex)
    return len(re.sub(r"\\[a-zA-Z]+", "x", letters).replace("  ", ""))


def _wrapped(pieces: Sequence[str], width: int, length: Callable[[str], int]) -> list[str]:
    lines, used = [""], 0
    for piece in pieces:
        if used and used + length(piece) > width:
            lines.append("")
            used = 0
        lines[-1] += piece
        used += length(piece)
    return lines


def _text_lines(rows: list[Row]) -> Iterator[str]:
    margin = max((len(row.left) for row in rows if len(row.left) < TEXT_WIDTH // 2), default=0)
    gap = " " * bool(margin)
    room = TEXT_WIDTH - 3 - margin - min(max(len(row.note) + 4 for row in rows), 26)
    wrapped = [_wrapped(row.right, room, len) for row in rows]
    column = min(room, max(len(lines[0]) for lines in wrapped))
    for row, (first, *others) in zip(rows, wrapped, strict=True):
        note = f"   {visible(row.note)}" if row.note else ""
        yield f"  {row.left:{margin}}{gap}{first:{column}}{note}".rstrip()
        indent = margin + 7 if margin else 2
        yield from (" " * indent + line.strip() for line in others)
