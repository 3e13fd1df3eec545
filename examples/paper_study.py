"""The study in Ahn, Sandu and Han, "Implicit Simulation Methods for Stochastic Chemical Kinetics".

Prints the tables for dimerization, Schlögl and ELF, and writes them and the figures to a folder.
Needs the plot extra. Each cell is also checked against the paper's, from tests/reference.py.
"""

import argparse
import runpy
import time
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import symkin as sk

CLASSIC = ["explicit", "implicit", "trapezoidal"]
FULLY_IMPLICIT = ["be-be", "tr-tr", "be-tr"]
TAYLOR = ["taylor2-1-1", "taylor2-1-0", "taylor2-0.5"]


@dataclass(frozen=True)
class System:
    time: float
    species: list[str]
    taus: list[float]
    histogram_taus: list[float]


SYSTEMS = {
    "dimerization": System(0.2, ["S1"], [8e-4, 4e-4, 2e-4, 1e-4], [2e-4]),
    "schlogl": System(4, ["X"], [0.8, 0.4, 0.2, 0.1], [0.4]),
    "elf": System(3, ["EAB", "A"], [0.04, 0.02, 0.01, 0.005], [0.04, 0.005]),
}
BIN_WIDTH = 10
# How far a mean (in molecules) and a variance (as a share) may lie from the paper's at full size.
TOLERANCES = {"dimerization": (1.5, 0.05), "schlogl": (3.5, 0.03)}
# The cells that do not reproduce; docs/mathematics.md has the figures.
SET_ASIDE = {("schlogl", "be-be", 0.8), ("schlogl", "taylor2-1-1", 0.8)}


def study(name, runs, seed, folder):
    system, model = SYSTEMS[name], getattr(sk.models, name)()
    results = {}
    table = sk.compare(
        model,
        system.time,
        system.species,
        methods=CLASSIC + FULLY_IMPLICIT + TAYLOR,
        taus=system.taus,
        runs=runs,
        bin_width=BIN_WIDTH,
        seed=seed,
        on_result=lambda result: results.update({(result.method.name, result.tau): result}),
    )
    table.to_csv(folder / f"{name}.csv", index=False)
    save(sk.simulate(model, system.time, seed=seed).plot().figure, folder / f"{name}-run.png")
    for species, rows in table.groupby("species", sort=False):
        print(f"\n{name}: {species} at t = {system.time}, {runs:,} runs a row")
        show(rows.drop(columns="species"))
        save(accuracy_figure(rows), folder / f"{name}-{species}-accuracy.png")
        for tau in system.histogram_taus:
            figure = histogram_figure(results, species, tau)
            save(figure, folder / f"{name}-{species}-histograms-{tau:g}.png")
    return table


def histogram_figure(results, species, tau):
    figure, axes = plt.subplots(
        1, 3, figsize=(14, 4), sharex=True, sharey=True, layout="constrained"
    )
    exact = results["ssa", None]
    for ax, methods in zip(axes, (CLASSIC, FULLY_IMPLICIT, TAYLOR), strict=True):
        exact.hist(species, ax=ax, color="0.8", fill=True)
        for method in methods:
            results[method, tau].hist(species, ax=ax, label=method)
    low, high = np.quantile(exact[species], [0.0005, 0.9995])
    axes[0].set_xlim(max(0, low - (high - low) / 4), high + (high - low) / 4)
    figure.suptitle(f"tau = {tau:g}")
    return figure


def accuracy_figure(rows):
    figure, axes = plt.subplots(1, 2, figsize=(12, 4.5), sharey=True, layout="constrained")
    sk.plot_comparison(rows, x="tau", ax=axes[0]).get_legend().remove()
    sk.plot_comparison(rows, x="seconds", ax=axes[1])
    return figure


def save(figure, path):
    figure.savefig(path, dpi=120)
    plt.close(figure)


def show(table):
    print(table.to_string(index=False, na_rep="", float_format="{:.6g}".format), flush=True)


def printed(name):
    reference = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests" / "reference.py"))
    rows = [
        (method, tau, *cell)
        for method, cells in reference["PAPER"][name].items()
        for tau, cell in zip(reference["PAPER_STEPS"][name], cells, strict=True)
    ]
    return pd.DataFrame(rows, columns=["method", "tau", "mean", "variance"])


def check(name, table):
    """Set each cell beside the paper's, and say whether they agree."""
    most_mean, most_variance = TOLERANCES[name]
    cells = table.merge(printed(name), on=["method", "tau"], suffixes=("", "_paper"))
    infinite = np.isinf(cells.mean_paper)
    cells["mean_gap"] = (cells["mean"] - cells.mean_paper).mask(infinite)
    cells["variance_gap"] = (cells.variance / cells.variance_paper - 1).mask(infinite)
    close = (cells.mean_gap.abs() <= most_mean) & (cells.variance_gap.abs() <= most_variance)
    agrees = (cells.unstable == infinite) & (close | infinite)
    aside = np.array(
        [(name, *cell) in SET_ASIDE for cell in zip(cells.method, cells.tau, strict=True)]
    )
    cells["verdict"] = np.select(
        [aside, ~agrees, infinite], ["set aside", "DIFFERS", "warned"], "agrees"
    )
    print(f"\n{name} against the paper: means within {most_mean}, variances {most_variance:.0%}")
    columns = "method tau mean mean_paper mean_gap variance variance_paper variance_gap verdict"
    show(cells[columns.split()].round({"mean_gap": 2, "variance_gap": 4}))
    print(f"{(agrees & ~aside).sum()} of {(~aside).sum()} cells agree")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000, help="runs for each cell")
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=Path("paper_study"), help="a folder")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)

    began = time.perf_counter()
    for name in options.systems:
        table = study(name, options.runs, options.seed, options.output)
        if name in TOLERANCES:
            check(name, table)
            if options.runs < 100_000:
                print("The tolerances are meant for 100,000 runs; with fewer, chance exceeds them.")
    print(f"\nFinished in {time.perf_counter() - began:.0f} s; the files are in {options.output}")


if __name__ == "__main__":
    main()
