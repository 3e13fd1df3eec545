"""Compare the BioModels entries that have rate rules with RoadRunner, and sample them.

The files are read from $SYMKIN_TEST_DATA/models/awkward, loaded as their messages advise.
"gap" is the largest difference between sk.solve and RoadRunner in any species or variable under a
rate rule, as a share of its range. "runs" is the same for the mean of sk.simulate, against solve.
For that, a source that the rate equations take below zero is made constant, as a warning advises.
"""

import gzip
import sys
import warnings
from pathlib import Path

import numpy as np
import roadrunner
from cases import test_data

import symkin as sk

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.formats.test_awkward import load_as_advised  # noqa: E402

TIMES = np.linspace(0, 100, 101)  # past the first cycles, pulses or doses of each entry
RUNS = 8
ENTRIES = 6, 47, 119, 234


def loaded(path):
    """The model, and the molecules in the file's unit of amount."""
    used = {}

    def load(source, **options):
        used.update(options)
        return sk.load(source, **options)

    return load_as_advised(load, path), used.get("counts_per_unit", 1)


def peer_paths(path, model, scale):
    peer = roadrunner.RoadRunner(gzip.decompress(path.read_bytes()).decode())
    species = {*peer.model.getFloatingSpeciesIds(), *peer.model.getBoundarySpeciesIds()}
    for member in model.species:  # symkin starts from whole counts.
        peer[member.name] = model.initial[member] / scale
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-14
    peer.integrator.maximum_num_steps = 10**6
    names = [each.name for each in (*model.dynamic, *model.derivatives)]
    table = peer.simulate(times=list(TIMES), selections=names)
    return {name: table[name] * (scale if name in species else 1) for name in names}


def gap(found, right):
    ranges = {name: np.ptp(path) or np.abs(path).max() or 1 for name, path in right.items()}
    return max(np.abs(found[name] - path).max() / ranges[name] for name, path in right.items())


def main():
    if not test_data():
        sys.exit("set SYMKIN_TEST_DATA")
    warnings.simplefilter("ignore", sk.ModelWarning)
    folder = test_data() / "models" / "awkward"
    for file in (f"BIOMD{entry:010}.xml.gz" for entry in ENTRIES):
        model, scale = loaded(folder / file)
        theirs = peer_paths(folder / file, model, scale)
        solution = sk.solve(model, TIMES, progress=False)
        ours = {name: solution[name].values for name in theirs}
        print(f"{file}  counts_per_unit {scale:<8g} gap {gap(ours, theirs):.1e}", end="  ")
        sources = [member for member in model.dynamic if ours[member.name].min() < -1]
        model = model.replace(constant=[*model.constant, *sources])
        ours = {name: path for name, path in ours.items() if name not in map(str, sources)}
        result = sk.simulate(model, TIMES, runs=RUNS, seed=1, progress=False)
        means = {name: result[name].mean("run").values for name in ours}
        print(f"runs {gap(means, ours):.1e}", *(f"({member} constant)" for member in sources))


if __name__ == "__main__":
    main()
