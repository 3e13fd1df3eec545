"""The benchmark's models, and each as plain mass action for the other simulators."""

import gzip
import math
import os
import tempfile
import warnings
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


def _driven(model, end):
    """The last reaction's rate, times one period of 1 + sin."""
    import sympy

    import symkin as sk

    *others, last = model.reactions
    law = (1 + sympy.sin(2 * sympy.pi * sk.time / end)) * last.propensity
    return model.replace(
        reactions=[*others, sk.Reaction(last.reactants, last.products, propensity=law)]
    )


def _restored(model, condition):
    """With an event that gives the first species its initial count again."""
    import symkin as sk

    first = model.dynamic[0]
    count = model.initial[first]
    return model.replace(events=[sk.Event(condition(sk.time, first, count), {first: count})])


DRIVEN, TIMED = "a varying rate", "a timed event"
CHANGES = {
    DRIVEN: _driven,
    TIMED: lambda model, end: _restored(model, lambda time, *_: time >= end / 2),
    "a state event": lambda model, _: _restored(model, lambda _, now, was: now > 2 * was + 9),
}


@dataclass(frozen=True)
class Case:
    name: str
    end: float
    file: str | None = None  # under $SYMKIN_TEST_DATA/models; without one, a model of sk.models
    change: str | None = None  # a key of CHANGES

    @property
    def title(self):
        return f"{self.name} with {self.change}" if self.change else self.name

    @property
    def path(self):
        return self.file and test_data() and test_data() / "models" / self.file

    @property
    def at_hand(self):
        return not self.file or bool(self.path and self.path.exists())

    def load(self):
        return CHANGES[self.change](self.plain(), self.end) if self.change else self.plain()

    def plain(self):
        import symkin as sk

        if not self.file:
            return getattr(sk.models, self.name)()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*read as counts of molecules")
            return sk.load(self.path)


SMALL = (
    Case("dimerization", 0.2),
    Case("schlogl", 4),
    Case("elf", 3),
    Case("vilar", 200, "biomodels/BIOMD0000000035.xml"),
    Case("heat_shock", 10, "networks/heat_shock_hsr.xml"),
)
# These end early enough for the other simulators to finish a run within the time limit.
MEDIUM = (
    Case("gene_expr_3stage", 2e6, "networks/gene_expr_3stage.net"),
    Case("samoilov_futile_cycle", 0.1, "networks/samoilov_futile_cycle.net"),
    Case("multistate", 10, "networks/multistate.net"),
    Case("tcr_signaling", 20, "networks/tcr_signaling.net"),
)
CHANGED = (Case("elf", 3, change=DRIVEN), Case("elf", 3, change=TIMED))
LARGE = (
    Case("multisite2", 5, "networks/multisite2.net"),
    Case("egfr_net", 1, "networks/egfr_net.net"),
    Case("fceri_gamma2", 100, "networks/fceri_gamma2.net.gz"),
)
CASES = {case.title: case for case in (*SMALL, *MEDIUM, *CHANGED, *LARGE)}

# By name or entry: past a file's events and pulses, or over which its species move.
HORIZONS = {"101": 3000, "188": 4000, "286": 4000, "064": 0.05, "288": 10, "412": 24, "482": 10}
HORIZONS |= {"534": 10, "596": 100, "012": 1000, "019": 60, "035": 400, "344": 10, "539": 700}
HORIZONS |= {"573": 180_000, "860": 14_400, "474": 2805, "heat_shock_hsr": 500, "egfr_net": 1000}
HORIZONS |= {"multistate": 1e5, "multistate_no_obs": 1e5, "multisite2": 1e4, "fceri_gamma2": 1000}
HORIZONS |= {"tcr_signaling": 1e4, "gene_expr_3stage": 2e8, "samoilov_futile_cycle": 10}


def test_data():
    folder = os.environ.get("SYMKIN_TEST_DATA")
    return Path(folder).resolve() if folder else None


@contextmanager
def unpacked(path):
    """A file as the other simulators read it, which is not compressed."""
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, path.stem) if path.suffix == ".gz" else path
        if plain != path:
            plain.write_bytes(gzip.decompress(path.read_bytes()))
        yield plain


@dataclass(frozen=True)
class Step:
    """A reaction of propensity `rate` times x (x - 1) ... for each reactant, with no 1/n!."""

    rate: float
    reactants: tuple[int, ...]  # species numbers, repeated as often as they take part
    products: tuple[int, ...]

    def law(self, *, falling=True):
        """The factors after the rate, as (species, copies taken before it)."""
        return [(s, falling * self.reactants[:i].count(s)) for i, s in enumerate(self.reactants)]


@dataclass(frozen=True)
class Network:
    initial: tuple[int, ...]
    steps: tuple[Step, ...]
    net_file: Path | None  # the published file, for a simulator that reads those
    period: float | None = None  # of 1 + sin, which multiplies the last step's rate
    restore: tuple[float, int] | None = None  # a time, and the species that then starts afresh

    @property
    def names(self):
        return [f"S{i}" for i in range(len(self.initial))]


def plain_network(case):
    """The model with its parameters and buffered species worked into the rates."""
    from symkin.calculus.propensities import mass_action

    model = case.plain()
    place = {species: i for i, species in enumerate(model.species)}
    rates, steps = {}, []
    for j, change in enumerate(model.changes):
        law = mass_action(model, j)
        if law is None:
            raise ValueError(f"reaction {model.reactions[j].label} is not mass action")
        if law.coefficient not in rates:
            rates[law.coefficient] = float(law.coefficient.xreplace(dict(model.parameters)))
        buffered = [model.initial[s] - taken for s, taken in law.factors if s in model.constant]
        left = [s for s, _ in law.factors if s not in model.constant]
        right = [s for s in {*left, *change} for _ in range(left.count(s) + change.get(s, 0))]
        sides = (tuple(sorted(place[s] for s in side)) for side in (left, right))
        steps.append(Step(rates[law.coefficient] * math.prod(buffered), *sides))
    is_net = case.file and ".net" in case.file
    change = {
        None: {},
        DRIVEN: {"period": case.end},
        TIMED: {"restore": (case.end / 2, place[model.dynamic[0]])},
    }[case.change]
    initial = tuple(model.initial.values())
    return Network(initial, tuple(steps), case.path if is_net else None, **change)
