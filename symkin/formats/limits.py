"""The sizes past which a file is refused. docs/limits.md explains each."""

FILE_BYTES = 256 * 2**20
XML_DEPTH = 1_000
FORMULA_OPERATORS = 900
BRACKETS = 192
CASES = 64
COMPARED = 32
BRANCHES = 2_000
# Operations of a comparison or floor that are kept in the file's order: in a row, and in all.
# Each can add two levels to an expression.
VERBATIM_LEVELS = 20
VERBATIM_STEPS = 1_000
# Parts that all of a file's expressions may have when written out: a base, and more by file size.
TOTAL_PARTS = 1_000_000
PARTS_PER_CHARACTER = 2
# Likewise for the time that Antimony may take.
ANTIMONY_SECONDS = 15
ANTIMONY_SECONDS_PER_CHARACTER = 0.001
# A few small models that each hold the next several times can stand for a huge one.
FLAT_ELEMENTS = 200_000
FLATTENING_SECONDS = 120
