"""The sizes past which a model is refused. docs/limits.md explains each."""

COUNT = 2**53
SPECIES = 200_000
REACTIONS = 1_000_000
COEFFICIENT = 1_000_000
MASS_ACTION_ORDER = 50
EXPRESSION_DEPTH = 64
EXPRESSION_SIZE = 200_000
