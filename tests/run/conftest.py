import pytest

import symkin as sk


@pytest.fixture(scope="session")
def birth_death():
    """0 -> X at the rate `birth`, and each X dies at the rate `death`: Poisson from X = 0."""
    X = sk.species("X")
    birth, death, scale = sk.parameters("birth death scale")
    return sk.Model(
        [sk.Reaction(0, X, birth), sk.Reaction(X, 0, death)],
        {X: 0},
        {birth: 10, death: 1, scale: 2},
        observables={"scaled": scale * X + sk.time},
    )


@pytest.fixture(scope="session")
def growth():
    """X -> 2 X, which would take for ever to reach t = 100."""
    X = sk.species("X")
    return sk.Model([sk.Reaction(X, 2 * X, propensity=X)], {X: 1})


@pytest.fixture
def nothing_compiled(monkeypatch):
    def refuse(*_):
        pytest.fail("code was generated or built")

    monkeypatch.setattr("symkin.compiling.cached_source", refuse)
    monkeypatch.setattr("symkin.compiling.load", refuse)
