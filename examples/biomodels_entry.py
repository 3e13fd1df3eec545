"""A BioModels entry: load its SBML file, and set stochastic runs beside its rate equations.

For the repressilator, download BIOMD0000000012_url.xml from
https://www.ebi.ac.uk/biomodels/BIOMD0000000012 and pass it with --until 600 --species PX.
Needs the plot, sbml and solve extras.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", type=Path, help="the entry's SBML file or COMBINE archive")
parser.add_argument("--until", type=float, required=True, help="the end, in the file's time unit")
parser.add_argument("--species", help="the one to plot; by default the first that changes")
parser.add_argument("--counts-per-unit", type=float, help="molecules in the file's unit of amount")
parser.add_argument("--runs", type=int, default=500)
parser.add_argument("--output", default="biomodels_entry.png")
options = parser.parse_args()

try:
    model = sk.load(options.path, counts_per_unit=options.counts_per_unit)
except (OSError, sk.ModelError) as error:
    parser.exit(1, f"{error}\n")
print(model, end="\n\n")
name = options.species or next(s.name for s in model.species if s not in model.constant)

# Most entries are curated as rate equations, so these should give the curve on the entry's page.
equations = sk.solve(model, options.until, record=name)
few = sk.simulate(model, options.until, runs=3, seed=1, record=name)
many = sk.simulate(model, options.until, runs=options.runs, seed=1, record=name)
final = many[name].isel(time=-1)
print(f"{name} at the end: {equations[name][-1]:.1f} by the rate equations")
print(f"In {many.runs} runs: mean {final.mean():.1f}, standard deviation {final.std():.1f}")

figure, axes = plt.subplots(1, 2, figsize=(9, 2.8), sharey=True, layout="constrained")
for ax, runs in zip(axes, [few, many], strict=True):
    runs.plot(ax=ax)
    ax.plot(equations.times, equations[name], "k--", linewidth=1, label="rate equations")
axes[-1].legend()
figure.savefig(options.output)
print(f"Wrote {options.output}")
