"""Time the derivation and printing of every scheme of a model, each from cold caches.

The default model is the heat-shock network (28 species, 61 reactions) in $SYMKIN_TEST_DATA.
"""

import argparse
import multiprocessing
import os
import time
import warnings
from pathlib import Path

import symkin as sk

# The heat-shock file's units draw a warning, which has no bearing on its formulas.
warnings.simplefilter("ignore", sk.ModelWarning)


def measure(path, method):
    model = sk.load(path)
    marks = [time.perf_counter()]
    scheme = sk.derive(model).scheme(method)
    marks.append(time.perf_counter())
    text, _ = str(scheme), scheme.latex()
    marks.append(time.perf_counter())
    _ = scheme.firings, scheme.equations, scheme.jacobian
    marks.append(time.perf_counter())
    seconds = [end - start for start, end in zip(marks, marks[1:], strict=False)]
    return seconds, text.count("\n") + 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", type=Path, help="a file that sk.load reads")
    path = parser.parse_args().model
    if path is None:
        if not os.environ.get("SYMKIN_TEST_DATA"):
            parser.error("name a model file, or set SYMKIN_TEST_DATA")
        path = Path(os.environ["SYMKIN_TEST_DATA"], "models", "networks", "heat_shock_hsr.xml")
    model = sk.load(path)
    print(f"{path.name}: {len(model.species)} species, {len(model.reactions)} reactions; seconds")
    print(f"{'method':18}{'derive':>9}{'print':>9}{'write out':>11}{'total':>9}{'lines':>8}")
    # A new process for each scheme, so that none gains from SymPy's caches.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in (name for name, method in sk.methods.NAMES.items() if method.fixed_step):
            (derive, show, expand), lines = pool.apply(measure, (path, name))
            total = derive + show + expand
            print(f"{name:18}{derive:9.2f}{show:9.2f}{expand:11.2f}{total:9.2f}{lines:8}")


if __name__ == "__main__":
    main()
