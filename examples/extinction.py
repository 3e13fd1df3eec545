"""Time to extinction: an infection that the rate equations keep for ever dies out by chance.

Time is in mean durations of an infection. Needs the plot extra.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=5000, help="runs for each size of herd")
parser.add_argument("--until", type=float, default=300, help="how long to wait")
parser.add_argument("--output", default="extinction.png")
options = parser.parse_args()

healthy, infected = sk.species("healthy infected")
size = sk.parameters("size")
herd = sk.Model(
    [
        sk.Reaction(healthy + infected, 2 * infected, rate=1.5 / size),
        sk.Reaction(infected, healthy, rate=1),
    ],
    initial={healthy: size - 10, infected: 10},
    parameters={size: 30},
)
result = sk.simulate(
    herd,
    [options.until],
    runs=options.runs,
    seed=1,
    parameters={size: [30, 45, 60]},
    stop=infected <= 0,
)
# A run that has not stopped has NaN, which a mean or a median would skip, and so come out short.
lifetimes = result.stop_times.fillna(np.inf)

figure, ax = plt.subplots(figsize=(7, 2.8), layout="constrained")
times = np.linspace(0, options.until, 301)
for sample in lifetimes:
    label = f"herd of {sample['size']:g}"
    lasting = (sample.values > times[:, None]).mean(axis=1)
    median = f"{sample.median():.1f}" if lasting[-1] < 0.5 else f"over {options.until:g}"
    print(f"{label}: median time to extinction {median}; {lasting[-1]:.1%} outlast the wait")
    ax.plot(times, lasting, label=label)
ax.set(xlabel="time", ylabel="share still infected")
ax.legend()
figure.savefig(options.output)
print(f"Wrote {options.output}")
