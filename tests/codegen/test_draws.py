"""Random amounts, against SciPy's distributions."""

import numpy as np
import pytest
import sympy
import xarray as xr
from numpy.testing import assert_array_equal
from scipy import stats

import symkin as sk
from symkin import limits
from symkin.model.draws import DRAWS
from tests.experiments import FIRINGS, PROTOCOL, P, X
from tests.sampling import SMALLEST_P, assert_distribution, assert_mean, assert_variance

a, b, low, high, kind, value, twice, size = sk.parameters("a b low high kind value twice size")
KINDS = [*DRAWS, "truncated"]


def _draw(name):
    if name == "truncated":
        return DRAWS["normal"].fresh(a, b, low, high)
    return getattr(sk.random, name, DRAWS[name].fresh)(*[a, b][: DRAWS[name].arity])


# The draws that are not chosen may be impossible, and that is no fault.
CHOSEN = sympy.Piecewise(
    *((_draw(name), sympy.Eq(kind, n)) for n, name in enumerate(KINDS)), (0, True)
)
SAMPLER = sk.Model(
    [],
    {X: sk.random.poisson(4) * size},
    {a: 1, b: 1, low: -1e300, high: 1e300, size: 1, kind: -1, value: CHOSEN, twice: 2 * value},
)


def sample(name, first, second=1, runs=50_000, **others):
    given = {kind: KINDS.index(name), a: first, b: second, **others}
    return sk.simulate(SAMPLER, [0], runs=runs, seed=1, parameters=given, record=value)[value]


@pytest.mark.parametrize(
    ("name", "arguments", "exact"),
    [
        *[
            ("binomial", (n, p), stats.binom(n, p))
            for n, p in [(1, 0.3), (7, 0.5), (64, 0.5), (129, 0.5), (4097, 0.5), (50, 0.9)]
            + [(99, 0.3), (101, 0.3), (10**6, 0.999), (10**12, 0.37)]
        ],
        ("binomial", (2**53, 2.0**-51), stats.poisson(4)),
        *[("poisson", (mean,), stats.poisson(mean)) for mean in (0.01, 3, 40, 1e5)],
        *[("geometric", (p,), stats.geom(p)) for p in (0.99, 0.25, 1e-3, 1e-12)],
    ],
)
def test_discrete_samplers(name, arguments, exact):
    assert_distribution(sample(name, *arguments), exact)


@pytest.mark.parametrize(
    ("name", "arguments", "exact"),
    [
        ("uniform", (-1e-9, 3e-9), stats.uniform(-1e-9, 4e-9)),
        ("uniform", (1e200, 3e200), stats.uniform(1e200, 2e200)),
        ("normal", (-2, 1e-6), stats.norm(-2, 1e-6)),
        ("normal", (1e100, 1e99), stats.norm(1e100, 1e99)),
        ("lognormal", (0.5, 1e-4), stats.lognorm(1e-4, scale=np.exp(0.5))),
        ("lognormal", (300, 40), stats.lognorm(40, scale=np.exp(300))),
        *[("exponential", (scale,), stats.expon(scale=scale)) for scale in (1e-200, 1e200)],
        *[("gamma", (k, 3), stats.gamma(k, scale=3)) for k in (0.02, 0.7, 1, 2.5, 1e6)],
        ("laplace", (1, 2), stats.laplace(1, 2)),
        ("cauchy", (1, 2), stats.cauchy(1, 2)),
        ("rayleigh", (2,), stats.rayleigh(scale=2)),
        # So far out, these are normal to one part in ten million.
        ("gamma", (1e15, 1), stats.norm(1e15, 1e15**0.5)),
        ("poisson", (2.0**52,), stats.norm(2**52, 2**26)),
        ("binomial", (2**53, 0.5), stats.norm(2**52, 2**25.5)),
    ],
)
def test_continuous_samplers_and_the_largest_discrete_ones(name, arguments, exact):
    assert stats.kstest(sample(name, *arguments).values.ravel(), exact.cdf).pvalue > SMALLEST_P


