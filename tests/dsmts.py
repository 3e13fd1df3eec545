"""The cases of the Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson)."""

from dataclasses import dataclass

import numpy as np
import pandas

import symkin as sk

NUMBERS = range(1, 40)


@dataclass(frozen=True)
class Case:
    """A model, with the exact mean and standard deviation of some variables at each time."""

    number: int
    model: sk.Model
    times: np.ndarray
    mean: dict[str, np.ndarray]
    sd: dict[str, np.ndarray]

    def misses(self, result):
        """The (statistic, variable, time) at which an exact simulator fails the suite's rule."""
        found = set()
        for name, mean in self.mean.items():
            error, sd = result[name].values - mean, self.sd[name]
            runs, random = len(error), sd > 0
            with np.errstate(divide="ignore", invalid="ignore"):
                z = np.sqrt(runs) * error.mean(axis=0) / sd
                y = np.sqrt(runs / 2) * ((error**2).mean(axis=0) / sd**2 - 1)
            failed = {
                "Z": random & ~(abs(z) < 3),
                "Y": random & ~(abs(y) < 5) & self._y_applies(),
                "fixed": ~random & (abs(error).max(axis=0) > 0),
            }
            found |= {(kind, name, t) for kind, bad in failed.items() for t in self.times[bad]}
        return found

    def _y_applies(self):
        # Y assumes a normal sample. Case 3 is nearly extinct after t = 10, and far from normal.
        return self.times <= (10 if self.number == 3 else np.inf)


def read_case(test_data, number):
    stem = test_data / "dsmts" / f"{number:05}"
    table = pandas.read_csv(f"{stem}-results.csv").rename(columns=str.strip)
    names = [column.removesuffix("-mean") for column in table if column.endswith("-mean")]
    mean, sd = ({n: table[f"{n}-{kind}"].to_numpy() for n in names} for kind in ("mean", "sd"))
    times = table.iloc[:, 0].to_numpy(dtype=float)
    return Case(number, sk.load(f"{stem}-sbml-l3v2.xml"), times, mean, sd)
