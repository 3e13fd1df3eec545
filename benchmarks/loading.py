"""Time sk.load, and show that its time and memory grow in step with the model.

Each file is loaded in a fresh process. The published network fceri_gamma2 (58,276 reactions) is
read from $SYMKIN_TEST_DATA; the others are made up here, at two sizes.
"""

import argparse
import tempfile
from pathlib import Path

from cases import CASES
from measuring import in_new_process, peak_bytes, seconds

import symkin as sk


def measure(path):
    if path.suffix == ".xml":
        import libsbml  # noqa: F401 (its import is no part of the growth)
    before = peak_bytes()
    taken, model = seconds(sk.load, path)
    return len(model.reactions), taken, peak_bytes() / 1e6, before / 1e6


def write_network(path, reactions):
    """Bindings among a fifth as many species, with a rate constant for every ten reactions."""
    species, rates = reactions // 5, reactions // 10
    lines = (
        f"{j % species + 1},{j * 7 % species + 1} {j * 13 % species + 1} k{j % rates}"
        for j in range(reactions)
    )
    blocks = {
        "parameters": (f"k{index} 0.5" for index in range(rates)),
        "species": (f"S{index} 10" for index in range(species)),
        "reactions": lines,
        "groups": ["total " + ",".join(str(index + 1) for index in range(species))],
    }
    with path.with_suffix(".net").open("w") as file:
        for name, entries in blocks.items():
            numbered = (f"{number} {entry}\n" for number, entry in enumerate(entries, 1))
            file.writelines([f"begin {name}\n", *numbered, f"end {name}\n"])
    if path.suffix == ".xml":
        sk.write_sbml(sk.load(path.with_suffix(".net")), path)


def report(path):
    reactions, taken, peak, before = in_new_process(measure, path)
    print(
        f"{path.name:20} {reactions:8,} reactions {taken:6.2f} s, "
        f"peak {peak:4.0f} MB, of which the load {peak - before:4.0f} MB"
    )
    return taken, peak - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reactions", type=int, default=10_000, help="in the smaller .net file")
    smaller = parser.parse_args().reactions
    if CASES["fceri_gamma2"].at_hand:
        report(CASES["fceri_gamma2"].path)
    for suffix, size in ((".net", smaller), (".xml", smaller // 5)):
        figures = []
        for reactions in (size, 10 * size):
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch, f"made-up{suffix}")
                in_new_process(write_network, path, reactions)
                figures.append(report(path))
        time, memory = (large / max(small, 1e-9) for small, large in zip(*figures, strict=True))
        print(f"ten times the model: {time:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
