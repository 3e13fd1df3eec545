"""What bursts, division, delays, continuous variables, tables and stops cost, on one thread.

Bursts and delays are also timed in bioscrape, if it is installed. It has no random coefficients, so
its bursts come from a short-lived transcript, whose yield is geometric.
"""

import argparse
import os
import tempfile
import time
from functools import partial

import numpy as np
from measuring import least_seconds

import symkin as sk

M, P = sk.species("M P")
V = sk.parameters("V")
RATE, BURST, DELAY = 20, 3, 3
SECTIONS = ("firings", "peer", "tables", "stops")


def variants(others, species):
    """A source of M, plain and with each feature, beside the other reactions."""
    halved = {s: sk.random.binomial(s, 0.5) for s in species}
    burst = sk.random.geometric(1 / (1 + BURST)) - 1
    plain = sk.Model([sk.Reaction(0, M, RATE), *others], {})

    def following(side, rate, events=()):
        reactions = [sk.Reaction(0, M, rate), *others]
        return sk.Model(reactions, {}, {V: 1}, derivatives={V: side}, events=events)

    return {
        "plain": plain,
        "an event that never fires": plain.replace(events=[sk.Event(M > 10**6, {M: 0})]),
        "bursts": sk.Model([sk.Reaction(0, {M: burst}, RATE / BURST), *others], {}),
        "division": plain.replace(events=[sk.Event(sk.every(1), halved)]),
        "a fixed delay": sk.Model([sk.Reaction(0, M, RATE, delay=DELAY), *others], {}),
        "a variable that a rate reads": following(V / 500, RATE * V),
        "a variable that reads a count": following(species[-1] - V, RATE),
        "a variable in a feedback loop": following(M / RATE - V, 2 * RATE / (1 + V)),
        "a volume that doubles and divides": following(
            np.log(2) * V, RATE * V, [sk.Event(V >= 2, {V: V / 2, **halved})]
        ),
    }


DECAY = sk.Reaction(M, 0, 1)
MODELS = {
    "birth and death": variants([DECAY], [M]),
    "a gene": variants([DECAY, sk.Reaction(M, M + P, 10), sk.Reaction(P, 0, 1)], [M, P]),
}


def best(calls, repeats):
    """Each call's least seconds, and its result."""
    return {name: (least, calls[name]()) for name, least in least_seconds(calls, repeats).items()}


def ensemble(model, end, runs, **options):
    return partial(sk.compile(model).simulate, [end], runs=runs, seed=1, threads=1, **options)


def firings(repeats):
    for (title, models), end in zip(MODELS.items(), (500, 50), strict=True):
        timed = best({name: ensemble(m, end, 512) for name, m in models.items()}, repeats)
        costs = {name: 1e9 * s / result.firings.sum().item() for name, (s, result) in timed.items()}
        for name, cost in costs.items():
            print(
                f"{title}, {name}: {cost:.1f} ns a firing, {cost / costs['plain']:.1f} times plain"
            )


def peer(repeats):
    try:
        from bioscrape.simulator import ModelCSimInterface, py_simulate_model
        from bioscrape.types import Model
    except ImportError:
        print("bioscrape is not installed")
        return
    end, runs, peer_runs, brief = 2000, 256, 16, 1e6
    times = np.linspace(0, end, 10 * end + 1)  # it rounds delays to the grid of outputs

    def theirs(reactions, times, **options):
        reactions = [*reactions, (["M"], [], "massaction", {"k": 1})]
        model = Model(reactions=reactions, initial_condition_dict={"M": 0, "T": 0})
        options |= {"Interface": ModelCSimInterface(model), "return_dataframe": False}
        run, column = (
            partial(py_simulate_model, times, stochastic=True, **options),
            model.get_species_index("M"),
        )
        return lambda: [run().py_get_result()[-1, column] for _ in range(peer_runs)]

    bursting = [
        ([], ["T"], "massaction", {"k": RATE / BURST}),
        (["T"], ["T", "M"], "massaction", {"k": brief * BURST}),
        (["T"], [], "massaction", {"k": brief}),
    ]
    delayed = [([], [], "massaction", {"k": RATE}, "fixed", [], ["M"], {"delay": DELAY})]
    for name, call in [
        ("bursts", theirs(bursting, times[:: 10 * end])),
        ("a fixed delay", theirs(delayed, times, delay=True)),
    ]:
        ours = ensemble(MODELS["birth and death"][name], end, runs)
        timed = best({"symkin": ours, "bioscrape": call}, repeats)
        (our_seconds, result), (their_seconds, counts) = timed.values()
        ours, other = 1e3 * our_seconds / runs, 1e3 * their_seconds / peer_runs
        print(
            f"{name}: {ours:.2f} ms a run; bioscrape {other:.2f} ms, {other / ours:.1f} times that "
            f"(mean counts {result[M].mean().item():.1f} and {np.mean(counts):.1f})"
        )


def tables(repeats):
    def driven(rows):
        times = np.linspace(0, 100, rows)
        return sk.Model(
            [sk.Reaction(0, M, sk.interpolate(times, 20 + 10 * np.sin(times))), DECAY], {}
        )

    sk.generate(driven(2))  # the imports are no part of either
    for rows in 10, 100_000:
        with tempfile.TemporaryDirectory() as cache:
            usual = os.environ.copy()
            os.environ["SYMKIN_CACHE_DIR"] = cache
            began = time.perf_counter()
            call = ensemble(driven(rows), 100, 256)
            built = time.perf_counter() - began
            os.environ.clear()
            os.environ.update(usual)
        seconds, result = best({rows: call}, repeats)[rows]
        cost = 1e9 * seconds / result.firings.sum().item()
        print(f"a table of {rows:,} rows: built in {built:.2f} s, {cost:.0f} ns a firing")


def stops(repeats):
    model, stop = MODELS["birth and death"]["plain"], M >= 30
    calls = {end: ensemble(model, end, 20_000, stop=stop) for end in (1e3, 1e9)}
    for end, (seconds, result) in best(calls, repeats + 1).items():
        last = result.stop_times.max().item()
        print(f"runs to {end:g} that have all stopped by {last:.0f}: {1e3 * seconds:.1f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    for section in options.only:
        globals()[section](options.repeats)
