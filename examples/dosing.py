"""A dosing protocol: does the same amount of a drug cure more often in many doses, or in few?

Time is in days. Needs the plot extra.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import sympy

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=2000, help="runs for each protocol")
parser.add_argument("--output", default="dosing.png")
options = parser.parse_args()

cells = sk.species("cells")
period, daily, peak, dosed_at = sk.parameters("period daily peak dosed_at")
# The drug is too abundant to count, so it is a formula: what is left of the last peak.
drug = peak * sympy.exp(-1.5 * (sk.time - dosed_at))
dose = sk.Event(sk.every(period, first=0), {peak: drug + daily * period, dosed_at: sk.time})
infection = sk.Model(
    [
        sk.Reaction(cells, 2 * cells, rate=1),
        sk.Reaction(cells, 0, propensity=2.2 * drug / (1 + drug) * cells),
    ],
    initial={cells: 100},
    parameters={period: 1, daily: 3, peak: 0, dosed_at: 0},
    events=[dose],
    observables={"drug": drug},
)
times = np.linspace(0, 12, 241)
result = sk.simulate(infection, times, runs=options.runs, seed=1, parameters={period: [0.5, 2, 3]})

cured = (result[cells] == 0).mean("run")
for share in cured.sel(time=12):
    error = np.sqrt(share * (1 - share) / result.runs)
    print(f"A dose every {share.period:g} days: {share:.1%} +- {error:.1%} cured by day 12")

figure, axes = plt.subplots(1, 3, figsize=(9, 2.8), layout="constrained")
result["drug"].isel(run=0).plot.line(x="time", ax=axes[0], add_legend=False)
result[cells].mean("run").plot.line(x="time", ax=axes[1], add_legend=False, yscale="log")
cured.plot.line(x="time", ax=axes[2])
for ax, label in zip(axes, ["drug", "mean number of cells", "share cured"], strict=True):
    ax.set(title="", xlabel="day", ylabel=label)
figure.savefig(options.output)
print(f"Wrote {options.output}")
