"""Compare symkin's reading of every model in $SYMKIN_TEST_DATA/models with other simulators'.

"rates" is the largest relative difference, at random states, between symkin's propensities and
RoadRunner's net reaction rates (SBML) or bngsim's propensities (.net). "|z|" is the largest
difference of a species' or observable's mean from that of bngsim's SSA, in standard errors, at two
times; "chance" is the size that it passes by chance once in a thousand models. Where bngsim cannot
split a reversible law, COPASI's SSA takes its place. "path" is the largest gap between the mean
path at large counts and RoadRunner's (SBML) or bngsim's (.net) solution of the rate equations, as a
share of the species' largest amount: equal rates do not show a reaction that never fires. Where
events wait for a count to reach a value, as in entry 87, the two paths need not meet.
"""

import argparse
import logging
import os
import re
import warnings
from pathlib import Path
from statistics import NormalDist

import basico
import bngsim
import libsbml
import numpy as np
import roadrunner
from cases import HORIZONS, unpacked
from scipy.integrate import solve_ivp

import symkin as sk
from symkin.model.evaluate import evaluate

# The entries whose timed events and pulses come late, and the awkward ones that symkin can run.
LATE = ("101", "188", "286", "860")
AWKWARD = ("064", "288", "412", "482", "534", "596")
LONGEST = 10_000
# A path is compared where the species reaches this many molecules, so that noise is about 1%.
ENOUGH = 10_000
# A run with fewer firings than this says too little about the cost of a larger one.
FEWEST_FIRINGS = 100
# Past this, factoring the Jacobian takes minutes, and an explicit solver is quicker.
MOST_IMPLICIT_SPECIES = 1000


def propensities(model, counts, time=0.0):
    values = {**model.parameters, **dict(zip(model.species, counts, strict=True)), sk.time: time}
    return np.array([float(evaluate(each.propensity, values)) for each in model.reactions])


def sbml_rates(path, model, generator, scale=1):
    peer = roadrunner.RoadRunner(str(path))
    names = [each.name.removesuffix(" (reverse)") for each in model.reactions]
    owner = [peer.model.getReactionIds().index(name) for name in names]
    sign = [-1 if each.name.endswith(" (reverse)") else 1 for each in model.reactions]
    for time in (0.0, 3630.0):
        counts = generator.integers(3, 1000, len(model.species))
        peer.model.setTime(time)
        for member, count in zip(model.species, counts, strict=True):
            peer[member.name] = count / scale
        ours = propensities(model, counts, time) / scale
        yield np.bincount(owner, ours * sign) - peer.getReactionRates(), np.bincount(owner, ours)


def net_rates(path, model, generator):
    counts = generator.integers(3, 1000, len(model.species))
    ours = propensities(model, counts)
    yield ours - bngsim.Model.load(path).propensities(counts.astype(float)), ours


def horizon(path, model, firings):
    """The time that takes about `firings` firings a run."""
    if path.stem[-3:] in LATE:
        return HORIZONS[path.stem[-3:]]
    until = min(1 / propensities(model, list(model.initial.values())).sum(), LONGEST)
    while until < LONGEST and sk.simulate(model, [until], seed=0).steps.item() < firings / 2:
        until *= 2
    return float(f"{until:.2g}")


def bngsim_samples(path, model, times, runs):
    """bngsim's amounts over (run, time), by symkin's names."""
    simulator = bngsim.Simulator(bngsim.Model.load(path), method="ssa")
    results = simulator.run_replicates(runs, t_span=(0, times[-1]), n_points=len(times), seed=1)
    if path.suffix == ".net":
        names = [*(member.name for member in model.species), *results[0].observable_names]
        tables = [np.hstack([result.species, result.observables]) for result in results]
    else:
        names = [name for name in results[0].species_names if name in model.initial]
        tables = [np.asarray(result.as_roadrunner(names)) for result in results]
    return dict(zip(names, np.moveaxis(np.array(tables), -1, 0), strict=True))


def copasi_samples(path, model, times, runs):
    """COPASI's counts, after it has split the reversible reactions in its own way."""
    document = libsbml.readSBML(str(path))
    for reaction in document.getModel().getListOfReactions():
        # COPASI gives up on a reversible reaction whose law subtracts nothing.
        reaction.setReversible(" - " in reaction.getKineticLaw().getFormula())
    peer = basico.load_model_from_string(libsbml.writeSBMLToString(document))
    peer.getModel().convert2NonReversible()
    options = {"duration": times[-1], "intervals": len(times) - 1, "method": "directMethod"}
    options |= {"use_numbers": True, "use_sbml_id": True, "use_seed": True, "model": peer}
    tables = [basico.run_time_course(seed=run + 1, **options) for run in range(runs)]
    names = [name for name in tables[0] if name in model.initial or name in model.observables]
    return {name: np.array([table[name] for table in tables]) for name in names}


def compare_means(path, model, runs, firings):
    until = horizon(path, model, firings)
    times = [0, until / 2, until]
    ours = sk.simulate(model, times, runs=runs, seed=1)
    ran = f"t = {until:<8g} {ours.steps.mean().item():9,.0f} firings"
    try:
        peer, theirs = "bngsim", bngsim_samples(path, model, times, runs)
    except bngsim.SsaValidationError:
        peer, theirs = "COPASI", copasi_samples(path, model, times, runs)
    scores = {}
    for name, sample in theirs.items():
        for place in (1, 2):
            pair = ours[name].values[:, place], sample[:, place]
            gap = abs(pair[0].mean() - pair[1].mean())
            error = np.sqrt(sum(each.var(ddof=1) for each in pair) / runs)
            if max(gap, error) > 1e-9 * abs(pair[0].mean()):
                scores[name, place] = gap / error if error else np.inf
    worst = max(scores, key=scores.get)
    chance = NormalDist().inv_cdf(1 - 0.0005 / len(scores))
    verdict = (
        f"agrees with {peer}" if scores[worst] < chance else f"DIFFERS from {peer} in {worst[0]}"
    )
    return f"{ran}  |z| {scores[worst]:.1f} (chance {chance:.1f}, {len(scores)} means) {verdict}"


