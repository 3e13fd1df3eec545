"""One routine for many events or reactions, since compile time grows with each line."""

from collections import Counter
from collections.abc import Sequence

from symkin.codegen import tree
from symkin.codegen.kernel.network import Rows
from symkin.codegen.tree import Node


class Cases:
    """Many short routines as one, in which those that differ only in places and numbers share code.

    Case c runs `bodies[body[c]]`, with its own rows of `indices` and `numbers`.
    """

    def __init__(self, cases: Sequence[Sequence[Node]]) -> None:
        blocks = [tree.call("", *statements) for statements in cases]
        shapes = [tree.shape(tree.call("", *map(_without_note, lines))) for lines in cases]
        uses = Counter(shapes)
        # A body that serves one case keeps its numbers, for the compiler to fold.
        forms = [s if uses[s] > 1 else block for s, block in zip(shapes, blocks, strict=True)]
        numbering = {form: n for n, form in enumerate(dict.fromkeys(forms))}
        self.bodies = [form.parts for form in numbering]
        self.body = [numbering[form] for form in forms]
        self.indices, self.numbers = map(Rows, zip(*map(tree.rows, blocks), strict=True))


def _without_note(line: Node) -> Node:
    return line._replace(name="") if line.kind is tree.Kind.SET else line
