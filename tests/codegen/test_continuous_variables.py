"""Variables that change continuously, under simulate, against closed forms and SciPy."""

import pickle

import numpy as np
import pytest
import sympy
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import symkin as sk
from tests.sampling import SMALLEST_P, assert_distribution, assert_mean, assert_variance

pytestmark = pytest.mark.slow

Off, On, X, Y, Z = sk.species("Off On X Y Z")
U, V, W, g, k, top, on, off = sk.parameters("U V W g k top on off")
fast, births, spare, lasts = sk.parameters("fast births spare lasts")
t = sk.time

# A volume V that makes X, and a telegraph gene that drives W, which makes Y and represses Z.
CELL = sk.Model(
    [
        sk.Reaction(0, X, births * V),
        sk.Reaction(Off, On, on),
        sk.Reaction(On, Off, off),
        sk.Reaction(0, Y, W),
        sk.Reaction(0, Z, spare * (3 - W)),
    ],
    {Off: 1},
    {V: 1, W: 0, g: 1, k: 3, top: 1e9, on: 2, off: 3, fast: 1, births: 5, spare: 0},
    derivatives={V: g * V, W: fast * (k * On - W)},
    observables={"density": X / V},
    events=[sk.Event(top <= V, {V: V / 2, X: sk.random.binomial(X, 0.5)}, name="division")],
)

# Each term is off until a test gives its weight.
WEIGHTS = square, root, pulse, slide, table, box, pull, log = sk.parameters(
    "square root pulse slide table box pull log"
)
AWKWARD = sk.Model(
    [],
    {},
    {V: 1} | dict.fromkeys(WEIGHTS, 0),
    derivatives={
        V: square * V**2
        - root * sympy.sqrt(sympy.Max(V, 0))
        + pulse * sympy.exp(-(((t - 50) / 0.01) ** 2))
        + slide * sympy.Piecewise((1, V < 2), (-1, True))
        + table * sk.interpolate([10, 10.001, 10.002], [0, 1000, 0])
        + box * sympy.Piecewise((1, (t > 3) & (t < 3.001)), (0, True))
        - pull * (V - sympy.cos(t))
        + sympy.log(1 - log)
    },
)

# Van der Pol's oscillator, and what is noted at its crossings.
peak, met = sk.parameters("peak met")
OSCILLATOR = sk.Model(
    [],
    {},
    {V: 0, W: 1, k: 0, top: 0.999999, peak: -1, met: -1},
    derivatives={V: W, W: k * (1 - V**2) * W - V},
    events=[sk.Event(top < V, {peak: t}), sk.Event(sympy.Eq(V, -0.5), {met: t})],
)


def test_births_in_a_growing_volume_are_poisson_with_the_integral(any_stepper):
    times = np.array([0.1, 1, 3])
    result = sk.simulate(CELL, times, runs=20_000, seed=1, **any_stepper)
    assert list(result)[-3:] == ["V", "W", "density"]
    assert_allclose(result["V"], np.broadcast_to(np.exp(times), (20_000, 3)), rtol=1e-7)
    assert_array_equal(result["density"], result[X] / result[V])
    for when in times:
        assert_distribution(result[X].sel(time=when), stats.poisson(5 * np.expm1(when)))


def test_a_telegraph_gene_gives_the_beta_law_and_rates_follow_it(any_stepper):
    options = {"parameters": {g: 0, births: 0}, **any_stepper}
    result = sk.simulate(CELL, [20, 22], runs=20_000, seed=2, **options)
    assert stats.kstest(result[W][:, 0], stats.beta(2, 3, scale=3).cdf).pvalue > SMALLEST_P
    # Y is Poisson with the integral of W, whose covariance is 0.36 (5 e^-s - e^-5s) / 4.
    spread = integrate.quad(lambda s: 0.18 * (2 - s) * (5 * np.exp(-s) - np.exp(-5 * s)), 0, 2)[0]
    made = result[Y][:, 1] - result[Y][:, 0]
    assert_mean(made, 2.4)
    assert_variance(made, 2.4 + spread)


@pytest.mark.parametrize("speed", [1, 1e3, 1e9])
def test_a_path_is_the_solution_between_its_own_firings_however_stiff(speed):
    options = {"seed": 3, "parameters": {fast: speed, g: 0}}
    rows = sk.trace(CELL, 10, **options)
    value = 0
    for gap, is_on in zip(np.diff(rows.time, append=10), rows.On, strict=True):
        value = 3 * is_on + (value - 3 * is_on) * np.exp(-speed * gap)
    result = sk.simulate(CELL, [10], **options)
    assert rows.On.diff().abs().sum() > 10 and result[X].item() == rows.X.iloc[-1]
    assert_allclose(result[W].item(), value, rtol=1e-7, atol=1e-20)


