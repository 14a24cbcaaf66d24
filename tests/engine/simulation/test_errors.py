"""Error bars that can be trusted, and runs that end when they should."""

import json

import numpy as np
import pytest

from engine.planning import plan, solve
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceErrors
from tests.cases import CASES, price, request_of, simulate

FLAGSHIP = "chang-lee/model-1-15-days-5y"
COVERED = [
    FLAGSHIP,
    "chang-lee/model-2-0.9",
    "ishizaka/3.3-with-costs",
    "zhou/jumps-0.25-2y",
    "desk/coupon-parisian",
]


@pytest.mark.parametrize("stop", [{"paths": 8192}, {"tolerance": 0.04}])
def test_95_percent_intervals_cover_the_truth(stop):
    def covers(case, seed):
        result = price(request_of(case), method={"type": "uniform_sampling", "seed": seed} | stop)
        return abs(result.price - CASES[case]["expected"]["price"]) <= 1.96 * result.std_error.price

    coverage = [np.mean([covers(case, seed) for seed in range(200)]) for case in COVERED]
    assert 0.92 <= np.mean(coverage) <= 0.98
    assert min(coverage) >= 0.89


def test_every_standard_error_matches_the_scatter_between_seeds():
    body = request_of("desk/coupon-parisian", recovery={"of_firm_value": 0.6})
    # Enough paths that the allowance for unseen defaults, which is on top, is small.
    results = [simulate(body, 2**15, seed=seed) for seed in range(100)]
    for field in PriceErrors.model_fields:
        scatter = np.std([getattr(result, field) for result in results], ddof=1)
        claimed = np.mean([getattr(result.std_error, field) for result in results])
        assert 0.75 < scatter / claimed < 1.25, field  # the scatter is itself known to 7%


@pytest.mark.parametrize(
    "rates",
    [
        {"type": "flat", "rate": 0.04},
        {"type": "curve", "tenors": [0.3, 0.6, 2], "zero_rates": [0.03, 0.04, 0.045]},
    ],
)
def test_a_rare_default_is_priced_to_one_percent_of_its_spread(rates):
    result = simulate(request_of("desk/investment-grade", rates=rates), 10**6)
    assert 0.3 < result.spread_bp < 0.7
    assert result.std_error.spread_bp < 0.01 * result.spread_bp


@pytest.mark.parametrize("seed", range(20))
def test_a_run_that_saw_few_defaults_admits_it(seed):
    jumps = {"type": "lognormal", "intensity": 0.5, "log_mean": 0, "log_std": 0.12}
    process = {"type": "firm_value", "value": 220, "volatility": 0.05, "jumps": jumps}
    body = request_of("zhou/at-maturity", process=process, bond={"face": 100, "maturity": 1})
    exact, result = price(body), simulate(body, 4096, seed=seed)
    assert "few_defaults" in [w.code for w in result.warnings]
    assert abs(result.price - exact.price) < 4 * result.std_error.price
    assert result.std_error.default_probability > exact.default_probability


@pytest.mark.parametrize("tolerance", [0.1, 0.01, 0.003])
def test_a_tolerance_is_met(tolerance):
    result = price(
        request_of(FLAGSHIP), method={"type": "uniform_sampling", "tolerance": tolerance}
    )
    assert result.method == "uniform_sampling"
    assert tolerance / 5 < result.std_error.price_per_100 <= tolerance


@pytest.mark.parametrize("paths", [1, 1000, 100_001])
def test_paths_is_a_least_number(paths):
    assert paths <= simulate(request_of(FLAGSHIP), paths).paths <= max(1024, 1.02 * paths)


def test_a_tolerance_beyond_the_work_limit_returns_what_was_reached():
    request = parse(
        PriceRequest, request_of(FLAGSHIP, method={"type": "uniform_sampling", "tolerance": 1e-7})
    )
    result = solve(request, max_work=1.5)
    assert [w.code for w in result.warnings] == ["tolerance_not_reached"]
    assert 1e-7 < result.std_error.price_per_100 < 0.01


def test_too_many_paths_are_refused_by_name():
    with pytest.raises(RequestError, match=r"method\.paths: .*max_work"):
        simulate(request_of(FLAGSHIP), 10**13)


def test_the_bits_do_not_depend_on_how_blocks_are_scheduled():
    request = parse(
        PriceRequest, request_of(FLAGSHIP, method={"type": "uniform_sampling", "seed": 3})
    )
    state, done = plan(request).start(), 0
    while wanted := min(plan(request).remaining(state), 7):
        work = plan(request)  # as another worker would, with blocks out of order and through JSON
        blocks = {i: work.block(i, state) for i in reversed(range(done, done + wanted))}
        while work.remaining(state) and done in blocks:
            state, done = json.loads(json.dumps(work.merge(state, blocks[done]))), done + 1
    timeless = {"elapsed_seconds"}
    assert work.result(state).model_dump(exclude=timeless) == solve(request).model_dump(
        exclude=timeless
    )


def test_another_seed_gives_other_bits():
    first, second = (simulate(request_of(FLAGSHIP), 1024, seed=seed) for seed in (0, 1))
    assert first.price != second.price
