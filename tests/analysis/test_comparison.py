import math
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import symkin as sk

BEST = ["trapezoidal", "tr-tr", "taylor2-0.5"]
DAMPED = ["implicit", "be-be", "be-tr"]
RUNS = 4000


@pytest.fixture(scope="module")
def dimerization():
    options = {"methods": BEST + DAMPED, "taus": [8e-4], "runs": RUNS, "bin_width": 10, "seed": 1}
    return sk.compare(sk.models.dimerization(), 0.2, "S1", **options).set_index("method")


def isomerization(species="S1", **options):
    options = {"methods": ["explicit", "tr-tr"], "taus": [1.25, 0.1], "runs": 300, **options}
    with warnings.catch_warnings(action="error", category=sk.StepSizeWarning):
        return sk.compare(sk.models.isomerization(), 10, species, **{"seed": 1, **options})


@pytest.mark.slow
def test_methods_rank_as_in_the_paper(dimerization):
    assert set(dimerization.distance.nsmallest(4).index) == {"ssa", *BEST}
    error = 4 * math.sqrt(2 / RUNS)
    assert dimerization.variance[["ssa", *BEST]].values == pytest.approx(344.7, rel=error)
    assert dimerization.variance[DAMPED].values == pytest.approx(79.4, rel=error)
    assert not dimerization.unstable.any()


def test_the_implicit_distance_is_that_of_two_bell_curves(dimerization):
    edges = np.arange(300, 480, 10) - 0.5
    exact = np.diff(stats.norm.cdf(edges, 387.2, math.sqrt(344.7)))
    damped = np.diff(stats.norm.cdf(edges, 387.9, math.sqrt(79.4)))
    # The distance is 20 times a difference of two shares, each with a variance under 1/(4 runs).
    error = 20 * math.sqrt(2 / (4 * RUNS))
    expected = 10 * np.abs(exact - damped).sum()
    assert dimerization.distance["implicit"] == pytest.approx(expected, abs=4 * error)


def test_rows_describe_the_results_that_were_made():
    results = []
    table = isomerization(on_result=results.append, bin_width=5)
    assert list(table.method) == ["ssa", "explicit", "explicit", "tr-tr", "tr-tr"]
    assert np.array_equal(table.tau, [np.nan, 1.25, 0.1, 1.25, 0.1], equal_nan=True)
    assert list(table.unstable) == [False, True, False, False, False]
    assert list(table.retried > 0) == [False, True, False, False, False]
    assert (table.seconds > 0).all()
    for row, result in zip(table.itertuples(), results, strict=True):
        assert row.mean == result["S1"].mean()
        assert row.kl == sk.kl_divergence(result["S1"], results[0]["S1"], bin_width=5)
    assert len({result.seed for result in results}) == 5


def test_a_row_depends_on_the_seed_and_not_on_other_rows():
    last = isomerization().iloc[-1]
    assert isomerization(methods="tr-tr", taus=0.1).iloc[-1].distance == last.distance
    assert isomerization(methods=["ssa", "tr-tr"], taus=[0.1], seed=2)["mean"][1] != last["mean"]


def test_overrides_and_several_species():
    table = isomerization(["S1", "S2"], methods=["explicit"], taus=[0.1], parameters={"c1": 24})
    assert list(table.species) == ["S1", "S2", "S1", "S2"]
    assert list(table.unstable) == [False, False, True, True]
    assert table["mean"][1] == pytest.approx(960, abs=4 * math.sqrt(1000 * 0.96 * 0.04 / 300))
    with pytest.raises(ValueError, match="pick one"):
        sk.plot_comparison(table)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"species": "s1"}, "did you mean 'S1'"),
        ({"methods": ["tr-tr", "trtr"]}, "unknown method"),
        ({"taus": [0.1, -1]}, "taus"),
        ({"taus": []}, "needs a step"),
        ({"bin_width": 0}, "bin_width"),
        ({"parameters": {"c1": [1, 2]}}, "one value"),
    ],
)
def test_bad_options_are_refused_before_any_run(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        isomerization(**options, on_result=pytest.fail)


def test_the_plot_has_a_line_for_each_method():
    table, ax = isomerization(), Figure().subplots()
    assert sk.plot_comparison(table, ax=ax) is ax
    lines = {line.get_label(): line for line in ax.lines}
    assert list(lines["explicit"].get_ydata()) == [table.distance[2]]
    assert list(lines["tr-tr"].get_xdata()) == [table.seconds[4], table.seconds[3]]
    assert lines["ssa"].get_xdata()[0] == table.seconds[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("wall time (s)", "distance from the SSA")


def test_a_method_without_a_step_has_one_row():
    options = {"methods": ["adaptive"], "taus": [0.1], "runs": 300, "seed": 1}
    table = sk.compare(sk.models.dimerization(), 0.2, "S1", **options)
    assert list(table.method) == ["ssa", "adaptive"]
    assert table.tau.isna().all()
    assert table["mean"][1] == pytest.approx(387.2, abs=4 * math.sqrt(344.7 / 300))
    assert len(sk.plot_comparison(table, ax=Figure().subplots()).get_legend().get_texts()) == 2