@pytest.mark.parametrize(
    ("name", "arguments", "only"),
    [
        *[("binomial", (n, p), n * p) for n, p in [(0, 0.5), (9, 0), (9, 1), (2**53, 1)]],
        *[(name, (0, 1), 0) for name in ("poisson", "exponential", "gamma")],
        ("geometric", (1,), 1),
        ("uniform", (2, 2), 2),
        ("normal", (2, 0), 2),
    ],
)
def test_arguments_that_leave_no_choice(name, arguments, only):
    assert (sample(name, *arguments, runs=100) == only).all()


IMPOSSIBLE = [
    *[
        ("binomial", each)
        for each in [(2.5, 0.5), (-1, 0.5), (3, 1.01), (3, -0.1), (2**53 + 2, 0.5)]
    ],
    *[("poisson", (mean,)) for mean in (-1, 2.0**52 + 1)],
    *[("geometric", (p,)) for p in (0, 1.5)],
    ("uniform", (2, 1)),
    *[(name, (1, -1)) for name in ("normal", "lognormal", "gamma")],
    ("gamma", (-1, 1)),
    ("exponential", (-1,)),
]


@pytest.mark.parametrize(("name", "arguments"), IMPOSSIBLE)
def test_impossible_arguments_are_named_when_written_or_else_when_drawn(name, arguments):
    with pytest.raises(sk.ModelError, match=rf"the draw {name}\(.*\) is impossible: it needs"):
        getattr(sk.random, name)(*arguments)
    with pytest.raises(
        sk.SimulationError, match=rf"the draw {name}\(a.*\) is impossible.*it needs"
    ):
        sample(name, *arguments, runs=1)


def test_bounds_that_are_seldom_or_never_met():
    def beyond(tries):
        return sample("truncated", 0, runs=1, low=stats.norm.isf(1 / tries))

    assert beyond(limits.TRUNCATED_TRIES / 20).item() > 4
    with pytest.raises(sk.SimulationError, match="bounds that one of 1,000,000 tries falls within"):
        beyond(limits.TRUNCATED_TRIES * 1e5)


def test_each_run_draws_its_start_unless_the_caller_gives_it():
    options = {"runs": 20_000, "seed": 2, "record": [X, value, twice]}
    drawn = sk.simulate(SAMPLER, [0, 1], parameters={kind: KINDS.index("normal")}, **options)
    assert_distribution(drawn[X][:, 0], stats.poisson(4))
    assert_variance(drawn[value][:, 0], 1)
    assert_array_equal(drawn[twice][:, 1], 2 * drawn[value][:, 0])
    own = xr.DataArray(np.arange(20_000), dims="run")
    impossible = {kind: KINDS.index("normal"), b: -1, value: own}
    given = sk.simulate(SAMPLER, [0], parameters=impossible, initial={X: [3, 4]}, **options)
    assert (given[twice] == 2 * own).all()
    assert given[X].std("run").max() == 0
    with pytest.raises(
        sk.SimulationError, match=r"'X' would start from size\*poisson\(4\) = .*\.5"
    ):
        sk.simulate(SAMPLER, [0], parameters={size: 0.5}, **options)


def test_geometric_bursts_give_the_negative_binomial(any_stepper):
    result = sk.simulate(
        FIRINGS, [15], runs=20_000, seed=3, parameters={"bursts": 5}, **any_stepper
    )
    assert_distribution(result[P], stats.nbinom(5, 0.25))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"less": 2}, "reaction 'burst' .* drew the coefficient -1"),
        ({"less": 0.5}, r"reaction 'burst' .* drew the coefficient \d+\.5"),
        ({"p": 2}, r"the draw geometric\(p\) is impossible"),
        ({"less": -(2**52)}, "the count of 'P' would pass 2"),
    ],
)
def test_a_bad_burst_stops_the_run_only_if_it_fires(any_stepper, given, message):
    assert sk.simulate(FIRINGS, [1], parameters=given, **any_stepper).steps == 0
    with pytest.raises(sk.SimulationError, match=message):
        sk.simulate(FIRINGS, [1e-15], seed=1, parameters={"bursts": 1e18, **given}, **any_stepper)


