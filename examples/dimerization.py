"""100,000 runs of a stiff network by implicit tau-leaping. The first call compiles the stepper."""

import argparse
import time

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=100_000)
runs = parser.parse_args().runs

S1, S2, S3 = sk.species("S1 S2 S3")
c1, c2, c3, c4 = sk.parameters("c1:5")
model = sk.Model(
    [
        sk.Reaction(S1, 0, rate=c1),
        *sk.reversible(2 * S1, S2, c2, c3),
        sk.Reaction(S2, S3, rate=c4),
    ],
    initial={S1: 400, S2: 798, S3: 0},
    parameters={c1: 1, c2: 10, c3: 1000, c4: 0.1},
    name="dimerization",
)
print(model, end="\n\n")

began = time.perf_counter()
stepper = sk.compile(model, "tr-tr")
compiled = time.perf_counter()
result = stepper.simulate([0.2], tau=8e-4, runs=runs, seed=1)
finished = time.perf_counter()

final = result["S1"].sel(time=0.2)
print(f"Stepper ready in {compiled - began:.1f} s; {runs:,} runs in {finished - compiled:.1f} s.")
print(f"S1 at t = 0.2: mean {final.mean():.1f}, variance {final.var():.1f}")
print("The master equation gives mean 387.2, variance 344.7")
