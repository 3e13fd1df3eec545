"""Real steppers on other compilers, and in awkward surroundings."""

import pickle
import shutil
import sys

import numpy as np
import pytest
import sympy

import symkin as sk
from symkin.codegen.steppers import fits_in_lanes

pytestmark = pytest.mark.slow


def driven_model():
    """Time in a propensity, a timed event and a state event."""
    X, Y = sk.species("X Y")
    k, h = sk.parameters("k h")
    return sk.Model(
        [
            sk.Reaction(0, X, propensity=k * (2 + sympy.sin(sk.time))),
            sk.Reaction(X, Y, propensity=h * X**2 / (10 + X)),
            sk.Reaction(Y, 0, 30),
        ],
        {X: 20, Y: 0},
        {k: 20, h: 1},
        events=[sk.Event(sk.time >= 0.5, {k: 5}), sk.Event(X > 25, {X: 10})],
    )


def large_model():
    """Too many reactions to unroll: a ring with a shared enzyme, beside the driven model."""
    small, E, ring = driven_model(), sk.species("E"), sk.species("R0:210")
    reactions = [*small.reactions, *sk.reversible(E, 0, 1, 5)]
    for here, there in zip(ring, [*ring[1:], ring[0]], strict=True):
        reactions += [sk.Reaction(here + E, there + E, 0.1), sk.Reaction(there, here, 1)]
    initial = {**small.initial, E: 5, ring[0]: 100}
    model = sk.Model(reactions, initial, small.parameters, events=small.events)
    assert not fits_in_lanes(model)
    return model


# 37 runs leave a vector part full. The leaps of "events" are long enough to fail and be retried.
COMMON = {"runs": 37, "seed": 1, "threads": 1}
CASES = {
    "ssa": (sk.models.dimerization(), 0.002, COMMON),
    "leaping": (sk.models.dimerization(), 0.01, {**COMMON, "method": "taylor2-1-1", "tau": 8e-4}),
    "events": (driven_model(), [0.5, 1.0], {**COMMON, "method": "explicit", "tau": 0.25}),
    "adaptive": (sk.models.dimerization(), [0.05, 0.2], {**COMMON, "method": "adaptive"}),
    "tables": (large_model(), 1.0, COMMON),
}


@pytest.mark.filterwarnings("ignore::symkin.StepSizeWarning")
@pytest.mark.parametrize("case", CASES)
def test_gcc_and_clang_agree_and_give_no_warning(case, cache, monkeypatch):
    compilers = [name for name in ("gcc", "clang") if shutil.which(name)]
    if not compilers:
        pytest.skip("neither GCC nor Clang is installed")
    model, times, options = CASES[case]
    monkeypatch.setenv("CFLAGS", "-Wall -Wextra -Werror")
    counts = []
    for compiler in compilers:
        monkeypatch.setenv("CC", compiler)
        result = sk.simulate(model, times, **options)
        counts.append(result.counts.values)
    assert case != "events" or result.rejected.any()
    assert len(np.unique(counts[0][:, -1], axis=0)) > 1
    np.testing.assert_array_equal(counts[0], counts[-1])


UNPICKLE = """
import pickle
import symkin as sk

with open("work.pickle", "rb") as file:
    model, stepper, times, options = pickle.load(file)
results = [sk.simulate(model, times, **options), stepper.simulate(times, **options)]
with open("counts.pickle", "wb") as file:
    pickle.dump([result.counts.values for result in results], file)
"""


def test_pickles_give_the_same_result_in_folders_with_spaces_and_accents(
    tmp_path, start_python, output
):
    model, times, options = CASES["ssa"]
    stepper = sk.compile(model)
    work, cache = tmp_path / "données d'été", tmp_path / "my caché $HOME"
    work.mkdir()
    (work / "work.pickle").write_bytes(pickle.dumps((model, stepper, times, options)))
    environment = tmp_path / "mön env"
    environment.symlink_to(sys.prefix)
    python = environment / "bin" / "python3"
    output(start_python(UNPICKLE, python=python, cwd=work, SYMKIN_CACHE_DIR=str(cache), LC_ALL="C"))

    from_model, from_stepper = pickle.loads((work / "counts.pickle").read_bytes())
    np.testing.assert_array_equal(from_model, stepper.simulate(times, **options).counts)
    np.testing.assert_array_equal(from_stepper, from_model)
    assert len(list(cache.rglob("*.so"))) == 1