def test_a_rate_that_nears_zero_may_not_pass_it_by_more_than_the_tolerance(any_stepper):
    given = {g: 0, births: 0, off: 0, spare: 2}
    options = {"runs": 2000, "seed": 10, "initial": {On: 1, Off: 0}, **any_stepper}
    assert_distribution(sk.simulate(CELL, [200], parameters=given, **options)[Z], stats.poisson(6))
    with pytest.raises(sk.SimulationError, match=r"0 -> Z has the propensity .* = -"):
        sk.simulate(CELL, [200], parameters=given | {k: 3.0001}, **options)


def test_a_cell_divides_when_it_has_doubled(any_stepper):
    times = np.log(2) * np.array([1 - 1e-6, 1 + 1e-6, 20.5])
    result = sk.simulate(CELL, times, runs=5000, seed=4, parameters={top: 2}, **any_stepper)
    assert_allclose(result[V], np.broadcast_to(np.exp(times % np.log(2)), (5000, 3)), rtol=1e-6)
    for column, mean in enumerate([5, 2.5, 5 * np.sqrt(2)]):
        assert_distribution(result[X][:, column], stats.poisson(mean))


def test_a_run_is_the_same_whatever_its_neighbours(any_stepper):
    """Sweeps put stiff runs beside mild ones, and runs that divide beside others."""
    options = {"seed": 5, "parameters": {fast: [1, 1e4], top: [1.5, 8]}, **any_stepper}
    many = sk.simulate(CELL, [1, 5], runs=150, threads=2, **options)
    few = sk.simulate(CELL, [1, 5], runs=3, threads=1, **options)
    for name in many:
        assert_array_equal(many[name].isel(run=slice(3)), few[name])


def test_results_are_summarized_saved_and_resumed(tmp_path):
    options = {"runs": 5000, "seed": 6, "parameters": {top: 2}}
    first = sk.simulate(pickle.loads(pickle.dumps(CELL)), [1], **options)
    assert_allclose(sk.summarize(CELL, [1], **options).mean()["W"], first.mean()["W"])
    first.save(tmp_path / "cell.nc")
    later = sk.load_result(tmp_path / "cell.nc").resume([2])
    assert_allclose(later[V], np.exp(2) / 4, rtol=1e-6)
    assert_distribution(later[X], stats.poisson(5 * (np.exp(2) / 4 - 1 / 4)))
    assert_mean(later[W], 1.2 * (1 - (5 * np.exp(-2) - np.exp(-10)) / 4))


def test_a_run_stops_where_a_variable_crosses_and_then_stands_still():
    result = sk.simulate(CELL, [1, 2, 1e9], runs=2000, seed=7, stop=V >= 4)
    assert_allclose(result.stop_times, np.log(4), rtol=1e-7)
    assert_allclose(result[V][:, 1:], 4, rtol=1e-12)
    assert_array_equal(result[W][:, 1], result[W][:, 2])
    assert_distribution(result[X][:, 2], stats.poisson(15))


def test_leaps_follow_a_variable_and_feed_it():
    given = {"parameters": {births: 5000, k: 1}, "initial": {Off: 1000}, "tau": 0.01}
    result = sk.simulate(CELL, [1], runs=4000, seed=8, method="tr-tr", **given)
    assert_allclose(result[V], np.e, rtol=1e-7)
    assert_array_equal(sk.simulate(CELL, [1], seed=8, method="tr-tr", **given)[W], result[W][:1])
    assert_mean(result[X], 5000 * np.expm1(1))
    # The counts stand still through a leap, which is an error of the order of tau.
    assert_allclose(result[W].mean(), 400 * (1 - (5 * np.exp(-1) - np.exp(-5)) / 4), rtol=0.01)


@pytest.mark.filterwarnings("error")
def test_the_error_of_integration_is_not_taken_for_a_spread():
    given = {"parameters": {on: 0.03, off: 0.03}, "initial": {Off: 50}, "record": [V]}
    sk.simulate(CELL, [1, 2], runs=100_000, seed=1, method="tr-tr", tau=0.1, **given)


def test_a_single_step_is_refused():
    with pytest.raises(ValueError, match="step does not follow continuous variables"):
        sk.compile(CELL, "tr-tr").step({}, 0.1, [0] * 5)


