"""Fit a transcription rate to counts of mRNA in single cells, by likelihood and by ABC.

Time is in lifetimes of the mRNA. Needs the plot and solve extras.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", help="a text file with one count a line; by default made-up counts")
parser.add_argument("--rates", type=float, nargs=2, default=[25, 60], help="the range to search")
parser.add_argument("--candidates", type=int, default=3000, help="rates that ABC tries")
parser.add_argument("--output", default="fit_rate.png")
options = parser.parse_args()

off, on, mRNA = sk.species("off on mRNA")
switch, transcribe = sk.parameters("switch transcribe")
gene = sk.Model(
    [
        *sk.reversible(off, on, switch, switch),
        sk.Reaction(on, on + mRNA, rate=transcribe),
        sk.Reaction(mRNA, 0, rate=1),
    ],
    initial={off: 1, on: 0, mRNA: 0},
    parameters={switch: 1, transcribe: 40},
)
SETTLED = 12  # by which the gene has forgotten its start

random = np.random.default_rng(1)
if options.data:
    data = np.loadtxt(options.data, dtype=int, ndmin=1)
else:  # This gene's steady state at the rate 40, in closed form.
    data = random.poisson(40 * random.uniform(size=200))

# The master equation gives the probability of each count, and so the likelihood of each rate.
rates = np.linspace(*options.rates, 71)
solution = sk.solve(gene, [SETTLED], method="master", parameters={transcribe: rates})
chances = solution.distribution(mRNA).sel(time=SETTLED)
with np.errstate(divide="ignore"):  # A count that a rate cannot give rules that rate out.
    log_likelihood = np.log(chances.reindex(count=data, fill_value=0).values).sum(axis=1)
best = log_likelihood.argmax()
if best in (0, len(rates) - 1):
    parser.exit(1, "No rate inside the range fits best: give other --rates.\n")
posterior = np.exp(log_likelihood - log_likelihood[best])  # under a flat prior
posterior /= posterior.sum()
estimate = posterior @ rates
spread = np.sqrt(posterior @ (rates - estimate) ** 2)
print(f"By likelihood: {estimate:.1f} +- {spread:.1f}")

# ABC repeats the experiment at rates from the prior, and keeps the 5% nearest in the mean.
candidates = random.uniform(*options.rates, options.candidates)
each_cell = xr.DataArray(candidates.repeat(data.size), dims="run")
runs = sk.simulate(gene, [SETTLED], seed=1, parameters={transcribe: each_cell}, record=mRNA)
gaps = abs(runs[mRNA].values.reshape(-1, data.size).mean(axis=1) - data.mean())
accepted = candidates[gaps <= np.quantile(gaps, 0.05)]
print(f"By ABC:        {accepted.mean():.1f} +- {accepted.std():.1f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), layout="constrained")
left.hist(data, np.arange(-0.5, data.max() + 4, 4), density=True, color="0.8", label="data")
left.plot(chances["count"], chances[best], label="best fit")
left.set(xlabel="mRNA", ylabel="probability", xlim=(-1, 1.3 * data.max()))
right.plot(rates, posterior / (rates[1] - rates[0]), label="likelihood")
right.hist(accepted, rates[::2], density=True, alpha=0.5, label="ABC")
right.set(xlabel="transcription rate", ylabel="posterior density")
left.legend()
right.legend()
figure.savefig(options.output)
print(f"Wrote {options.output}")
