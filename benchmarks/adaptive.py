"""The accuracy and speed of the adaptive method. Times are on one thread.

    python benchmarks/adaptive.py networks [NAME...]   speed and accuracy against the SSA
    python benchmarks/adaptive.py dsmts [NUMBER...]    the Discrete Stochastic Model Test Suite
    python benchmarks/adaptive.py tolerance FILE.svg   work against error

Published models and the test suite are read from $SYMKIN_TEST_DATA.
"""

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas

import symkin as sk

# The units of two published files draw a warning, which has no bearing on their counts.
warnings.simplefilter("ignore", sk.ModelWarning)


def data(path):
    return Path(os.environ["SYMKIN_TEST_DATA"]) / path


def enzyme():
    E, S, C, P = sk.species("E S C P")
    reactions = [*sk.reversible(E + S, C, 0.01, 1000), sk.Reaction(C, E + P, 1)]
    return sk.Model(reactions, {E: 1000, S: 100_000})


def two_equilibria():
    A, B, C, D = sk.species("A B C D")
    fast = [*sk.reversible(A, B, 400, 400), *sk.reversible(C, D, 50, 100)]
    return sk.Model([*fast, sk.Reaction(B, C, 1), sk.Reaction(D, 0, 0.5)], {A: 5000})


def robertson():
    A, B, C = sk.species("A B C")
    steps = [(A, B, 4), (2 * B, B + C, 0.6), (B + C, A + C, 0.01)]
    return sk.Model([sk.Reaction(*step) for step in steps], {A: 100_000})


# Each with its end time and its number of runs.
NETWORKS = {
    "dimerization": (sk.models.dimerization, 4, 20_000),
    "enzyme": (enzyme, 3, 20_000),
    "two-equilibria": (two_equilibria, 2, 20_000),
    "robertson": (robertson, 4, 20_000),
    "schlogl": (sk.models.schlogl, 4, 100_000),
    "heat-shock": (lambda: sk.load(data("models/networks/heat_shock_hsr.xml")), 10, 512),
    "vilar": (lambda: sk.load(data("models/biomodels/BIOMD0000000035.xml")), 200, 8000),
    "futile-cycle": (lambda: sk.load(data("models/networks/samoilov_futile_cycle.net")), 1, 512),
}


def timed(stepper, times, runs, seed):
    """A result, and the processor's seconds for each run."""
    began = time.process_time()
    result = stepper.simulate(times, runs=runs, seed=seed, threads=1)
    return result, (time.process_time() - began) / runs


def speedup(exact, adaptive, times):
    """From the best of three turns of each, of at least 128 runs and a fifth of a second."""
    runs = {s: max(128, int(0.2 / timed(s, times, 32, 0)[1])) for s in (exact, adaptive)}
    turns = [[timed(s, times, n, seed)[1] for s, n in runs.items()] for seed in range(3)]
    slow, fast = np.min(turns, axis=0)
    return slow / fast


def largest(errors, standard_errors):
    """The error that stands out most from its sampling error."""
    place = np.abs(errors / standard_errors).argmax()
    return f"{errors[place]:+.3f} ± {standard_errors[place]:.3f}"


def networks(options):
    print("Model | Speed, end only | 101 outputs | Leaps | Values | Mean (sd) | Sd (relative)")
    for name in options.names or NETWORKS:
        make, end, runs = NETWORKS[name]
        steppers = [sk.compile(make(), method) for method in ("ssa", "adaptive")]
        speeds = " | ".join(f"{speedup(*steppers, times):.3g}×" for times in ([end], end))
        times = end * np.array([0.1, 0.5, 1])
        exact, result = (stepper.simulate(times, runs=runs, seed=1) for stepper in steppers)
        truth, counts = exact.counts.values, result.counts.values
        row = f"{name} | {speeds} | {float((result.steps - result.firings).mean()):.0f}"
        if (truth == counts).all():
            print(f"{row} | all {runs} runs equal the SSA's", flush=True)
            continue
        random = truth.std(axis=0) > 0.2  # rarer species say little in a sample of this size
        truth, counts = truth[:, random], counts[:, random]
        truth, counts = ((x - truth.mean(axis=0)) / truth.std(axis=0) for x in (truth, counts))
        error = np.full(random.sum(), np.sqrt(2 / runs))
        sd_error = error * np.maximum((truth**2).std(axis=0), 0.3) / 2
        print(
            f"{row} | {error.size} | {largest(counts.mean(axis=0), error)} | "
            f"{largest(counts.std(axis=0) - 1, sd_error)}",
            flush=True,
        )


