"""Every reference price, by simulation."""

import pytest

from tests.cases import CASES, assert_agrees, price, request_of

SIMULATED = [
    name for name, case in CASES.items() if case["request"]["covenant"]["type"] != "endogenous"
]
ON_A_GRID = {
    "zhou/vasicek-positive",
    "zhou/vasicek-negative",
    "nardon/correlated",
    "nardon/weighted-occupation",
    "nardon/inverse-ratio",
    "nardon/shortfall",
    "nardon/galai-raviv-wiener",
}


@pytest.mark.parametrize("case", SIMULATED)
def test_uniform_sampling_agrees(case):
    paths = 2**17 if case in ON_A_GRID else 2**19
    result = price(request_of(case), method={"type": "uniform_sampling", "paths": paths})
    assert_agrees(result, case)
    assert result.paths == paths
    assert [w.code for w in result.warnings] == (["time_grid"] if case in ON_A_GRID else [])


def test_short_step_prices_the_daily_tested_covenant():
    result = price(
        request_of("chang-lee/model-1-15-days-1y"), method={"type": "short_step", "paths": 300_000}
    )
    assert_agrees(result, "chang-lee/model-1-daily-tests")
    assert [w.code for w in result.warnings] == ["biased_method"]


def test_chang_lee_shows_the_bias_of_the_printed_algorithm():
    # An independent implementation of the printed steps gives 66.72 ± 0.015, for a true 67.1497.
    result = price(
        request_of("chang-lee/model-1-15-days-1y"), method={"type": "chang_lee", "paths": 10**6}
    )
    assert result.price == pytest.approx(
        66.72, abs=4 * (0.015**2 + result.std_error.price**2) ** 0.5
    )
    assert [w.code for w in result.warnings] == ["biased_method"]
