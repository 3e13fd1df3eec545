"""Runs the scripts of docs/recipes.md, and checks what they find without symkin."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import integrate, linalg, sparse, special, stats

from tests.sampling import SIGMAS, SMALLEST_P, assert_mean, assert_variance

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    """Runs a script, sees that it drew its figure, and returns its variables."""

    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return SimpleNamespace(**variables)

    yield run
    plt.close("all")


def assert_share(happened, chance):
    happened = np.asarray(happened)
    assert stats.binomtest(int(happened.sum()), happened.size, chance).pvalue > SMALLEST_P


def test_newborn_cells_have_the_moments_of_halved_bursts(recipe):
    """A cycle takes the mean m to (m + r b)/2, and the variance v to (v + r <b²> + m + r b)/4."""
    rate, burst = stats.lognorm(0.3, scale=np.e), stats.geom(0.1, loc=-1)
    mean = rate.mean() * burst.mean()
    within_lineages = (rate.mean() * burst.moment(2) + 2 * mean) / 3
    newborn = recipe("dividing_cells").newborn
    assert_mean(newborn, mean)
    assert_variance(newborn, within_lineages + rate.var() * burst.mean() ** 2)


def chance_of_cure(period):
    """Kendall's solution of a birth-death process whose rates vary in time."""

    def slopes(_, state):
        drug, net_deaths, _ = state
        death = 2.2 * drug / (1 + drug)
        return -1.5 * drug, death - 1, death * np.exp(net_deaths)

    state = np.zeros(3)
    for _ in range(round(12 / period)):
        state[0] += 3 * period
        state = integrate.solve_ivp(slopes, (0, period), state, rtol=1e-9, atol=1e-12).y[:, -1]
    return (state[2] / (1 + state[2])) ** 100


def test_each_protocol_cures_as_often_as_kendall_says(recipe):
    final = recipe("dosing", "--runs", 1000).result["cells"].sel(time=12)
    for period in 0.5, 2, 3:
        assert_share(final.sel(period=period) == 0, chance_of_cure(period))


def test_lifetimes_follow_the_matrix_exponential(recipe):
    lifetimes = recipe("extinction", "--runs", 2000).lifetimes
    for size in 30, 45, 60:
        infected = np.arange(1.0, size + 1)
        up = 1.5 * infected * (size - infected) / size
        generator = np.diag(up[:-1], 1) + np.diag(infected[1:], -1) - np.diag(up + infected)
        for time in 10, 60, 300:
            lasting = linalg.expm(generator * time)[10 - 1].sum()
            assert_share(lifetimes.sel(size=size) > time, lasting)


def test_the_biomodels_recipe_says_what_a_file_in_nanomoles_needs(recipe, tmp_path, capsys):
    path = tmp_path / "entry.ant"
    path.write_text("unit substance = 1e-9 mole\ndecay: A => ; k*A; A = 0.5; k = 1")
    with pytest.raises(SystemExit, match="1"):
        recipe("biomodels_entry", path, "--until", 1)
    assert "counts_per_unit" in capsys.readouterr().err

    found = recipe("biomodels_entry", path, "--until", 1, "--counts-per-unit", 200)
    left = stats.binom(100, np.exp(-1))
    assert found.equations["A"][-1].item() == pytest.approx(left.mean(), rel=1e-6)
    assert_mean(found.final, left.mean())
    assert_variance(found.final, left.var())


def test_the_repressilator_follows_the_equations_of_elowitz_and_leibler(recipe, test_data):
    def slopes(_, state):
        mrna, protein = state.reshape(2, 3)
        made = 0.03 + 29.97 / (1 + (np.roll(protein, 1) / 40) ** 2)
        return [*(made - np.log(2) / 2 * mrna), *(np.log(2) * (10 * mrna - protein / 10))]

    path = test_data / "models" / "biomodels" / "BIOMD0000000012.xml"
    found = recipe("biomodels_entry", path, "--until", 600, "--species", "PX", "--runs", 32)
    start, times = [0, 20, 0, 0, 0, 0], found.equations.times
    right = integrate.solve_ivp(slopes, (0, 600), start, t_eval=times, rtol=1e-9, atol=1e-9).y[3]
    assert found.equations["PX"].values == pytest.approx(right, abs=1e-4 * right.max())


def test_the_faster_methods_keep_the_moments_of_the_master_equation(recipe):
    results = recipe("stiff_model", "--runs", 1000).results
    assert [result.method.name for result in results] == ["ssa", "adaptive", "tr-tr"]
    for result in results:
        assert_mean(result["S1"].sel(time=0.2), 387.2)
        assert_variance(result["S1"].sel(time=0.2), 344.7)


def test_both_fits_agree_with_the_closed_form(recipe, tmp_path):
    """The count is Poisson with a mean that is uniform up to the rate, so P(n) = P(n + 1, r)/r."""
    random = np.random.default_rng(2)
    data = random.poisson(45 * random.uniform(size=60))
    np.savetxt(tmp_path / "counts.txt", data, fmt="%d")
    found = recipe("fit_rate", "--data", "counts.txt", "--candidates", 2000)

    rates = found.rates[:, None]
    likelihood = (special.gammainc(data + 1, rates) / rates).prod(axis=1)
    assert found.posterior == pytest.approx(likelihood / likelihood.sum(), abs=1e-4)

    candidates = random.uniform(25, 60, 40_000)
    means = random.poisson(candidates * random.uniform(size=(data.size, candidates.size))).mean(0)
    gaps = abs(means - data.mean())
    accepted = candidates[gaps <= np.quantile(gaps, 0.05)]
    assert_mean(found.accepted, accepted.mean(), reference_error=stats.sem(accepted))
    spread_error = accepted.std() / np.sqrt(2 * found.accepted.size)
    assert abs(found.accepted.std() - accepted.std()) < SIGMAS * spread_error


def test_a_fit_at_the_edge_of_its_range_is_refused(recipe, capsys):
    with pytest.raises(SystemExit, match="1"):
        recipe("fit_rate", "--rates", 5, 10)
    assert "--rates" in capsys.readouterr().err


@pytest.mark.slow
def test_both_ways_give_the_time_that_a_switch_takes_to_flip(recipe):
    side = 90
    u, v = np.divmod(np.arange(side**2), side)
    made = [30 / (1 + (other / 8) ** 2) * (own < side - 1) for own, other in ((u, v), (v, u))]
    rates = sparse.diags(
        [made[0][:-side], made[1][:-1], u[side:], v[1:], -(sum(made) + u + v)],
        [side, 1, -side, -1, 0],
    ).tocsr()
    waits = v < u + 15
    times = sparse.linalg.spsolve(rates[waits][:, waits], -np.ones(waits.sum()))
    exact = times[(u[waits] == 30) & (v[waits] == 0)].item()
    found = recipe("genetic_switch", "--runs", 400)
    assert found.solved.mean_time.sel(strength=30) == pytest.approx(exact, rel=1e-6)
    gaps = (found.counted.mean_time - found.solved.mean_time) / found.counted.mean_time_error
    assert len(gaps) == 3 and (abs(gaps) < SIGMAS).all()
