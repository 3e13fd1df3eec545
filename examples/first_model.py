"""A gene that represses itself: declare it, simulate it exactly, and plot it.

Needs the plot extra.
"""

import argparse

import matplotlib.pyplot as plt

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=10_000)
parser.add_argument("--output", default="first_model.png")
options = parser.parse_args()

mRNA, protein = sk.species("mRNA protein")
transcribe, translate, K = sk.parameters("transcribe translate K")
model = sk.Model(
    [
        sk.Reaction(0, mRNA, propensity=transcribe / (1 + (protein / K) ** 2)),
        sk.Reaction(mRNA, mRNA + protein, rate=translate),
        sk.Reaction(mRNA, 0, rate=1),
        sk.Reaction(protein, 0, rate=0.2),
    ],
    initial={mRNA: 0, protein: 0},
    parameters={transcribe: 20, translate: 4, K: 100},
    name="gene",
)
print(model, end="\n\n")

few = sk.simulate(model, 30, runs=3, seed=1)
many = sk.simulate(model, 30, runs=options.runs, seed=1)
# New values reuse the compiled stepper, and a list of them sweeps.
swept = sk.simulate(model, [30], runs=options.runs, seed=1, parameters={K: [30, 100, 300]})
print(swept.mean().to_dataframe())

figure, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
few.plot(ax=axes[0])
many.plot(ax=axes[1])
swept.hist(protein, ax=axes[2])
figure.savefig(options.output)
print(f"\nWrote {options.output}")
