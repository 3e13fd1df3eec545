"""Random stiff networks, and how far two samples of one are apart."""

import numpy as np
import sympy

import symkin as sk

DECADES = 6
FIRINGS = 60_000  # in a run, on average


def shape(seed):
    """A model with a free rate for each reaction, and the reactions that come in pairs.

    One build then serves many networks.
    """
    random = np.random.default_rng(seed)
    species = sk.species(f"S0:{random.integers(4, 8)}")
    reactions, pairs, parameters = [], [], {}

    def parameter(stem):
        symbol = sk.parameters(f"{stem}{len(parameters)}")
        parameters[symbol] = 1
        return symbol

    def choose(options):
        return options[random.integers(len(options))]

    def three():
        return (species[i] for i in random.permutation(len(species))[:3])

    for _ in range(random.integers(2, 5)):
        A, B, C = three()
        sides = choose([(0, A), (A, B), (A + B, C), (2 * A, B), (A + C, B + C), (C, A + C)])
        pairs.append(len(reactions))
        back = (A, 0) if sides[0] == C else sides[::-1]
        reactions += [sk.Reaction(*pair, parameter("k")) for pair in (sides, back)]
    for _ in range(random.integers(3, 7)):
        A, B, C = three()
        first = [(A, B), (A, 0), (0, A), (0, 5 * A), (A, A + B), (A, B + C)]
        second = [(A + B, C), (A + B, 0), (A + B, A), (A + B, 2 * B), (2 * A, B), (A + C, B + C)]
        reactions.append(sk.Reaction(*choose(first + second), parameter("k")))
    for _ in range(random.integers(0, 3)):
        A, B, _ = three()
        u = A / parameter(f"{A}_half")
        law = choose([u / (1 + u), 1 / (1 + u**2), u**8 / (1 + u**8), sympy.Max(0, u - 1) + 0.01])
        sides, factor = choose([((0, B), 1), ((B, 0), B), ((A, B), A)])
        reactions.append(sk.Reaction(*sides, propensity=parameter("k") * factor * law))
    return sk.Model(reactions, dict.fromkeys(species, 0), parameters), pairs


def draw(model, pairs, seed):
    """Counts from 0.1 to 10,000, and rates that give fluxes over six decades at those counts."""
    random = np.random.default_rng(seed)
    levels = {s: 10 ** random.uniform(-1, 4) for s in model.species}
    values = dict.fromkeys(model.parameters, 1.0)
    for symbol in values:
        for s in (s for s in model.species if symbol.name.startswith(f"{s}_half")):
            values[symbol] = levels[s] * random.uniform(0.7, 1.4)
    fluxes = 10 ** random.uniform(0, DECADES - 2, len(model.reactions))
    for j in pairs:
        fluxes[j : j + 2] = 10 ** random.uniform(2, DECADES) * random.uniform(0.5, 2, 2)
    at = {**values, **{s: level + 1.5 for s, level in levels.items()}}
    for reaction, flux in zip(model.reactions, fluxes, strict=True):
        (rate,) = (p for p in reaction.propensity.free_symbols if p.name.startswith("k"))
        values[rate] = flux / max(float(reaction.propensity.subs(at)), 1e-3)
    initial = {s: int(random.poisson(level)) + 1 for s, level in levels.items()}
    return {"parameters": values, "initial": initial}


def output_times(exact, options):
    """Three times, the last of them once FIRINGS have been made, or long after the start."""
    end = 1e-8
    while end < 30:
        made = float(exact.simulate([end], runs=32, seed=0, threads=1, **options).firings.mean())
        if made > FIRINGS:
            break
        end *= 4 if made < FIRINGS / 300 else 1.4
    return end * np.array([0.1, 0.5, 1])


def excesses(sample, truth, sigmas):
    """Errors in means, standard deviations and correlations, less `sigmas` standard errors."""
    found = np.zeros(3)
    for ours, theirs in zip(sample.swapaxes(0, 1), truth.swapaxes(0, 1), strict=True):
        random = np.maximum(ours.std(axis=0), theirs.std(axis=0)) > 0.2
        if not random.any():
            found[0] = max(found[0], abs(ours.mean(axis=0) - theirs.mean(axis=0)).max())
            continue
        scale = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / 2)[random]
        parts = []
        for x in ours[:, random], theirs[:, random]:
            z = (x - x.mean(axis=0)) / scale
            unit = z / (z.std(axis=0) + 1e-300)
            products = unit[:, :, None] * unit[:, None, :]
            squares = (unit[:, :, None] ** 2 + unit[:, None, :] ** 2) / 2 - 1
            parts.append((x / scale, z**2 / 2, products - products.mean(axis=0) * squares))
        for k, (a, b) in enumerate(zip(*parts, strict=True)):
            error = np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
            found[k] = max(found[k], (abs(a.mean(axis=0) - b.mean(axis=0)) - sigmas * error).max())
    return found