def dsmts(options):
    """Each error, less four standard errors, must be within 2%."""
    for number in options.numbers or range(1, 40):
        stem = data(f"dsmts/{number:05}")
        table = pandas.read_csv(f"{stem}-results.csv").rename(columns=str.strip)
        model, times = sk.load(f"{stem}-sbml-l3v2.xml"), table.iloc[:, 0].to_numpy(float)
        result = sk.simulate(model, times, method="adaptive", runs=options.runs, seed=number)
        worst, passed = np.zeros(2), True
        for name in (column[:-5] for column in table if column.endswith("-mean")):
            values = result[name].values.astype(float)
            mean, sd = table[f"{name}-mean"].to_numpy(), table[f"{name}-sd"].to_numpy()
            random = sd > 0
            passed &= np.allclose(values[:, ~random], mean[~random])
            values, mean, sd = values[:, random], mean[random], sd[random]
            errors = abs(np.array([values.mean(axis=0) / mean, values.std(axis=0) / sd]) - 1)
            spreads = np.array([sd / mean, (((values - mean) / sd) ** 2).std(axis=0) / 2])
            passed &= (errors < 0.02 + 4 * spreads / np.sqrt(options.runs)).all()
            worst = np.maximum(worst, errors.max(axis=1, initial=0))
        print(
            f"{number:2} {'pass' if passed else 'FAIL'}: means within {worst[0]:.2%}, sds within "
            f"{worst[1]:.2%}, {float((result.steps - result.firings).mean()):.1f} leaps a run",
            flush=True,
        )


def decay():
    """A -> B -> 0 from a million molecules: each count is binomial."""
    A, B = sk.species("A B")
    model = sk.Model([sk.Reaction(A, B, 1), sk.Reaction(B, 0, 3)], {A: 10**6})
    odds = np.array([np.exp(-4), (np.exp(-4) - np.exp(-12)) / 2])
    return model, 1e6 * odds, 1e6 * odds * (1 - odds)


def growth():
    """X -> 2X from ten thousand molecules: a negative binomial count."""
    X = sk.species("X")
    mean = 1e4 * np.exp(4)
    return sk.Model([sk.Reaction(X, 2 * X, 1)], {X: 10**4}), [mean], [mean * np.expm1(4)]


def tolerance(options):
    from matplotlib import pyplot, ticker

    cases = {
        "dimerization": (sk.models.dimerization(), [181.819, 165.314], [172.83, 135.44]),
        "A → B → 0 from 10⁶": decay(),
        "X → 2X from 10⁴": growth(),
    }
    figure, ax = pyplot.subplots(figsize=(6, 3.6), layout="constrained")
    styles = ("o", "#0072B2", (5, 5)), ("s", "#D55E00", (5, 5)), ("^", "#009E73", (-26, -10))
    for name, (marker, colour, offset) in zip(cases, styles, strict=True):
        model, mean, variance = cases[name]
        points = []
        for value in 0.1, 0.03, 0.01:
            stepper = sk.compile(model, sk.methods.Adaptive(value))
            timed(stepper, [1e-9], 1, 1)
            result, seconds = timed(stepper, [4], options.runs, 1)
            error = (abs(result.counts.values[:, 0, :2].mean(0) - mean) / np.sqrt(variance)).max()
            points.append((seconds * 1e6, error))
            ax.annotate(value, points[-1], offset, textcoords="offset points", color=colour)
            print(f"{name}, tolerance {value}: {seconds * 1e6:.1f} µs a run, error {error:.4f} sd")
        ax.loglog(*zip(*points, strict=True), marker=marker, color=colour, label=name)
    ax.axhline(options.runs**-0.5, color="grey", linestyle=":", label="sampling error")
    ax.set(xlabel="work (µs a run)", ylabel="largest error of a mean at t = 4 (sd)")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
    ax.margins(0.1)
    ax.legend(frameon=False)
    with pyplot.rc_context({"svg.fonttype": "none", "svg.hashsalt": "symkin"}):
        figure.savefig(options.figure, metadata={"Date": None})


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    parsers = {job: commands.add_parser(job.__name__) for job in (networks, dsmts, tolerance)}
    for job, command in parsers.items():
        command.set_defaults(job=job)
    parsers[networks].add_argument("names", nargs="*", help=", ".join(NETWORKS))
    parsers[dsmts].add_argument("numbers", nargs="*", type=int)
    parsers[dsmts].add_argument("--runs", type=int, default=40_000)
    parsers[tolerance].add_argument("figure")
    parsers[tolerance].add_argument("--runs", type=int, default=200_000)
    options = parser.parse_args()
    options.job(options)


if __name__ == "__main__":
    main()
