"""A propensity that is infinite, NaN or negative ends in an error, and never outside an array."""

import pytest

import symkin as sk


def test_an_infinite_propensity_is_reported_where_the_last_block_of_sums_is_short():
    Z, ring = sk.species("Z"), sk.species("X0:74")
    reactions = [sk.Reaction(0, ring[0], propensity=1 / Z)]
    reactions += [sk.Reaction(a, b, 1) for a, b in zip(ring, [*ring[1:], ring[0]], strict=True)]
    model = sk.Model(reactions, {Z: 0, **dict.fromkeys(ring, 5)})
    with pytest.raises(sk.SimulationError, match="has the propensity 1/Z = inf"):
        sk.simulate(model, 1, runs=100, seed=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_published_model_with_an_unfit_propensity_ends_in_an_error(test_data):
    model = sk.load(test_data / "stiff/BIOMD0000000959.xml.gz", counts_per_unit=0.1)
    with pytest.raises(sk.SimulationError, match="has the propensity"):
        sk.simulate(model, 24, runs=32, seed=1)
