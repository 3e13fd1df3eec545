"""Lineages that make a protein in bursts and halve it at each division, until a drug stops them."""

import argparse

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=10_000)
options = parser.parse_args()

protein, rate = sk.species("protein"), sk.parameters("rate")
cells = sk.Model(
    [sk.Reaction(0, {protein: sk.random.geometric(0.1) - 1}, rate, name="burst")],
    initial={protein: 0},
    parameters={rate: sk.random.lognormal(1, 0.3)},  # each lineage has its own
    events=[sk.Event(sk.every(1), {protein: sk.random.binomial(protein, 0.5)}, name="division")],
)
grown = sk.simulate(cells, [20], runs=options.runs, seed=1)
print(f"Newborn cells hold {grown[protein].mean().item():.1f} molecules on average.")

treated = grown.resume([60], parameters={rate: 0}, stop=protein <= 0)
waits = treated.stop_times - 20
print(f"With no more bursts, the last is gone after {waits.mean().item():.2f} divisions.")
