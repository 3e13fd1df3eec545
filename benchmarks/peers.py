"""The other simulators, each driven in the fastest way that we found.

Each function sets a network up, and returns `simulate(runs, end, seed)`, which gives the final
counts as an array over runs and species. `folder` is scratch space.
"""

import gzip
import os
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from cases import DRIVEN, TIMED

MOST_STEPS = 2**31 - 1
TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'


def rebop(network, folder, *, sparse):
    import rebop

    names = network.names
    system = rebop.Gillespie()
    for step in network.steps:
        sides = ([names[s] for s in side] for side in (step.reactants, step.products))
        system.add_reaction(step.rate, *sides)
    used = sorted({s for step in network.steps for s in (*step.reactants, *step.products)})
    # The Rust object itself, which spares rebop the building of an xarray.Dataset for each run.
    core = system.gillespie

    def start_from(counts):
        core.set_init({names[s]: int(counts[s]) for s in used})

    def advance(span, seed):
        _, paths = core.run(span, 1, params={}, seed=seed, sparse=sparse, var_names=None)
        return [paths[names[s]][-1] for s in used]

    def simulate(runs, end, seed):
        final = np.tile(network.initial, (runs, 1))
        time, species = network.restore or (end, None)
        start_from(network.initial)
        for run in range(runs):
            final[run, used] = advance(min(time, end), seed + run)
            if time < end:  # rebop has no events, so the run is made in two parts.
                final[run, species] = network.initial[species]
                start_from(final[run])
                final[run, used] = advance(end - time, seed + runs + run)
                start_from(network.initial)
        return final

    return simulate


def gillespy2(network, folder, *, solver):
    import gillespy2

    # GillesPy2 looks for SCons on the PATH, which may lack this environment's scripts.
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    names, model = network.names, gillespy2.Model()
    for name, count in zip(names, network.initial, strict=True):
        model.add_species(gillespy2.Species(name, initial_value=count, mode="discrete"))
    rates = {rate: f"k{i}" for i, rate in enumerate({step.rate: 0 for step in network.steps})}
    model.add_parameter([gillespy2.Parameter(name, repr(rate)) for rate, name in rates.items()])
    for j, step in enumerate(network.steps):
        left, right = (Counter(names[s] for s in side) for side in (step.reactants, step.products))
        law = {"rate": rates[step.rate]}
        if len(step.reactants) > min(len(left), 2):
            factors = [f"({names[s]} - {taken})" for s, taken in step.law()]
            law = {"propensity_function": " * ".join([rates[step.rate], *factors])}
        model.add_reaction(gillespy2.Reaction(f"r{j}", dict(left), dict(right), **law))
    model.timespan(np.array([0.0, 1.0]))
    built = getattr(gillespy2, solver)(model=model, variable=False)

    def simulate(runs, end, seed):
        built.model.timespan(np.array([0.0, end]))
        paths = built.run(number_of_trajectories=runs, seed=seed)
        return np.array([[path[name][-1] for name in names] for path in paths])

    return simulate


def copasi(network, folder, *, method):
    import basico
    import COPASI

    model = basico.load_model_from_string(_sbml(network, for_copasi=True))
    settings = {"Max Internal Steps": MOST_STEPS, "Use Random Seed": False}
    basico.set_task_settings("Time-Course", {"method": {"name": method}}, model=model)
    basico.set_task_settings("Time-Course", {"method": settings}, model=model)
    # The task itself, which spares COPASI the building of a pandas table for each run.
    task = model.getTask("Time-Course")
    problem = task.getProblem()
    problem.setAutomaticStepSize(False)
    problem.setTimeSeriesRequested(False)
    members = [model.getModel().getMetabolite(name) for name in network.names]

    def simulate(runs, end, seed):
        problem.setDuration(end)
        problem.setStepNumber(1)
        final, ready = [], task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT)
        for _ in range(runs):
            if not (ready and task.processRaw(True)):
                raise RuntimeError(COPASI.CCopasiMessage.getAllMessageText())
            task.getMathContainer().pushAllTransientValues()
            final.append([member.getValue() for member in members])
        task.restore()
        return np.array(final)

    return simulate


def roadrunner(network, folder):
    import roadrunner

    runner = roadrunner.RoadRunner(_sbml(network, for_copasi=False))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.timeCourseSelections = network.names

    def simulate(runs, end, seed):
        runner.integrator.seed = seed
        final = []
        for _ in range(runs):
            runner.reset()
            final.append(np.array(runner.simulate(0, end, 2))[-1])
        return np.array(final)

    return simulate


def bngsim(network, folder):
    import bngsim

    path = folder / "network.net"
    if network.period or network.restore:
        path = path.with_suffix(".xml")
        path.write_text(_sbml(network, for_copasi=False))
    elif network.net_file is None:
        path.write_text(_net(network))
    else:
        content = network.net_file.read_bytes()
        path.write_bytes(gzip.decompress(content) if network.net_file.suffix == ".gz" else content)
    simulator = bngsim.Simulator(bngsim.Model.load(path), method="ssa")

    def simulate(runs, end, seed):
        paths = simulator.run_replicates(runs, t_span=(0, end), n_points=2, seed=seed)
        return np.array([np.asarray(path.species)[-1] for path in paths])

    return simulate


