"""The SSA for large networks."""

from collections.abc import Sequence
from itertools import accumulate

from symkin.codegen.kernel.factor_tables import FactorTables
from symkin.codegen.kernel.network import Stoichiometry
from symkin.codegen.lowering import Lowering
from symkin.codegen.state import Field
from symkin.codegen.steppers.algorithm import Algorithm

_BRANCHES = 8  # of a node in tabled.h


def tabled_algorithm(lowering: Lowering) -> Algorithm:
    factors = FactorTables(lowering)
    levels = _levels(factors.count)
    state = [
        Field("tree", "the weights of the owners", levels[-1], "Node"),
        Field("factors", "", "FACTORS + 1", "Factor"),
        Field("sums", "running sums over the reactions of each owner", "REACTIONS + 16", "double"),
        Field("draws", type="Draws"),
        Field("total", "the weight of the tree", type="int64_t"),
        Field("unit", "the propensity that a weight of 1 stands for", type="double"),
        Field("scale", "its inverse", type="double"),
        Field("unsettled", "something must be seen to before the next draw", type="bint"),
        Field("badly_scaled", type="bint"),
        Field("window_too_long", type="bint"),
        Field("rounded_away", "candidates lost because weights are rounded up", type="int64_t"),
        Field("thinned", "candidates lost to the bounds over this window", type="int64_t"),
        Field("wasted", "candidates lost to each ceiling", "FACTORS", "int32_t"),
        Field("suspects", "formulas that are negative or not finite", "FACTORS", "int32_t"),
        Field("suspected", "", "FACTORS", "char"),
        Field("suspect_count", type="int64_t"),
    ]
    kernel = [factors, Stoichiometry(factors.columns)]
    options = {"factors": factors, "levels": levels}
    return Algorithm(
        "an exact SSA driven by tables",
        "tabled/tabled",
        kernel,
        state,
        modes=["EXACT"],
        batches=4,
        scalar=True,
        follows_counts=True,
        declarations="tabled/declarations",
        options=options,
    )


def _levels(leaves: int) -> Sequence[int]:
    """Where each level of the tree starts, from the root down, and then its number of nodes."""
    sizes = [-(-leaves // _BRANCHES)]
    while sizes[-1] > 1:
        sizes.append(-(-sizes[-1] // _BRANCHES))
    return list(accumulate(reversed(sizes), initial=0))
