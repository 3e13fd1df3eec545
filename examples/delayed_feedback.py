"""A protein that represses its own gene oscillates, if making it takes long enough.

Needs the plot extra.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="delayed_feedback.png")
options = parser.parse_args()

protein, delay = sk.species("protein"), sk.parameters("delay")
model = sk.Model(
    [
        sk.Reaction(0, protein, propensity=300 / (1 + (protein / 50) ** 4), delay=delay),
        sk.Reaction(protein, 0, rate=1),
    ],
    initial={protein: 0},
    parameters={delay: 3},
)
times = np.linspace(0, 60, 601)
result = sk.simulate(model, times, runs=3, seed=1, parameters={delay: [0.2, 3]})

figure, axes = plt.subplots(2, sharex=True, sharey=True, figsize=(8, 5), layout="constrained")
for ax, counts in zip(axes, result[protein], strict=True):
    counts.plot.line(x="time", ax=ax, add_legend=False, linewidth=1)
    late = counts.sel(time=slice(20, None))
    print(f"delay {counts.delay.item():g}: the count swings by {late.std().item():.0f} molecules")
figure.savefig(options.output)
print(f"Wrote {options.output}")
