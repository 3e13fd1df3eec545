"""The cases of the SBML Test Suite, and the verdict on symkin's answer to each."""

import re
import tarfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import libsbml
import numpy as np
import pandas

import symkin as sk

ARCHIVE = "sbml-test-suite.tar.xz"
# Molecules in a case's unit of amount. With the first, rounding to counts is far inside the finest
# tolerance, 1e-9. The others serve where a count would pass 2**53.
SCALES = 1e12, 1e9, 1e6, 1e3, 1
RUNS = 10_000  # as the suite advises
_MODEL = "-sbml-l3v2.xml"
_TAGS = re.compile(r"^\s*(?:componentTags|testTags|packagesPresent):(.*)", re.MULTILINE)


@dataclass(frozen=True)
class Case:
    """A model file, beside which lie its settings and the right results."""

    path: Path

    @property
    def name(self):
        return f"{self.path.parents[1].name}/{self.path.parent.name}"

    @property
    def tags(self):
        return set(_listed(",".join(_TAGS.findall(self._text("-model.m")))))

    @property
    def settings(self):
        lines = (line.partition(":") for line in self._text("-settings.txt").splitlines())
        return {key.strip(): value.strip() for key, _, value in lines}

    @property
    def times(self):
        start, duration, steps = (float(self.settings[k]) for k in ("start", "duration", "steps"))
        return start + duration * np.arange(steps + 1) / steps

    @property
    def expected(self):
        """By name. The first column is the time, and a later one may have the same heading."""
        table = pandas.read_csv(
            self._beside("-results.csv"), header=None, dtype=str, na_filter=False
        )
        names = [name.strip() for name in table.iloc[0, 1:]]
        return pandas.DataFrame(table.iloc[1:, 1:].to_numpy(float), columns=names)

    def _beside(self, suffix):
        return self.path.with_name(self.path.name.replace(_MODEL, suffix))

    def _text(self, suffix):
        return self._beside(suffix).read_text(encoding="latin-1")


def unpack(archive, folder):
    """The archive's cases by name, such as "semantic/00001"."""
    with tarfile.open(archive) as packed:
        packed.extractall(folder, filter="data")
    cases = map(Case, sorted(Path(folder).glob(f"cases/*/*/?????{_MODEL}")))
    return {case.name: case for case in cases}


def verdict(case, *, scales=SCALES, signed=True, load_only=False):
    """One of "pass", "loads", "refused", "stopped" and "wrong", and the reason for it."""
    is_random = case.name.startswith("stochastic")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sk.ModelWarning)
            model, scale = (sk.load(case.path), 1) if is_random else _load(case, scales, signed)
        if load_only:
            return "loads", ""
        fault = _fault_in_draws(case, model) if is_random else _fault_in_path(case, model, scale)
    except (sk.ModelError, sk.SimulationError) as error:
        cause = " ".join(str(error).removeprefix(f"{case.path}: ").split())
        return "refused" if isinstance(error, sk.ModelError) else "stopped", cause
    return ("wrong", fault) if fault else ("pass", "")


def _listed(text):
    return [item.strip() for item in text.split(",") if item.strip()]


def _load(case, scales, signed):
    scale, *smaller = scales
    try:
        return sk.load(case.path, counts_per_unit=scale, signed=signed), scale
    except sk.ModelError as error:
        if "2**53" in str(error) and smaller:
            return _load(case, smaller, signed)
        raise


def _fault_in_path(case, model, scale):
    settings, expected, homes = case.settings, case.expected, _compartments(case)
    concentrations = [name for name in _listed(settings["concentration"]) if name in homes]
    # A compartment that the model lacks has the size 1: the file gave none, or made it up.
    declared = {*map(str, model.parameters), *model.observables}
    concentrations = [name for name in concentrations if homes[name] in declared]
    names = dict.fromkeys([*expected, *(homes[name] for name in concentrations)])
    if rates := _rates(model, names, scale):
        model = model.replace(observables={**model.observables, **rates})
    solution = sk.solve(model, case.times, record=list(names), progress=False)
    bounds = {"rtol": float(settings["relative"]), "atol": float(settings["absolute"])}
    for name, right in expected.items():
        found = solution[name].values / (scale if name in homes else 1)
        if name in concentrations:
            found = found / solution[homes[name]].values
        for i in np.flatnonzero(~np.isclose(found, right, **bounds, equal_nan=True)):
            return f"{name} is {found[i]:.8g} at t = {case.times[i]:g}, not {right[i]:.8g}"
    return None


def _rates(model, names, scale):
    """The net rates of the reactions among these names, in the file's units."""
    laws = {reaction.name: reaction.propensity for reaction in model.reactions}
    return {n: (laws[n] - laws.get(f"{n} (reverse)", 0)) / scale for n in names if n in laws}


def _compartments(case):
    """Each species' compartment, from libSBML alone."""
    document = libsbml.readSBMLFromFile(str(case.path))
    if document.isPackageEnabled("comp"):
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        document.convert(options)
    return {each.getId(): each.getCompartment() for each in document.getModel().getListOfSpecies()}


def _fault_in_draws(case, model):
    """The suite's rule: chance puts a few points out of range, and a fault does so twice."""
    seed = int(case.path.parent.name)
    misses = _misses(case, model, seed)
    for column, time in sorted(misses and misses & _misses(case, model, 1000 + seed)):
        return f"{column} is out of range at t = {time:g}, with two seeds"
    return None


def _misses(case, model, seed):
    settings, expected = case.settings, case.expected
    names = _listed(settings["variables"])
    result = sk.simulate(model, case.times, runs=RUNS, seed=seed, record=names, progress=False)
    misses = set()
    for column in _listed(settings["output"]):
        name, _, statistic = column.rpartition("-")
        error = result[name].values - expected[f"{name}-mean"].to_numpy()
        low, high = map(float, _listed(settings[f"{statistic}Range"].strip("()")))
        score = _score(statistic, error, expected.get(f"{name}-sd"))
        is_right = (low < score) & (score < high) | ~error.any(axis=0) & np.isnan(score)
        misses |= {(column, time) for time in case.times[~is_right]}
    return misses


def _score(statistic, error, sd):
    """The suite's Z or Y at each time; NaN where there should be no spread, and is none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        # For Cauchy's distribution the suite gives no spread, so the sample's own serves.
        sd = error.std(axis=0) if sd is None else sd.to_numpy()
        if statistic == "mean":
            return np.sqrt(RUNS) * error.mean(axis=0) / sd
        return np.sqrt(RUNS / 2) * ((error**2).mean(axis=0) / sd**2 - 1)