def test_the_largest_count_that_a_burst_may_leave(any_stepper):
    def burst_onto(count):
        """About 100 bursts of 1, in too short a time for any decay."""
        given = {"bursts": 1e24, "p": 1, "less": 0}
        options = {"parameters": given, "initial": {P: count}, **any_stepper}
        return sk.simulate(FIRINGS, [1e-22], seed=1, **options)[P].item()

    largest = 2**53 - 2**27
    assert largest - 150 < burst_onto(largest - 200) <= largest
    with pytest.raises(sk.SimulationError, match="the count of 'P' would pass 2"):
        burst_onto(largest - 20)


@pytest.mark.parametrize(("share", "mean"), [(0.5, 10), (0.75, 30)])
def test_binomial_division_leaves_a_poisson_count(any_stepper, share, mean):
    given = {"birth": 10, "kept_share": share}
    result = sk.simulate(PROTOCOL, [50], runs=10_000, seed=4, parameters=given, **any_stepper)
    assert_distribution(result[X], stats.poisson(mean))
    # The one draw is read twice, so no molecule is lost or made.
    assert_distribution(result[X] + result["lost"], stats.poisson(500))


@pytest.mark.parametrize("options", [{"method": "adaptive"}, {"method": "explicit", "tau": 0.3}])
def test_leaps_stop_at_each_division(options):
    result = sk.simulate(PROTOCOL, [30], runs=5000, seed=5, parameters={"birth": 1e5}, **options)
    assert result.steps.max() < 1e5
    assert_mean(result[X], 1e5)
    assert_variance(result[X], 1e5)


def test_a_run_that_draws_depends_on_the_seed_and_its_number_alone(any_stepper):
    given = {"bursts": 5, "made": 4, "spread": 3, "splits": 0.3}
    options = {"seed": 6, "parameters": given, "initial": {"A": 2}, **any_stepper}
    many = sk.simulate(FIRINGS, [2, 5, 9], runs=101, threads=2, **options)
    assert_array_equal(sk.simulate(FIRINGS, [9], runs=3, **options).counts, many.counts[:3, 2:])
    swept = sk.simulate(FIRINGS, [2, 5, 9], runs=101, **options | {"initial": {"A": [50, 2]}})
    assert_array_equal(swept.counts[1], many.counts)


@pytest.mark.slow
def test_a_large_network_of_bursts_and_delays():
    """Its reactions share a few lines of code, each with its own row of numbers."""
    genes = sk.species("G:150")
    sources = [
        sk.Reaction(0, {gene: sk.random.geometric(1 / (2 + n % 5)) - 1}, 2, delay=n / 100)
        for n, gene in enumerate(genes)
    ]
    model = sk.Model([*sources, *(sk.Reaction(gene, 0, 1) for gene in genes)], {})
    assert sk.generate(model).count("= draw_geometric(") <= 2
    counts = sk.simulate(model, [1, 15], runs=300, seed=7).counts.values
    assert counts[:, 0, 90].any()
    assert not counts[:, 0, 100:].any()
    for n in range(5):
        assert_distribution(counts[:, 1, n::5], stats.nbinom(2, 1 / (2 + n)))


def test_fixed_steps_and_the_langevin_equation_refuse_bursts_and_delays():
    with pytest.raises(sk.ModelError, match="'burst' .* has a random coefficient, which the tr-tr"):
        sk.simulate(FIRINGS, 1, method="tr-tr", tau=0.1)
    delayed = FIRINGS.replace(reactions=FIRINGS.reactions[1:4])
    for refuser in (
        lambda model: sk.derive(model).drift,
        sk.stiffness,
        lambda model: sk.generate(model, "explicit"),
    ):
        with pytest.raises(sk.ModelError, match="'transcribe' .* has a delay, which"):
            refuser(delayed)