def _net(network):
    def side(species):
        return ",".join(str(s + 1) for s in species) or "0"

    steps = list(enumerate(network.steps, 1))
    blocks = {
        "parameters": [f"{j} k{j} {step.rate!r}" for j, step in steps],
        "species": [f"{i + 1} S{i}() {count}" for i, count in enumerate(network.initial)],
        "reactions": [f"{j} {side(s.reactants)} {side(s.products)} k{j}" for j, s in steps],
    }
    return "".join("\n".join([f"begin {k}", *rows, f"end {k}\n"]) for k, rows in blocks.items())


def _math(content):
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>'


def _sbml(network, *, for_copasi):
    """COPASI knows volume*k*A*A for mass action, and itself turns it into k*A*(A - 1)."""
    volume, in_counts = ("<ci>cell</ci>", "false") if for_copasi else ("", "true")

    def side(tag, species):
        references = "".join(
            f'<speciesReference species="S{s}" stoichiometry="{n}" constant="true"/>'
            for s, n in Counter(species).items()
        )
        return references and f"<{tag}>{references}</{tag}>"

    def reaction(j, step):
        factors = "".join(
            f"<apply><minus/><ci>S{s}</ci><cn>{taken}</cn></apply>" if taken else f"<ci>S{s}</ci>"
            for s, taken in step.law(falling=not for_copasi)
        )
        if network.period and j == len(network.steps) - 1:
            angle = f"<apply><times/><cn>{2 * np.pi / network.period!r}</cn>{TIME}</apply>"
            factors += f"<apply><plus/><cn>1</cn><apply><sin/>{angle}</apply></apply>"
        law = f"<apply><times/>{volume}<ci>{rates[step.rate]}</ci>{factors}</apply>"
        return (
            f'<reaction id="r{j}" reversible="false" fast="false">'
            f"{side('listOfReactants', step.reactants)}{side('listOfProducts', step.products)}"
            f"<kineticLaw>{_math(law)}</kineticLaw></reaction>\n"
        )

    def events(time, species):
        due, count = f"<apply><geq/>{TIME}<cn>{time}</cn></apply>", network.initial[species]
        return (
            '<listOfEvents><event useValuesFromTriggerTime="true">'
            f'<trigger initialValue="false" persistent="true">{_math(due)}</trigger>'
            f'<listOfEventAssignments><eventAssignment variable="S{species}">'
            f"{_math(f'<cn>{count}</cn>')}</eventAssignment></listOfEventAssignments>"
            "</event></listOfEvents>"
        )

    rates = {rate: f"k{i}" for i, rate in enumerate({step.rate: 0 for step in network.steps})}
    species = "".join(
        f'<species id="S{i}" compartment="cell" initialAmount="{count}" constant="false" '
        f'hasOnlySubstanceUnits="{in_counts}" boundaryCondition="false"/>\n'
        for i, count in enumerate(network.initial)
    )
    parameters = "".join(
        f'<parameter id="{name}" value="{rate!r}" constant="true"/>' for rate, name in rates.items()
    )
    reactions = "".join(reaction(j, step) for j, step in enumerate(network.steps))
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
        '<model id="network" substanceUnits="item" extentUnits="item" timeUnits="second" '
        'volumeUnits="litre"><listOfCompartments>'
        '<compartment id="cell" spatialDimensions="3" size="1" constant="true"/>'
        f"</listOfCompartments><listOfSpecies>{species}</listOfSpecies>"
        f"<listOfParameters>{parameters}</listOfParameters>"
        f"<listOfReactions>{reactions}</listOfReactions>"
        f"{events(*network.restore) if network.restore else ''}</model></sbml>"
    )


@dataclass(frozen=True)
class Peer:
    name: str
    package: str
    module: str
    prepare: Callable
    exact: bool = True
    lacks: tuple[str, ...] = ()  # of the changes in cases.py


PEERS = {
    **{
        f"rebop-{mode}": Peer(
            f"rebop, {mode}", "rebop", "rebop", partial(rebop, sparse=sparse), lacks=(DRIVEN,)
        )
        for mode, sparse in (("sparse", True), ("dense", False))
    },
    "gillespy2": Peer(
        "GillesPy2",
        "gillespy2",
        "gillespy2",
        partial(gillespy2, solver="SSACSolver"),
        lacks=(DRIVEN, TIMED),
    ),
    "gillespy2-leaping": Peer(
        "GillesPy2, tau-leaping",
        "gillespy2",
        "gillespy2",
        partial(gillespy2, solver="TauLeapingCSolver"),
        exact=False,
    ),
    "copasi-direct": Peer(
        "COPASI, direct",
        "python-copasi",
        "basico",
        partial(copasi, method="Stochastic (Direct method)"),
    ),
    "copasi-next": Peer(
        "COPASI, next reaction",
        "python-copasi",
        "basico",
        partial(copasi, method="Stochastic (Gibson + Bruck)"),
        lacks=(TIMED,),
    ),
    "roadrunner": Peer("libRoadRunner", "libroadrunner", "roadrunner", roadrunner),
    "bngsim": Peer("bngsim", "bngsim", "bngsim", bngsim),
}
