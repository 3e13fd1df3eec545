import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import symkin as sk

MODEL = sk.models.isomerization()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_few_runs_are_drawn_one_by_one():
    result = sk.simulate(MODEL, 1, runs=3, seed=1)
    ax = result.plot()
    assert (ax.get_xlabel(), ax.get_ylabel(), legend(ax)) == ("time", "molecules", ["S1", "S2"])
    assert np.array_equal([line.get_ydata() for line in ax.lines[3:]], result["S2"])
    assert len({line.get_color() for line in ax.lines}) == 2


def test_many_runs_give_a_mean_in_a_band():
    result = sk.simulate(MODEL, [0.5, 1], runs=200, seed=1)
    ax = result.plot("S1")
    assert np.allclose(ax.lines[0].get_ydata(), result["S1"].mean("run"))
    corners = ax.collections[0].get_paths()[0].vertices[:, 1]
    quantiles = np.quantile(result["S1"], [0.05, 0.95], axis=0)
    assert np.unique(corners) == pytest.approx(np.unique(quantiles))
    assert "90%" in ax.get_legend().get_title().get_text()


def test_a_summary_gives_a_band_of_one_standard_deviation():
    summary = sk.summarize(MODEL, [0.5, 1], runs=50, seed=1, parameters={"c1": [1, 2.5]})
    ax = summary.plot("S2", c="red")
    assert legend(ax) == ["S2, c1 = 1", "S2, c1 = 2.5"]
    top = (summary.mean() + summary.std())["S2"].sel(c1=2.5).max()
    assert ax.collections[1].get_paths()[0].vertices[:, 1].max() == pytest.approx(float(top))
    assert ax.lines[0].get_color() == "red"


def test_constant_species_are_left_out_unless_named():
    result = sk.simulate(sk.models.schlogl(), 0.1, seed=1)
    assert legend(result.plot()) == ["X"]
    assert legend(result.plot(["B1", "X"])) == ["B1", "X"]


def test_histograms_overlay_in_the_same_bins():
    exact = sk.simulate(MODEL, [0.5, 1], runs=500, seed=1)
    damped = sk.simulate(MODEL, [1], method="implicit", tau=1, runs=300, seed=1)
    ax = exact.hist("S1")
    assert damped.hist("S1", 1, ax=ax) is ax
    assert (ax.get_xlabel(), legend(ax)) == ("S1 at time 1", ["ssa", "implicit, tau = 1"])
    (heights, edges, _), (_, other_edges, _) = (patch.get_data() for patch in ax.patches)
    assert np.allclose(heights, np.histogram(exact["S1"][:, 1], edges, density=True)[0])
    assert not ((other_edges - edges[0]) % (edges[1] - edges[0])).any()
    assert ax.patches[0].get_edgecolor() != ax.patches[1].get_edgecolor()
    exact.hist("S2", 0.5, ax=ax, bin_width=4)
    assert legend(ax)[::2] == ["S1 at time 1, ssa", "S2 at time 0.5, ssa"]


def test_names_stay_text():
    names = ["E_A", "k%", "α", "A(b!1).B", r"$\oops$", "_hidden", "time"]
    S1 = MODEL.species[0]
    observed = sk.Model(
        MODEL.reactions, MODEL.initial, MODEL.parameters, observables=dict.fromkeys(names, S1)
    )
    figure, axes = plt.subplots(3)
    result = sk.simulate(observed, 1, runs=2, seed=1)
    result.plot(names, ax=axes[0])
    sk.summarize(observed, 1, runs=2, seed=1).plot(names, ax=axes[1])
    result.hist(r"$\oops$", ax=axes[2])
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawing := io.StringIO(), format="svg")
    assert all(drawing.getvalue().count(f"{name}</text>") >= 2 for name in names)
    assert r"$\oops$ at time 1</text>" in drawing.getvalue()


def test_bad_requests_are_refused_before_a_figure_opens():
    result = sk.simulate(MODEL, [0.5, 1], seed=1)
    with pytest.raises(KeyError, match="did you mean 'S1'"):
        result.plot("s1")
    with pytest.raises(ValueError, match="nearest is 0.5"):
        result.hist("S1", 0.6)
    with pytest.raises(ValueError, match="share of the runs"):
        result.plot(band=90)
    assert not plt.get_fignums()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        sk.simulate(MODEL, 1, seed=1).plot()
