"""Stiff networks for the adaptive method, each with its end time and a sample size."""

import csv
import warnings
from functools import partial

from cases import test_data

import symkin as sk

R = sk.Reaction


def data(path):
    if not test_data():
        raise SystemExit(f"{path} is read from SYMKIN_TEST_DATA, which is not set")
    return test_data() / path


def published(path, folder="models", **options):
    # The units of some files draw a warning, which has no bearing on their counts.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sk.ModelWarning)
        return sk.load(data(f"{folder}/{path}"), **options)


def manifest():
    """The models that take the SSA long, each with its end time and its firings in a run."""
    if not test_data():
        return {}
    with data("stiff/manifest.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    models = {}
    for row in rows:
        scale = float(row["counts_per_unit"]) if row["counts_per_unit"] else None
        make = partial(
            published, row["file"], "stiff", counts_per_unit=scale, signed=bool(row["signed"])
        )
        name = row["file"].split(".")[0].removeprefix("BIOMD").lstrip("0")
        models[name] = make, float(row["end_time"]), float(row["firings"])
    return models


def network(file):
    return partial(published, f"networks/{file}")


def entry(number):
    return partial(published, f"biomodels/BIOMD{number:010}.xml")


def enzyme(binding, product, enzymes, substrate):
    E, S, C, P = sk.species("E S C P")
    reactions = [*sk.reversible(E + S, C, binding, 1000), R(C, E + P, product)]
    return sk.Model(reactions, {E: enzymes, S: substrate})


def two_equilibria():
    A, B, C, D = sk.species("A B C D")
    fast = [*sk.reversible(A, B, 400, 400), *sk.reversible(C, D, 50, 100)]
    return sk.Model([*fast, R(B, C, 1), R(D, 0, 0.5)], {A: 5000})


def robertson():
    A, B, C = sk.species("A B C")
    return sk.Model([R(A, B, 4), R(2 * B, B + C, 0.6), R(B + C, A + C, 0.01)], {A: 100_000})


def promoter():
    G, H, M, P = sk.species("G H M P")
    expression = [R(H, H + M, 20), R(M, 0, 1), R(M, M + P, 10), R(P, 0, 0.2)]
    return sk.Model([*sk.reversible(G, H, 1000, 1000), *expression], {G: 1})


def dimer():
    A, B, C = sk.species("A B C")
    return sk.Model([*sk.reversible(2 * A, B, 200, 1000), R(B, C, 0.1)], {A: 30})


def intermediate():
    A, B, C = sk.species("A B C")
    return sk.Model([R(A, B, 1), R(B, A, 1e4), R(B, C, 1e4)], {A: 20_000})


GROUPS = {
    "published": {
        "tcr": (network("tcr_signaling.net"), 156, 4096),
        "101": (entry(101), 600, 16_384),
        "12": (entry(12), 1000, 8192),
        "478": (entry(478), 90, 4096),
        "539": (entry(539), 2000, 8192),
        "35": (entry(35), 200, 8192),
        "344": (entry(344), 1500, 4096),
        "188": (entry(188), 25_000, 4096),
        "286": (entry(286), 12_500, 4096),
        "heat-shock": (network("heat_shock_hsr.xml"), 30, 4096),
        "futile-cycle": (network("samoilov_futile_cycle.net"), 1, 4096),
    },
    "scarce": {
        "one-enzyme": (partial(enzyme, 1, 10, 1, 1000), 100, 16_384),
        "ten-enzymes": (partial(enzyme, 1, 10, 10, 1000), 20, 16_384),
        "promoter": (promoter, 20, 16_384),
        "dimer": (dimer, 10, 16_384),
        "intermediate": (intermediate, 2, 16_384),
    },
    "abundant": {
        "dimerization": (sk.models.dimerization, 4, 4096),
        "enzyme": (partial(enzyme, 0.01, 1, 1000, 100_000), 3, 4096),
        "two-equilibria": (two_equilibria, 2, 4096),
        "robertson": (robertson, 4, 8192),
        "schlogl": (sk.models.schlogl, 4, 100_000),
    },
    "large": {
        "19": (entry(19), 0.8, 2048),
        "293": (entry(293), 10_000, 1024),
        "multisite2": (network("multisite2.net"), 30, 1024),
    },
}
LONG = manifest()
# Every third was kept out of the method's design and tuning.
for group, is_in in ("tuned", lambda n: n % 3 < 2), ("set-aside", lambda n: n % 3 == 2):
    GROUPS[group] = {
        name: (make, end, 1024) for n, (name, (make, end, _)) in enumerate(LONG.items()) if is_in(n)
    }
NETWORKS = {name: case for group in GROUPS.values() for name, case in group.items()}
