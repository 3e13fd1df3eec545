"""A cell grows to twice its volume, and then divides its molecules at random.

Needs the plot extra.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="growing_cell.png")
options = parser.parse_args()

protein = sk.species("protein")
volume, growth = sk.parameters("volume growth")
halves = {volume: volume / 2, protein: sk.random.binomial(protein, 0.5)}
cell = sk.Model(
    [sk.Reaction(0, protein, rate=200 * volume)],
    initial={protein: 0},
    parameters={volume: 1, growth: np.log(2)},
    derivatives={volume: growth * volume},
    events=[sk.Event(volume >= 2, halves, name="division")],
    observables={"concentration": protein / volume},
)
result = sk.simulate(cell, np.linspace(0, 7.5, 750), runs=1000, seed=1)
print(f"At the end the mean concentration is {result['concentration'][:, -1].mean().item():.1f}.")

figure, axes = plt.subplots(3, sharex=True, figsize=(8, 6), layout="constrained")
for ax, name in zip(axes, ["volume", "protein", "concentration"], strict=True):
    ax.plot(result.times, result[name][:3].T, linewidth=1)
    ax.set_ylabel(name)
axes[0].set_title("Three lineages")
axes[-1].set_xlabel("time")
figure.savefig(options.output)
print(f"Wrote {options.output}")
