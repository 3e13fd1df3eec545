"""Speeding up a stiff model: time two faster methods, and check each against the exact SSA.

Needs the plot extra.
"""

import argparse

import matplotlib.pyplot as plt

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=5000, help="runs of each method")
parser.add_argument("--output", default="stiff_model.png")
options = parser.parse_args()

model, end, species = sk.models.dimerization(), 0.2, "S1"

# Where the firings go: a pair that only undo each other is what the faster methods spare.
print(sk.trace(model, end / 100, seed=1)["cause"].value_counts(), end="\n\n")
print(f"The fastest mode relaxes in {1 / sk.stiffness(model):.1g}, of a run of {end}.\n")

results = []
table = sk.compare(
    model,
    end,
    species,
    methods=["adaptive", "tr-tr"],
    taus=[8e-4],
    runs=options.runs,
    bin_width=5,
    seed=1,
    on_result=results.append,
)
table["speedup"] = table.seconds[0] / table.seconds
print(table[["method", "mean", "variance", "speedup"]].round(1).to_string(index=False))

figure, ax = plt.subplots(figsize=(7, 2.8), layout="constrained")
exact, *faster = results
exact.hist(species, ax=ax, bin_width=5, color="0.8", fill=True, label="ssa")
for result in faster:
    result.hist(species, ax=ax, label=result.method.name)
figure.savefig(options.output)
print(f"Wrote {options.output}")
