"""Every reference price, by simulation."""

import pytest

from tests.cases import CASES, assert_agrees, assert_close, price, request_of, simulate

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


@pytest.mark.parametrize(
    "terms",
    [
        {"valuation_date": "2026-06-10", "ex_coupon_days": 7},
        {"issue_date": "2026-02-03", "first_coupon_date": "2026-12-15"},
        {"issue_date": "2026-01-15", "last_coupon_date": "2029-01-15"},
    ],
    ids=["ex-coupon", "long first coupon", "short last coupon"],
)
def test_a_dated_bond_is_simulated_on_its_own_schedule(terms):
    plain = {"face": 100, "coupon_rate": 0.09, "maturity_date": "2029-06-15"}
    plain["valuation_date"] = terms.get("valuation_date", "2026-03-02")
    body = request_of("nardon/first-passage", bond=plain | terms)
    exact, result = price(body), simulate(body, 2**15)
    assert_close(result, exact)
    assert result.accrued_per_100 == exact.accrued_per_100
    assert abs(result.price - price(body, bond=plain).price) > 0.1
