"""How often a genetic switch flips: by the master equation, and by counting exact runs.

Two proteins each repress the other. Time is in their lifetimes. Needs the plot and solve extras.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=1000, help="runs for each strength")
parser.add_argument("--output", default="genetic_switch.png")
options = parser.parse_args()

U, V = sk.species("U V")
strength = sk.parameters("strength")
switch = sk.Model(
    [
        sk.Reaction(0, U, propensity=strength / (1 + (V / 8) ** 2)),
        sk.Reaction(0, V, propensity=strength / (1 + (U / 8) ** 2)),
        sk.Reaction(U, 0, rate=1),
        sk.Reaction(V, 0, rate=1),
    ],
    initial={U: strength, V: 0},
    parameters={strength: 30},
)
# Well into the other state: a run that only draws level falls back half of the time.
flipped = strength / 2 <= V - U

solved = sk.first_passage(switch, flipped, [1], parameters={strength: range(20, 65, 5)})
# Runs give a mean only once all have flipped, and each stops when it has.
weak = {strength: [20, 30, 40]}
counted = sk.first_passage(
    switch, flipped, [1e9], method="ssa", parameters=weak, runs=options.runs, seed=1
)
for mean, error in zip(counted.mean_time, counted.mean_time_error, strict=True):
    exact = solved.mean_time.sel(strength=mean["strength"])
    print(
        f"strength {mean['strength']:g}: a flip every {exact:.1f} lifetimes by the master "
        f"equation, and {mean:.1f} +- {error:.1f} by runs"
    )
print(f"strength 60: every {solved.mean_time[-1]:.3g}, by the master equation alone")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
sk.simulate(switch, np.linspace(0, 1500, 751), seed=1).plot(ax=left)
left.set(title="one cell, at strength 30", ylim=(0, 60))
left.legend(ncols=2, loc="upper right", frameon=False)
right.semilogy(solved.mean_time["strength"], solved.mean_time, label="master equation")
right.errorbar(
    weak[strength],
    counted.mean_time,
    2 * counted.mean_time_error,
    fmt="o",
    label=f"{options.runs:,} exact runs",
)
right.set(xlabel="strength of the promoters", ylabel="mean time to a flip")
right.legend(frameon=False)
figure.savefig(options.output)
print(f"Wrote {options.output}")
