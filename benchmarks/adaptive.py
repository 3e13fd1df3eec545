"""The accuracy and speed of the adaptive method. Times are on one thread.

    python benchmarks/adaptive.py speed [NAME...]      time against the SSA
    python benchmarks/adaptive.py long NAME...         likewise, where the SSA's must be estimated
    python benchmarks/adaptive.py accuracy [NAME...]   errors against the SSA
    python benchmarks/adaptive.py dsmts [NUMBER...]    the Discrete Stochastic Model Test Suite
    python benchmarks/adaptive.py tolerance FILE.svg   work against error

A name is a network or a group of stiff.py. Published models and the test suite are read
from $SYMKIN_TEST_DATA.
"""

import argparse
import math
import time
from pathlib import Path

import numpy as np
import pandas
from stiff import GROUPS, LONG, NETWORKS, data

import symkin as sk

# What the manual promises of a mean (in sd), a standard deviation, and the odds of a zero count.
LIMITS = 0.1, 0.05, 0.02
SIGMAS = 3  # an error counts as too large only beyond so many standard errors


def chosen(names):
    """Each group that is asked for, with its networks."""
    for name in names or ["published", "scarce", "abundant", "large"]:
        yield name, GROUPS[name] if name in GROUPS else {name: NETWORKS[name]}


def timed(stepper, times, runs, seed):
    """A result, and the processor's seconds for each run."""
    began = time.process_time()
    result = stepper.simulate(times, runs=runs, seed=seed, threads=1)
    return result, (time.process_time() - began) / runs


def speedup(exact, adaptive, times):
    """From the best of five turns of each, of at least 32 runs and a quarter of a second."""
    runs = {s: 32 * math.ceil(0.25 / 32 / timed(s, times, 16, 0)[1]) for s in (exact, adaptive)}
    turns = [[timed(s, times, n, 1)[1] for s, n in runs.items()] for _ in range(5)]
    slow, fast = np.min(turns, axis=0)
    return slow / fast


def speed(options):
    print("Network | End only | 101 outputs")
    for group, networks in chosen(options.names):
        gains = []
        for name, (make, end, _) in networks.items():
            steppers = [sk.compile(make(), method) for method in ("ssa", "adaptive")]
            for stepper in steppers:
                timed(stepper, [1e-9], 1, 1)
            gains.append([speedup(*steppers, times) for times in ([end], end)])
            print(name, *(f"{gain:.3g}×" for gain in gains[-1]), sep=" | ", flush=True)
        if len(gains) > 1:
            means = np.exp(np.log(gains).mean(axis=0))
            print(f"{group}, geometric mean", *(f"{gain:.3g}×" for gain in means), sep=" | ")


def long(options):
    """The SSA is timed from 32 states along the path, and scaled to the firings of a run."""
    print("Model | Firings | ns a firing | ms a run | Steps | Exact firings | Failed runs | Gain")
    for group, networks in chosen(options.names):
        gains = []
        for name, (make, end, _) in networks.items():
            model, firings = make(), LONG[name][2]
            exact, adaptive = (sk.compile(model, method) for method in ("ssa", "adaptive"))
            marked = {"runs": 32, "seed": 1, "threads": 1, "on_failure": "mark"}
            began = time.process_time()
            result = adaptive.simulate(end, max_firings=options.most, **marked)
            seconds = (time.process_time() - began) / 32
            states = {s: np.diagonal(result[s].values[:, 2::3]) for s in model.dynamic}
            state = exact.start(
                32, seed=1, threads=1, on_failure="mark", max_firings=200_000, initial=states
            )
            began = time.process_time()
            made = state.advance(end).steps.sum()
            cost, failed = (time.process_time() - began) / max(made, 1), int(result.failed.sum())
            gain = cost * firings / seconds
            gains += [gain] * (not failed and firings <= 1e9)
            steps, fired = result.implicit_leaps.values.mean(), result.firings.values.mean()
            times = f"{firings:.0e} | {cost * 1e9:.1f} | {seconds * 1e3:.3g}"
            print(
                name,
                times,
                f"{steps:.0f} | {fired:.1e}",
                failed,
                "" if failed else f"{gain:.3g}×",
                sep=" | ",
                flush=True,
            )
        if len(gains) > 1:
            mean = np.exp(np.log(gains).mean())
            print(f"{group}: {mean:.3g}× over the {len(gains)} of up to 1e9 firings that ended")


def exact_sample(name, model, times, runs, folder):
    """The SSA's counts, which take far the longest, from the folder if they have been kept."""
    file = folder and folder / f"{name}-{runs}.npy"
    if file and file.exists():
        return np.load(file)
    counts = sk.simulate(model, times, runs=runs, seed=1).counts.values
    if file:
        np.save(file, counts)
    return counts


def differences(counts, truth):
    """For means, standard deviations and zero counts: each error, and its standard error."""
    random = truth.std(axis=0) > 0.2  # rarer species say little in a sample of this size
    counts, truth = counts[:, random], truth[:, random]
    sd = truth.std(axis=0)
    for statistic in (
        lambda x: x / sd,
        lambda x: ((x - x.mean(axis=0)) / sd) ** 2 / 2,
        lambda x: x == 0,
    ):
        ours, theirs = statistic(counts), statistic(truth)
        error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / len(truth))
        yield ours.mean(axis=0) - theirs.mean(axis=0), error


def accuracy(options):
    """Of each kind of error, the one that stands out most from its sampling error."""
    print("Network | Runs | Values | Mean (sd) | Sd (relative) | Zero count | Within the limits")
    for _, networks in chosen(options.names):
        for name, (make, end, runs) in networks.items():
            model, times = make(), end * np.array([0.1, 0.5, 1])
            truth = exact_sample(name, model, times, runs, options.keep)
            result = sk.simulate(model, times, method="adaptive", runs=runs, seed=2)
            cells, passed = [], True
            found = differences(result.counts.values, truth)
            for (errors, spreads), limit in zip(found, LIMITS, strict=True):
                worst = (abs(errors) / (spreads + 1e-12)).argmax()
                cells.append(f"{errors[worst]:+.3f} ± {spreads[worst]:.3f}")
                passed &= (abs(errors) - SIGMAS * spreads <= limit).all()
            print(name, runs, errors.size, *cells, "yes" if passed else "NO", sep=" | ", flush=True)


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
        "dimerization": (sk.models.dimerization(), [181.819, 165.314], [172.83, 135.50]),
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
    parsers = {
        job: commands.add_parser(job.__name__) for job in (speed, long, accuracy, dsmts, tolerance)
    }
    for job, command in parsers.items():
        command.set_defaults(job=job)
    for job in speed, long, accuracy:
        parsers[job].add_argument("names", nargs="*", help=", ".join([*GROUPS, *NETWORKS]))
    parsers[accuracy].add_argument("--keep", type=Path, help="a folder for the SSA's samples")
    parsers[long].add_argument("--most", type=int, help="firings and steps, past which a run fails")
    parsers[dsmts].add_argument("numbers", nargs="*", type=int)
    parsers[dsmts].add_argument("--runs", type=int, default=40_000)
    parsers[tolerance].add_argument("figure")
    parsers[tolerance].add_argument("--runs", type=int, default=200_000)
    options = parser.parse_args()
    options.job(options)


if __name__ == "__main__":
    main()
