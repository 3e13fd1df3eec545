"""A bursty gene in a dividing cell: protein comes in bursts, and each division halves it at random.

Time is in cell cycles. Needs the plot extra.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=10_000)
parser.add_argument("--output", default="dividing_cells.png")
options = parser.parse_args()

protein, rate = sk.species("protein"), sk.parameters("rate")
burst = sk.random.geometric(0.1) - 1  # 0, 1, 2, ... with the mean 9
cells = sk.Model(
    [sk.Reaction(0, {protein: burst}, rate, name="burst")],
    initial={protein: 0},
    parameters={rate: sk.random.lognormal(1, 0.3)},  # each lineage has its own
    events=[sk.Event(sk.every(1), {protein: sk.random.binomial(protein, 0.5)}, name="division")],
)
lineage = sk.simulate(cells, np.linspace(0, 10, 1001), seed=1)
# An output at the instant of a division follows it.
grown = sk.simulate(cells, [19.999, 20], runs=options.runs, seed=1)
newborn = grown[protein].sel(time=20)
print(f"Newborn cells: mean {newborn.mean():.1f} molecules, variance {newborn.var():.0f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), layout="constrained")
lineage.plot(ax=left)
grown.hist(protein, time=20, ax=right, bin_width=4, label="newborn")
grown.hist(protein, time=19.999, ax=right, label="about to divide")
right.set(xlabel="molecules", xlim=(0, 180))
figure.savefig(options.output)
print(f"Wrote {options.output}")
