import pytest

import symkin as sk
from tests import dsmts
from tests.tiers import sampled

RUNS = 10_000


def misses(case, seed, **options):
    return case.misses(sk.simulate(case.model, case.times, runs=RUNS, seed=seed, **options))


@pytest.mark.parametrize("number", sampled(dsmts.NUMBERS, dsmts.NUMBERS[::6]))
def test_the_ssa_passes_the_suite(test_data, number):
    case = dsmts.read_case(test_data, number)
    first = misses(case, seed=number)
    # The suite's rule: chance misses about 0.3% of the points, and a real fault misses them again.
    assert not first or not first & misses(case, seed=1000 + number)


def test_the_rule_catches_a_rate_that_is_one_percent_off(test_data):
    case = dsmts.read_case(test_data, 1)
    wrong = {"Mu": 1.01 * case.model.parameters["Mu"]}
    assert misses(case, 1, parameters=wrong) & misses(case, 1001, parameters=wrong)
