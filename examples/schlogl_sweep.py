"""Sweep Schlögl's system across its bistable range, keeping only histograms.

Writes schlogl_sweep.png, and the summary as schlogl_sweep.nc.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=10_000, help="runs at each value of B1")
parser.add_argument("--output", type=Path, default=Path("figures"), help="folder for the files")
parser.add_argument("--scheduler", help="address of a Dask scheduler; by default local threads")
options = parser.parse_args()

executor = None
if options.scheduler:
    from distributed import Client

    executor = Client(options.scheduler)

summary = sk.summarize(
    sk.models.schlogl(),
    [10],
    method="tr-tr",
    tau=0.05,
    runs=options.runs,
    seed=1,
    initial={"B1": range(85_000, 115_001, 1000)},
    record="X",
    histograms={"X": range(0, 1001, 10)},
    executor=executor,
)
print(summary)

share = summary.histogram("X").sel(time=10) / summary.runs
high = share.sel(bin=slice(250, None)).sum("bin") + share.above / summary.runs
print(high.rename("share of runs with X >= 250").to_series().iloc[::5].to_string(name=True))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
mesh = left.pcolormesh(share.B1, share.bin, np.ma.masked_equal(share.T, 0), norm="log")
left.plot(share.B1, summary.mean()["X"].sel(time=10), color="#D55E00", label="mean")
left.set(xlabel="B1 (buffered molecules)", ylabel="X at t = 10")
left.legend(loc="upper left")
figure.colorbar(mesh, label="share of runs")
right.plot(high.B1, high, marker="o", color="#0072B2")
right.set(xlabel="B1 (buffered molecules)", ylabel="share of runs in the high state")
for axes in left, right:
    axes.locator_params("x", nbins=4)

options.output.mkdir(parents=True, exist_ok=True)
figure.savefig(options.output / "schlogl_sweep.png", dpi=150)
summary.save(options.output / "schlogl_sweep.nc")