@pytest.mark.parametrize(
    ("weights", "end", "expected"),
    [
        ({square: 1}, 0.9, 10),
        ({square: -1}, 999, 1e-3),
        ({root: 1}, 1, 0.25),
        ({root: 1}, 100, 0),
        ({pulse: 1}, 100, 1 + 0.01 * np.sqrt(np.pi)),
        ({table: 1}, 100, 2),
        ({box: 1}, 100, 1.001),
        *[({pull: n}, 100, (n * np.cos(100) + np.sin(100)) / (n + 1 / n)) for n in (1, 1e4, 1e9)],
    ],
)
def test_no_pulse_kink_or_fast_mode_is_missed(weights, end, expected):
    found = sk.simulate(AWKWARD, [end], parameters=weights)[V].item()
    assert_allclose(found, expected, rtol=2e-7, atol=1e-20)


def test_searches_and_implicit_steps_leave_neighbours_alone():
    rows = np.random.default_rng(1).choice([0, 1], (12, 5)) * [1, 1, 1, 1, 1e4]
    columns = dict(zip([root, pulse, table, box, pull], rows.T, strict=True))
    given = {weight: xarray.DataArray(column, dims="run") for weight, column in columns.items()}
    together = sk.simulate(AWKWARD, [5, 60], runs=12, threads=1, parameters=given)[V]
    for row, path in zip(rows, together, strict=True):
        alone = sk.simulate(AWKWARD, [5, 60], parameters=dict(zip(columns, row, strict=True)))
        assert_array_equal(alone[V][0], path)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({square: 1}, r"blows up: 'V' = .* at time 1(\.0000000\d)? in run 0 \(seed"),
        ({slide: 1}, r"following 'V' = 2 to the end would take over 10\*\*8 steps at time 1"),
        ({log: 2}, "the derivative of 'V' is .* = nan at time 0"),
    ],
)
def test_what_cannot_be_followed_is_reported(weights, message):
    with pytest.raises(sk.SimulationError, match=message):
        sk.simulate(AWKWARD, [5], parameters=weights)


def test_a_brief_excursion_and_an_equality_are_located():
    result = sk.simulate(OSCILLATOR, [4], record=[peak, met])
    assert_allclose(result[peak], np.arcsin(0.999999), rtol=1e-5)
    assert_allclose(result[met], 7 * np.pi / 6, rtol=1e-7)


@pytest.mark.parametrize(("damping", "end"), [(1, 50), (1000, 3000)])
def test_a_relaxation_oscillator_agrees_with_scipy(damping, end):
    def sides(_, y):
        return y[1], damping * (1 - y[0] ** 2) * y[1] - y[0]

    right = integrate.solve_ivp(sides, (0, end), [0, 1], "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]
    result = sk.simulate(OSCILLATOR, [end], parameters={k: damping})
    assert_allclose([result[V].item(), result[W].item()], right, rtol=1e-5)


def test_draws_delays_and_periodic_triggers_read_and_set_a_variable():
    """Doses of a drug that each run clears at its own rate, and whose level sets a delay."""
    model = sk.Model(
        [sk.Reaction(0, X, 50, delay=U)],
        {},
        {V: 0, U: 0, k: sk.random.uniform(1, 2), lasts: 0},
        derivatives={V: -k * V, U: 1},
        events=[sk.Event(sk.every(1), {V: V + 1}), sk.Event(U > 1, {lasts: U}, delay=U)],
    )
    result = sk.simulate(model, [2.5], runs=4000, seed=9, record=[V, k, X, lasts])
    assert_allclose(result[V], np.exp(-1.5 * result[k]) + np.exp(-0.5 * result[k]), rtol=1e-7)
    assert_allclose(result[lasts], 2)
    assert_distribution(result[X], stats.poisson(50 * 1.25))


@pytest.mark.parametrize("options", [{}, {"method": "adaptive"}, {"method": "be-be", "tau": 0.3}])
def test_a_model_of_parameters_and_events_alone(options):
    model = sk.Model([], {}, {V: 1}, events=[sk.Event(t >= 1, {V: 3})])
    assert_array_equal(sk.simulate(model, [0.5, 2], **options)[V], [[1, 3]])


def test_a_short_input_is_not_missed_beside_a_stiff_variable():
    model = sk.Model(
        [sk.Reaction(0, X, 3), sk.Reaction(X, 0, 1)],
        {X: 0},
        {V: 0, U: 0},
        derivatives={
            V: sympy.Piecewise((1, (t > 3) & (t < 3.001)), (0, True)),
            U: 1000 * (X + sympy.cos(t) - U - U**3),
        },
    )
    assert_allclose(sk.simulate(model, [4], runs=100, seed=1)[V], 0.001, rtol=1e-6)
