"""The tutorial (docs/tutorial.md): a gene that switches on and off, simulated and then checked.

Needs the plot and solve extras. Writes gene_runs.png and gene_checked.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import symkin as sk

off, on, mRNA = sk.species("off on mRNA")
switch, transcribe = sk.parameters("switch transcribe")
gene = sk.Model(
    [
        *sk.reversible(off, on, switch, switch),
        sk.Reaction(on, on + mRNA, rate=transcribe),
        sk.Reaction(mRNA, 0, rate=1),
    ],
    initial={off: 1, on: 0, mRNA: 0},
    parameters={switch: 0.25, transcribe: 40},
)
print(gene)

one = sk.simulate(gene, np.linspace(0, 60, 601), seed=1)
many = sk.simulate(gene, 30, runs=10_000, seed=1)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), layout="constrained")
one.plot(mRNA, ax=left)
many.hist(mRNA, ax=right, bin_width=1, fill=True)
figure.savefig("gene_runs.png")

final = many[mRNA].sel(time=30)
mean, error = final.mean().item(), final.std().item() / many.runs**0.5
print(f"mean {mean:.2f} +- {error:.2f}")

speeds = {switch: [0.25, 1, 10]}
swept = sk.simulate(gene, [30], runs=10_000, seed=1, parameters=speeds)
print(swept.var()["mRNA"].sel(time=30).to_pandas())

assert abs(mean - 20) < 4 * error

exact = sk.solve(gene, [30], method="master", parameters=speeds)
print(exact.var()["mRNA"].sel(time=30).to_pandas())

figure, ax = plt.subplots(figsize=(9, 2.8), layout="constrained")
swept.hist(mRNA, ax=ax, bin_width=1, fill=True, alpha=0.5)
exact.hist(mRNA, ax=ax, color="black", linewidth=0.8)
figure.savefig("gene_checked.png")
