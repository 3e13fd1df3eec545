"""The transformations of the tree, and the boundary between kernel and stepper."""

import math

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.codegen import printer, tree
from symkin.codegen.loops import as_loops
from symkin.codegen.lowering import Lowering, Stage

A, B = sk.species("A B")
k, h = sk.parameters("k h")
MODEL = sk.Model([], {A: 7, B: 3}, {k: 0.3, h: 1.7})


def value_of(node, places):
    """In plain Python, from the tree."""
    parts = [] if tree.is_leaf(node) else [value_of(part, places) for part in node.parts]
    match node.kind:
        case tree.Kind.NUMBER:
            return node.value
        case tree.Kind.PLACE:
            return places[printer.code(node)]
        case tree.Kind.CALL:
            return {"whole_power": pow, "vpow": pow, "vexp": math.exp}[node.name](*parts)
    operations = {"SUM": sum, "PRODUCT": math.prod, "NEGATIVE": lambda p: -p[0]}
    return operations.get(node.kind.name, lambda p: 1 / p[0])(parts)


@pytest.mark.parametrize(
    "law",
    [k * h * A / (h + k + B), -A / (3 * k) - (B - h) ** 2, A**h * sympy.exp(-k / h) - k - h - B],
)
def test_hoisting_keeps_the_value_and_leaves_no_parameter_behind(law):
    lowering = Lowering(MODEL)
    node = lowering.alone(law)
    places = {"b.x[0]": 7, "b.x[1]": 3, "b.p[0]": 0.3, "b.p[1]": 1.7}
    for target, value in (statement.parts for statement in lowering.take(Stage.RUN)):
        places[printer.code(target)] = value_of(value, places)
    assert "b.p[0]" not in printer.code(node)
    assert value_of(node, places) == pytest.approx(float(law.subs({A: 7, B: 3, k: 0.3, h: 1.7})))


def test_loops_run_each_line_after_those_that_it_reads():
    weights = np.random.default_rng(1).integers(1, 5, (400, 6)).tolist()
    # Each of 400 sums reads the six before it.
    statements = [
        tree.assign(
            tree.place("v", i + 6),
            tree.weighted_sum((n * (-1) ** e, tree.place("v", i + e)) for e, n in enumerate(row)),
        )
        for i, row in enumerate(weights)
    ]
    expected = [1] * 6
    for row in weights:
        expected.append(sum(n * (-1) ** e * expected[e - 6] for e, n in enumerate(row)) % 101)
    program, v = as_loops(statements), [1] * 6 + [None] * 400
    assert any(loop.times > 1 for loop in program.loops)
    for loop in program.loops:
        for row in range(loop.times):
            indices = iter(program.indices[loop.first_index + row * loop.indices :])
            numbers = iter(program.numbers[loop.first_number + row * loop.numbers :])

            def filled(leaf, indices=indices, numbers=numbers):
                if leaf.name == "n":
                    return tree.number(next(numbers))
                return tree.place("v", next(indices)) if leaf.parts else leaf

            line = tree.with_leaves(loop.line, filled) if loop.times > 1 else loop.line
            target, value = line.parts
            reads = {printer.code(p): v[p.parts[0].value] for p in tree.leaves(value) if p.parts}
            before = v[target.parts[0].value] if line.kind is tree.Kind.INCREASE else 0
            v[target.parts[0].value] = (before + value_of(value, reads)) % 101
    assert v == expected


@pytest.mark.parametrize("method", ["ssa", "tr-tr", "adaptive"])
def test_all_that_depends_on_the_model_comes_first(method):
    """Past the kernel and the sizes of the state, two models of one kind have the same text."""
    sources = [sk.generate(model, method) for model in (sk.models.dimerization(), sk.models.elf())]
    assert "b.a[1] = b.c[0] * b.x[0] * (b.x[0] - 1.0)  # 2 S1 -> S2" in sources[0][:1500]
    first, second = (source.partition("# ==== The run loop")[2] for source in sources)
    assert first and first == second
