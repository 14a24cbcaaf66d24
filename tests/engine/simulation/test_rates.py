"""Moving rates, against formulas."""

import math

import pytest
from scipy import integrate, stats

from tests.cases import assert_close, price, request_of, simulate

VASICEK = {"type": "vasicek", "initial_rate": 0.02, "long_run_rate": 0.06, "volatility": 0.04}
MERTON = request_of("ishizaka/merton")


@pytest.mark.parametrize("correlation", [-0.9, 0, 1])
@pytest.mark.parametrize("speed", [1e-8, 0.4, 20])
def test_merton_under_vasicek_matches_the_forward_measure(speed, correlation):
    def b(t):
        return -math.expm1(-speed * t) / speed

    def integral(f):
        return integrate.quad(f, 0, 5)[0]

    eta = VASICEK["volatility"]
    bond = math.exp(-0.06 * 5 + 0.04 * b(5) + integral(lambda t: (eta * b(t)) ** 2) / 2)
    std = integral(lambda t: 0.04 + 0.4 * correlation * eta * b(t) + (eta * b(t)) ** 2) ** 0.5
    d1 = math.log(1.2 / bond) / std + std / 2
    expected = 120 * stats.norm.cdf(-d1) + 100 * bond * stats.norm.cdf(d1 - std)
    result = simulate(
        MERTON, 2**16, rates=VASICEK | {"mean_reversion": speed, "correlation": correlation}
    )
    assert result.riskless_price == pytest.approx(100 * bond, rel=1e-9)
    assert result.price == pytest.approx(expected, abs=4 * result.std_error.price)


def test_a_firm_sure_to_default_is_worth_its_value_where_feller_fails():
    # The discounted firm is a martingale, whatever the rate does.
    rates = {"type": "cir", "initial_rate": 0.01, "mean_reversion": 0.3, "long_run_rate": 0.04}
    rates |= {"volatility": 0.5, "correlation": -0.7}
    process = {"type": "firm_value", "value": 1, "volatility": 0.1}
    bond = {"face": 1000, "maturity": 5, "coupon_rate": 0}
    result = simulate(MERTON, 2**16, rates=rates, process=process, bond=bond)
    assert result.price == pytest.approx(1, abs=4 * result.std_error.price)


@pytest.mark.parametrize("kind", ["vasicek", "cir"])
@pytest.mark.parametrize("volatility", [0, 1e-10])
def test_a_rate_without_volatility_is_its_own_curve(kind, volatility):
    rates = VASICEK | {
        "type": kind,
        "mean_reversion": 0.5,
        "volatility": volatility,
        "correlation": 0.5,
    }
    tenors = [k / 20 for k in range(1, 61)]
    zeros = [0.06 + 0.04 * math.expm1(-0.5 * t) / (0.5 * t) for t in tenors]
    body = request_of("desk/coupon-parisian")
    curve = simulate(body, 2**16, rates={"type": "curve", "tenors": tenors, "zero_rates": zeros})
    result = simulate(body, 2**16, rates=rates)
    assert result.riskless_price == pytest.approx(curve.riskless_price, rel=1e-10)
    assert_close(result, curve)


@pytest.mark.parametrize("steps_per_year", [1, 7])
@pytest.mark.parametrize(
    "covenant",
    [
        {"type": "first_passage"},
        {"type": "parisian", "window": 0.3, "immediate_fraction": 0.8},
        {"type": "occupation", "window": 0.5},
        {"type": "edokko_recovery", "fraction": 0.2, "recovery_level": 95},
        {"type": "parisian", "window": 0.5, "tests_per_year": 4},
    ],
    ids=lambda covenant: covenant["type"],
)
def test_a_grid_and_its_bridge_construction_leave_the_firms_law_alone(covenant, steps_per_year):
    body = request_of("chang-lee/model-1-15-days-5y", covenant=covenant)
    still = {"initial_rate": 0.05, "long_run_rate": 0.05, "mean_reversion": 1, "volatility": 1e-10}
    method = {"type": "uniform_sampling", "paths": 2**16, "steps_per_year": steps_per_year}
    gridded = price(body, rates=VASICEK | still, method=method)
    assert [w.code for w in gridded.warnings] == ["time_grid"]
    assert_close(gridded, simulate(body, 2**17))


@pytest.mark.parametrize(
    "case", ["zhou/cds", "desk/coupon-parisian", "desk/investment-grade", "ishizaka/3.4"]
)
def test_a_curve_with_tenors_but_no_slope_is_a_flat_rate(case):
    body = request_of(case)
    rate = body["rates"]["rate"]
    curve = {"type": "curve", "tenors": [0.25, 0.5, 0.9], "zero_rates": [rate, rate + 1e-12, rate]}
    assert_close(simulate(body, 2**17, rates=curve), simulate(body, 2**17))


def test_a_dip_in_the_curve_is_not_tilted_away():
    # The mean path goes through the barrier in the first year, and ends far above it.
    rates = {"type": "curve", "tenors": [1, 5], "zero_rates": [-0.3, 0.1]}
    process = {"type": "firm_value", "value": 120, "volatility": 1e-4}
    result = simulate(
        MERTON, 1024, rates=rates, process=process, covenant={"type": "first_passage"}
    )
    assert result.default_probability == 1
    assert result.expected_default_time == pytest.approx(math.log(1.2) / 0.3, rel=1e-4)


def test_uncorrelated_rates_factor_out_of_a_solvency_ratio():
    body = request_of("nardon/first-passage", recovery={"of_face": 0.4})
    body["bond"]["coupon_rate"] = 0.05
    body["rates"]["volatility"] = 0.3
    gridded = simulate(body, 2**16, rates=body["rates"] | {"correlation": 1e-9})
    assert [w.code for w in gridded.warnings] == ["time_grid"]
    assert_close(gridded, price(body))


def test_a_remote_default_does_not_tilt_a_correlated_rate_out_of_range():
    body = request_of(
        "nardon/correlated", rates=VASICEK | {"mean_reversion": 0.1, "correlation": 1}
    )
    body["process"]["volatility"] = 1e-9
    body["covenant"] = {"type": "parisian", "window": 0.1}
    result = simulate(body, 1)
    assert result.price == pytest.approx(result.riskless_price, rel=1e-12)
