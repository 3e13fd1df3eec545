"""What a short call costs outside the stepper, in microseconds: python benchmarks/calls.py"""

import itertools
import timeit
import warnings

import numpy as np

import symkin as sk

RUNS = 100


def microseconds(call, number=100):
    call()
    return 1e6 * min(timeit.repeat(call, number=number, repeat=7)) / number


def main():
    model = sk.models.dimerization()
    idle = model.replace(initial=dict.fromkeys(model.species, 0))
    stepper, options = sk.compile(idle), {"runs": RUNS, "seed": 1}
    result = stepper.simulate([1], **options)
    leaping, rates = sk.compile(model, "tr-tr"), itertools.cycle(np.linspace(1, 2, 1000))

    def with_next_rate(check):
        given = {"c1": next(rates)}
        return leaping.simulate([0.2], tau=8e-4, parameters=given, check=check, **options)

    calls = {
        "sk.simulate": lambda: sk.simulate(idle, [1], **options),
        "sk.simulate, and .counts": lambda: sk.simulate(idle, [1], **options).counts,
        "stepper.simulate": lambda: stepper.simulate([1], **options),
        "stepper.simulate, and .counts": lambda: stepper.simulate([1], **options).counts,
        "result.resume": lambda: result.resume([2]),
    }
    if hasattr(stepper, "start"):  # so that an earlier release can be measured too
        state, chosen = stepper.start(RUNS, seed=1), np.arange(RUNS) // 2
        calls["advance, take and .counts"] = lambda: state.advance(1.0).take(chosen).counts
    print(f"{RUNS} runs with nothing to fire")
    for name, call in calls.items():
        print(f"  {name:32}{microseconds(call):9.0f}")
    print(f"{RUNS} tr-tr runs of dimerization, with another rate at each call")
    warnings.simplefilter("ignore", sk.AccuracyWarning)
    for check in True, False:
        print(f"  check={check!s:26}{microseconds(lambda c=check: with_next_rate(c), 5):9.0f}")


if __name__ == "__main__":
    main()
