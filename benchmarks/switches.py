"""Check and time steady states, small transients and rare events, once built and on one thread.

steady: a toggle's stationary distribution and mean switching time, against SciPy's sparse solve of
    the matrix on the same states, by the better of two orderings. SciPy's time is the solve alone;
    symkin's includes choosing the states and listing their transitions.
transient: two models of 500 states, against the better of expm and expm_multiply, given the matrix.
rare: three rare probabilities by "master" and "splitting", and how long plain runs would take.
    "master" is tried on yeast only if that is named.
coverage: the bias of splitting over many seeds, and how often its 95% intervals hold the truth.
"""

import argparse
import time

import numpy as np
from measuring import least_seconds, seconds
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply, spsolve

import symkin as sk

U, V, X, off, on = sk.species("U V X off on")
S1, S2, S3, S4, S5, S6 = sk.species("S1:7")
R, RL, G, Ga, Gbg, Gd = sk.species("R RL G Ga Gbg Gd")
a, K = sk.parameters("a K")
TOGGLE = sk.Model(
    [
        sk.Reaction(0, U, propensity=a / (1 + (V / K) ** 2)),
        sk.Reaction(0, V, propensity=a / (1 + (U / K) ** 2)),
        sk.Reaction(U, 0, 1),
        sk.Reaction(V, 0, 1),
    ],
    {U: 180, V: 0},
    {a: 180, K: 40},
)
GENE = sk.Model(
    [*sk.reversible(off, on, 0.5, 1), sk.Reaction(on, on + X, 150), sk.Reaction(X, 0, 1)], {off: 1}
)
BURSTS = sk.Model(
    [sk.Reaction(0, {X: sk.random.geometric(1 / 16) - 1}, 2), sk.Reaction(X, 0, 1)], {X: 0}
)
BIRTHS = sk.Model(sk.reversible(0, X, 1, 0.025), {X: 40})
FUTILE_CYCLE = sk.Model(
    [
        *sk.reversible(S1 + S2, S3, 1, 1),
        sk.Reaction(S3, S1 + S5, 0.1),
        *sk.reversible(S4 + S5, S6, 1, 1),
        sk.Reaction(S6, S4 + S2, 0.1),
    ],
    {S1: 1, S4: 1, S2: 50, S5: 50},
)
YEAST = sk.Model(
    [
        *sk.reversible(0, R, 0.0038, 4e-4),
        *sk.reversible(R, RL, 0.084, 0.01),
        sk.Reaction(RL + G, Ga + Gbg, 0.011),
        sk.Reaction(Ga, Gd, 0.1),
        sk.Reaction(Gd + Gbg, G, 1050),
        sk.Reaction(0, RL, 3.21),
    ],
    {R: 50, G: 50},
)
# The answers were computed without symkin; the last with the fastest reaction taken as instant.
RARE = {
    "birth and death": (BIRTHS, X >= 80, 100, 2.985961e-7),
    "futile cycle": (FUTILE_CYCLE, S5 <= 25, 100, 1.738153e-7),
    "yeast": (YEAST, Gbg >= 50, 20, 1.67e-6),
}


def generator(sources, targets, rates, size):
    """Q, with a column for each state that is left."""
    matrix = sparse.csc_matrix((rates, (targets, sources)), shape=(size, size))
    return (matrix - sparse.diags(np.asarray(matrix.sum(axis=0)).ravel())).tocsc()


def toggle_matrix(states, strength, threshold):
    u, v = states.T
    number = np.full((u.max() + 2, v.max() + 2), -1)
    number[u, v] = np.arange(len(u))
    targets = np.concatenate(
        [number[u + 1, v], number[u, v + 1], number[u - 1, v], number[u, v - 1]]
    )
    made = [strength / (1 + (other / threshold) ** 2) for other in (v, u)]
    rates, sources, kept = np.concatenate([*made, u, v]), np.tile(number[u, v], 4), targets >= 0
    return generator(sources[kept], targets[kept], rates[kept], len(u))


def against_spsolve(name, ours, matrix, right):
    calls = {"symkin": ours}
    for order in "COLAMD", "MMD_AT_PLUS_A":
        calls[order] = lambda order=order: spsolve(matrix, right, order)
    best = least_seconds(calls, 3)
    times = ", ".join(f"{key} {value:.3f} s" for key, value in best.items())
    ratio = best.pop("symkin") / min(best.values())
    print(f"{name}, {matrix.shape[0]:,} states: {times}; ratio {ratio:.2f}", flush=True)
    return spsolve(matrix, right)


