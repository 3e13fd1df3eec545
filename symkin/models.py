"""The four systems of Ahn, Sandu and Han, with their reactions in the paper's order."""

from symkin import model as _dsl

__all__ = ["dimerization", "elf", "isomerization", "schlogl"]


def isomerization() -> _dsl.Model:
    """S1 <-> S2, the test problem for stability. The paper gives no values; these are symkin's."""
    S1, S2 = _dsl.species("S1 S2")
    c1, c2 = _dsl.parameters("c1 c2")
    return _dsl.Model(
        _dsl.reversible(S1, S2, c1, c2), {S1: 500, S2: 500}, {c1: 1, c2: 1}, name="isomerization"
    )


def dimerization() -> _dsl.Model:
    """The stiff decaying-dimerizing system; the paper runs it to t = 0.2."""
    S1, S2, S3 = _dsl.species("S1 S2 S3")
    c1, c2, c3, c4 = _dsl.parameters("c1:5")
    return _dsl.Model(
        [_dsl.Reaction(S1, 0, c1), *_dsl.reversible(2 * S1, S2, c2, c3), _dsl.Reaction(S2, S3, c4)],
        {S1: 400, S2: 798, S3: 0},
        {c1: 1, c2: 10, c3: 1000, c4: 0.1},
        name="dimerization",
    )


def schlogl() -> _dsl.Model:
    """Schlögl's bistable system; the paper runs it to t = 4."""
    X, B1, B2 = _dsl.species("X B1 B2")
    c1, c2, c3, c4 = _dsl.parameters("c1:5")
    return _dsl.Model(
        [*_dsl.reversible(B1 + 2 * X, 3 * X, c1, c2), *_dsl.reversible(B2, X, c3, c4)],
        {X: 250, B1: 100_000, B2: 200_000},
        {c1: 3e-7, c2: 1e-4, c3: 1e-3, c4: 3.5},
        constant=(B1, B2),
        name="schlogl",
    )


def elf() -> _dsl.Model:
    """Two enzymes, each inhibited by the other's product; the paper runs it to t = 3."""
    names = A, B, EA, EB, EAB, EAB2, EBA, EBA2 = _dsl.species("A B EA EB EAB EAB2 EBA EBA2")
    c = _dsl.parameters("c1:13")
    rates = (15, 15, 1e-4, 0.6, 1e-4, 0.6, 0.5, 1e-4, 0.6, 1e-4, 0.6, 0.5)
    return _dsl.Model(
        [
            _dsl.Reaction(EA, EA + A, c[0]),
            _dsl.Reaction(EB, EB + B, c[1]),
            *_dsl.reversible(EA + B, EAB, c[2], c[3]),
            *_dsl.reversible(EAB + B, EAB2, c[4], c[5]),
            _dsl.Reaction(A, 0, c[6]),
            *_dsl.reversible(EB + A, EBA, c[7], c[8]),
            *_dsl.reversible(EBA + A, EBA2, c[9], c[10]),
            _dsl.Reaction(B, 0, c[11]),
        ],
        dict(zip(names, (2000, 1500, 950, 950, 200, 50, 200, 50), strict=True)),
        dict(zip(c, rates, strict=True)),
        name="elf",
    )
