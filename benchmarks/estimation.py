"""The estimators beside plain numpy and scipy, in CPU time: `python -m benchmarks.estimation`."""

from functools import partial

import numpy as np

from benchmarks.risk import timed
from engine.estimation.fitting import MertonHistory
from engine.planning import solve
from engine.spec.estimation import EstimateRequest
from engine.spec.parsing import parse
from tests.estimation.firms import ESTIMATORS, plain_estimate, simulated

FIRMS = {"ordinary": (150, 0.2, 0.05), "distressed": (100, 0.2, 0.0)}


def milliseconds(task, calls):
    return timed(lambda: [task() for _ in range(calls)], 5)[0] / calls * 1e3


def compiled(equity, debt, rate, times, estimator):
    """What `plain_estimate` does, from the same arrays."""
    history, count = MertonHistory(equity, debt, rate, times, 1.0, net=False), len(equity)
    fits = history.fit(range(count - 1, count), count, likelihood=estimator != "iterative")
    return fits.volatility[0], fits.drift[0]


def beside_plain(rng):
    print(
        "| 1,000 observations | estimator | plain, ms | compiled, ms | ratio | whole result, ms |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    for name, firm in FIRMS.items():
        body = simulated(rng, 1000, *firm)
        arrays = np.array(body["equity"]), np.full(1000, 100.0), np.full(1000, 0.02)
        for estimator in ESTIMATORS:
            inputs = (*arrays, np.arange(1000) / 252, estimator)
            assert np.allclose(compiled(*inputs), plain_estimate(*inputs), rtol=1e-5, atol=1e-6)
            plain = milliseconds(partial(plain_estimate, *inputs), 5)
            ours = milliseconds(partial(compiled, *inputs), 200)
            request = parse(EstimateRequest, body | {"estimator": estimator})
            whole = milliseconds(partial(solve, request), 100)
            figures = f"{plain:.1f} | {ours:.2f} | {plain / ours:.0f} | {whole:.2f}"
            print(f"| {name} | {estimator} | {figures} |")


def scaling(rng):
    print("\n| firms | observations each | ms | µs an observation |\n| --- | --- | --- | --- |")
    for firms, count in ((10, 1000), (100, 1000), (2000, 1000), (10, 5000), (10, 25_000)):
        histories = [simulated(rng, count, 300, 0.1) for _ in range(firms)]
        spent = milliseconds(partial(solve, parse(EstimateRequest, {"firms": histories})), 1)
        print(f"| {firms:,} | {count:,} | {spent:.0f} | {1e3 * spent / firms / count:.2f} |")


if __name__ == "__main__":
    beside_plain(np.random.default_rng(0))
    scaling(np.random.default_rng(1))