def steady(options):
    for strength, threshold in (180, 40), (200, 60), (150, 40):
        values = {"parameters": {a: strength, K: threshold}, "initial": {U: strength}}

        def stationary(values=values):
            return sk.solve(TOGGLE, np.inf, method="master", **values)

        def switching(values=values):
            return sk.first_passage(TOGGLE, a / 2 <= V - U, [0], **values).mean_time

        arrays = stationary()._arrays
        states, ours, mean_time = arrays["states"], arrays["probabilities"], switching()
        matrix, mode = toggle_matrix(states, strength, threshold), ours.argmax()
        others = np.arange(len(states)) != mode
        right = -matrix[others][:, [mode]].toarray().ravel()
        print(f"a = {strength}, K = {threshold}")
        law = against_spsolve("  stationary", stationary, matrix[others][:, others].tocsc(), right)
        law = np.insert(law, mode, 1)
        waits = states[:, 1] < states[:, 0] + strength / 2
        inner = matrix[waits][:, waits].T.tocsc()
        times = against_spsolve("  switching", switching, inner, -np.ones(waits.sum()))
        theirs = times[(states[waits] == [strength, 0]).all(axis=1)].item()
        print(
            f"  laws differ by {abs(law / law.sum() - ours).sum():.1e}; "
            f"mean times {mean_time:.9g} and {theirs:.9g}"
        )


def transient(options):
    m, n = np.arange(250), np.arange(500)
    gene = generator(
        np.concatenate([m, 250 + m, 250 + m[:-1], n[n % 250 > 0]]),
        np.concatenate([250 + m, m, 251 + m[:-1], n[n % 250 > 0] - 1]),
        np.concatenate([np.full(250, 0.5), np.ones(250), np.full(249, 150), n[n % 250 > 0] % 250]),
        500,
    )
    low, high = np.triu_indices(500, 1)
    rates = np.append(2 / 16 * (15 / 16) ** (high - low), n[1:])
    bursts = generator(np.append(low, n[1:]), np.append(high, n[:-1]), rates, 500)
    start = np.eye(500)[0]
    for name, model, matrix, counts in ("gene", GENE, gene, n % 250), ("bursts", BURSTS, bursts, n):
        dense = matrix.toarray()

        def stepped(dense=dense):
            step, p = linalg.expm(0.1 * dense), [start]
            for _ in range(100):
                p.append(step @ p[-1])

        for times, peers in (
            (
                [10],
                (
                    lambda q=dense: linalg.expm(10 * q) @ start,
                    lambda q=matrix: expm_multiply(10 * q, start),
                ),
            ),
            (10, (stepped, lambda q=matrix: expm_multiply(q, start, 0, 10, 101))),
        ):

            def ours(model=model, times=times):
                return sk.solve(model, times, method="master")

            solution = ours()
            exact = np.bincount(counts, linalg.expm(10 * dense) @ start)
            found = solution.distribution(X)[-1].values[: len(exact)]
            best = least_seconds({"symkin": ours, "expm": peers[0]}, 7)
            best |= least_seconds({"expm_multiply": peers[1]}, 1 if name == "bursts" else 3)
            shown = ", ".join(f"{key} {1e3 * value:.1f} ms" for key, value in best.items())
            print(
                f"{name}, {len(solution.times)} outputs: {shown}; ratio "
                f"{best.pop('symkin') / min(best.values()):.2f}; "
                f"laws differ by {abs(found - exact[: len(found)]).sum():.1e}",
                flush=True,
            )


def chosen(options):
    return {
        n: case for n, case in RARE.items() if not options.names or n.split()[0] in options.names
    }


def rare(options):
    for name, (model, condition, end, truth) in chosen(options).items():

        def passage(method, model=model, condition=condition, end=end, **more):
            return sk.first_passage(model, condition, [end], method=method, threads=1, **more)

        if name != "yeast" or options.names:  # it takes a minute
            sk.first_passage(model, condition, [0])
            taken, exact = seconds(passage, "master")
            print(f"{name}: master {exact.probability.item():.7g} in {1e3 * taken:.0f} ms")
        passage("ssa", runs=1), passage("splitting", seed=0, relative_error=1)
        each = seconds(passage, "ssa", runs=200_000, seed=1)[0] / 200_000
        for seed in 1, 2, 3:
            taken, found = seconds(passage, "splitting", seed=seed)
            value, error = found.probability.item(), found.error.item()
            plain = each * truth / error**2
            print(
                f"{name}: splitting {value:.3g} +- {error:.2g} "
                f"({(value - truth) / error:+.1f} errors) in {taken:.2f} s; "
                f"plain runs would take {plain:,.0f} s, {plain / taken:,.0f} times that",
                flush=True,
            )


def coverage(options):
    for name, (model, condition, end, truth) in chosen(options).items():
        began, seeds = time.process_time(), range(options.first, options.first + options.seeds)
        found = [
            sk.first_passage(model, condition, [end], method="splitting", seed=seed, threads=1)
            for seed in seeds
        ]
        values, errors = np.array([(p.probability.item(), p.error.item()) for p in found]).T
        spread = values.std(ddof=1) / np.sqrt(len(values)) / truth
        print(
            f"{name}, {len(values)} seeds: "
            f"mean over truth {values.mean() / truth:.4f} +- {spread:.4f}; "
            f"{np.mean(abs(values - truth) <= 1.96 * errors):.1%} cover it; "
            f"relative errors up to {(errors / values).max():.3f}; "
            f"{time.process_time() - began:.0f} s"
        )


def main():
    studies = {study.__name__: study for study in (steady, transient, rare, coverage)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("names", nargs="*", help="of the rare events: birth, futile or yeast")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    studies[options.study](options)


if __name__ == "__main__":
    main()
