"""Random one-species networks with up to three wells, and their exact answers."""

import numpy as np
from scipy.special import logsumexp

import symkin as sk

X = sk.species("X")
a, b, c, K, L, n = sk.parameters("a b c K L n")
WELLS = sk.Model(
    [
        sk.Reaction(0, X, propensity=a + b * X**n / (K**n + X**n) + c * X**n / (L**n + X**n)),
        sk.Reaction(X, 0, 1),
    ],
    {X: 0},
    {a: 7, b: 210, c: 0, K: 70, L: 1, n: 4},
)
COUNTS = np.arange(6000.0)


def births(values, x=COUNTS):
    v = dict(WELLS.parameters) | values
    return (
        v[a]
        + v[b] / (1 + (v[K] / x.clip(1e-9)) ** v[n])
        + v[c] / (1 + (v[L] / x.clip(1e-9)) ** v[n])
    )


def log_law(values):
    """By detailed balance."""
    logs = np.append(0, np.cumsum(np.log(births(values)[:-1] / COUNTS[1:])))
    return logs - logsumexp(logs)


def mean_time(values, start, goal):
    """From one count to another, as a sum over the single steps between them."""
    logs = log_law(values)
    if goal > start:
        steps = np.logaddexp.accumulate(logs) - logs - np.log(births(values))
        return np.exp(logsumexp(steps[start:goal]))
    steps = np.logaddexp.accumulate(logs[::-1])[::-1] - logs - np.log(COUNTS.clip(1))
    return np.exp(logsumexp(steps[goal + 1 : start + 1]))


def wells_of(values):
    logs = np.concatenate([[-np.inf], log_law(values), [np.inf]])
    return np.flatnonzero((logs[1:-1] > logs[:-2]) & (logs[1:-1] >= logs[2:]))


def random_values(random):
    """Each step of the birth rate lies near where it would balance the wells on its two sides."""
    low = 10 ** random.uniform(0, 1.5)
    middle = low * random.uniform(3, 20)
    high = middle * random.uniform(1.5, 5) if random.random() < 0.6 else middle + 1e-9

    def between(one, other):
        return (other - one) / np.log(other / one) * random.uniform(0.85, 1.15)

    steps = {K: between(low, middle), L: between(middle, high)}
    return {a: low, b: middle - low, c: high - middle, n: random.integers(3, 16)} | steps
