"""Time sk.load, and show that its time and memory grow in step with the model.

Each file is loaded in a fresh process. The published network fceri_gamma2 (58,276 reactions) is
read from $SYMKIN_TEST_DATA; the others are made up here, at two sizes.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import symkin as sk


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure(path):
    if path.suffix == ".xml":
        import libsbml  # noqa: F401 (its import is no part of the growth)
    before, began = peak_megabytes(), time.perf_counter()
    model = sk.load(path)
    return len(model.reactions), time.perf_counter() - began, peak_megabytes(), before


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


def in_fresh_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def report(path):
    reactions, seconds, peak, before = in_fresh_process(measure, path)
    print(
        f"{path.name:20} {reactions:8,} reactions {seconds:6.2f} s, "
        f"peak {peak:4.0f} MB, of which the load {peak - before:4.0f} MB"
    )
    return seconds, peak - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reactions", type=int, default=10_000, help="in the smaller .net file")
    smaller = parser.parse_args().reactions
    if folder := os.environ.get("SYMKIN_TEST_DATA"):
        report(Path(folder, "models", "networks", "fceri_gamma2.net.gz"))
    for suffix, size in ((".net", smaller), (".xml", smaller // 5)):
        figures = []
        for reactions in (size, 10 * size):
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch, f"made-up{suffix}")
                in_fresh_process(write_network, path, reactions)
                figures.append(report(path))
        seconds, memory = (large / max(small, 1e-9) for small, large in zip(*figures, strict=True))
        print(f"ten times the model: {seconds:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
