import pytest
import xarray as xr

import symkin as sk

ODD_NAMES = {
    "ours": ("time", "run", "species", "time_", "counts"),
    "awkward": ("A(b!1).B", "α/β", " k%\n", '"\0\ud800', "varied_0"),
}


def study(function, names=("X", "birth", "death", "scale", "scaled"), **options):
    """A birth and death process with two sweeps, a value for each run and a fixed value."""
    X, birth, death, scale, scaled = (sk.model.symbols.symbol(name) for name in names)
    model = sk.Model(
        [sk.Reaction(0, X, birth), sk.Reaction(X, 0, death)],
        {X: 0},
        {birth: 10, death: 1, scale: 2},
        observables={scaled: scale * X + sk.time},
    )
    parameters = {birth: [5, 10, 20], death: 0.5, scale: xr.DataArray([1, 2, 3, 0.1], dims="run")}
    if function is sk.summarize:
        options["histograms"] = {X: [1, 5, 10], scaled: range(0, 50, 10)}
    options = {"seed": 2**100 + 1, "start": -1, "parameters": parameters, **options}
    return function(model, [0, 0.5], initial={X: [0, 7]}, **options)


@pytest.fixture(scope="session")
def run_study():
    return study


@pytest.fixture(params=ODD_NAMES)
def odd_names(request):
    return ODD_NAMES[request.param]