def load_as_advised(path):
    """The model, and the options that its own errors and warnings ask for."""
    options = {}
    while True:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                model = sk.load(path, **options)
                told = " ".join(str(warning.message) for warning in caught)
            except sk.ModelError as error:
                model, told = None, str(error).removeprefix(f"{path}: ")
        advised = {"signed": True} if "signed=True" in told else {}
        if scale := re.search(r"counts_per_unit=([\d.e+-]*\d)", told):
            advised["counts_per_unit"] = float(scale[1])
        if advised.keys() <= options.keys():
            if model is None:
                raise sk.ModelError(told)
            return model, options
        options |= advised


def net_amounts(path, times):
    """bngsim's rate equations, solved over (species, time)."""
    peer = bngsim.Model.load(path)
    start, span = peer.get_state(), (0, times[-1])
    if len(start) > MOST_IMPLICIT_SPECIES:
        return solve_ivp(lambda t, x: peer.rhs(x, t), span, start, "RK23", times, rtol=1e-5).y
    # For one solution, deriving and compiling the equations never pays.
    simulator = bngsim.Simulator(peer, "ode", codegen=False, jacobian="fd")
    return np.asarray(simulator.run(t_span=span, n_points=len(times)).species).T


def ode_amounts(path, model, times):
    """Each species' amounts by the rate equations, in the file's unit."""
    names = [member.name for member in model.dynamic]
    if path.suffix == ".net":
        columns = dict(zip(model.species, net_amounts(path, times), strict=True))
        return {member.name: columns[member] for member in model.dynamic}
    peer = roadrunner.RoadRunner(str(path))
    return dict(zip(names, np.asarray(peer.simulate(times=times, selections=names)).T, strict=True))


def compare_paths(path, model, options, until, firings):
    """Scale the file up as far as `firings` allow, in a few runs, and follow its rate equations."""
    # Elevenths miss round times. At the very instant of `t > 3600`, only symkin shows the event.
    times, runs = np.linspace(0, until, 12), 8
    exact = ode_amounts(path, model, times)
    peaks = {name: abs(amounts).max() for name, amounts in exact.items()}
    own_firings = max(sk.simulate(model, [until], seed=0).steps.item(), FEWEST_FIRINGS)
    scale = options.get("counts_per_unit", 1) * firings / runs / own_firings
    large = sk.load(path, **options | {"counts_per_unit": scale})
    means = sk.simulate(large, times, runs=runs, seed=1, threads=1).mean()
    gaps = {
        name: abs(means[name].values / scale - exact[name]).max() / peak
        for name, peak in peaks.items()
        if peak * scale * runs >= ENOUGH
    }
    if not gaps:
        return "path needs more --path-firings"
    worst = max(gaps, key=gaps.get)
    return f"path {gaps[worst]:.1%} ({worst[:20]}; {len(gaps)} of {len(peaks)} species)"


def report(path, options):
    try:
        model, advised = load_as_advised(path)
    except sk.ModelError as error:
        return f"refused: {str(error)[:70]}"
    generator = np.random.default_rng(1)
    if path.suffix == ".net":
        differences = net_rates(path, model, generator)
    else:
        differences = sbml_rates(path, model, generator, advised.get("counts_per_unit", 1))
    worst = max((abs(gap) / np.maximum(size, 1e-300)).max() for gap, size in differences)
    entry = path.stem[-3:]
    until = HORIZONS[entry] if entry in AWKWARD else horizon(path, model, options.firings)
    try:
        paths = compare_paths(path, model, advised, until, options.path_firings)
    except sk.SimulationError:
        # A law written for counts, as k P (P - 1), is negative under one of the file's units.
        signed = advised | {"signed": True}
        paths = compare_paths(path, model, signed, until, options.path_firings) + " if signed"
    # The other simulators' SSAs have no such options.
    means = advised or compare_means(path, model, options.runs, options.firings)
    return f"rates {worst:7.0e}  {paths}  {means}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the files whose names hold one of these")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--firings", type=int, default=10_000, help="about how many in a run")
    parser.add_argument("--path-firings", type=float, default=1e8, help="for one mean path")
    options = parser.parse_args()
    if not os.environ.get("SYMKIN_TEST_DATA"):
        parser.error("set SYMKIN_TEST_DATA")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    folder = Path(os.environ["SYMKIN_TEST_DATA"], "models")
    awkward = [path for number in AWKWARD for path in folder.glob(f"awkward/*{number}.xml.gz")]
    for path in sorted([*folder.glob("biomodels/*"), *folder.glob("networks/*"), *awkward]):
        if options.names and not any(name in path.name for name in options.names):
            continue
        with unpacked(path) as plain:
            try:
                line = report(plain, options)
            except (sk.SimulationError, RuntimeError) as error:  # The second is the peers'.
                line = f"FAILS: {type(error).__name__}: {str(error)[:150]}"
            print(f"{path.name:29} {line}", flush=True)


if __name__ == "__main__":
    main()
