"""Inputs that break formulas as printed, on every formula."""

import math

import pytest

from tests.cases import price
from tests.engine.analytic.firms import assert_same, kou, request

BARRIERS = [
    {"type": "first_passage"},
    {"type": "parisian", "window": 0.25},
    {"type": "occupation", "window": 0.25},
    {"type": "edokko_occupation", "fraction": 0.1},
    {"type": "edokko_recovery", "fraction": 0.1, "recovery_level": 110},
]
LOGNORMAL = {"type": "lognormal", "intensity": 0.3, "log_mean": -0.1, "log_std": 0.2}
FORMULAS = [
    *((covenant, None) for covenant in BARRIERS),
    *(({"type": "at_maturity"}, jumps) for jumps in (None, LOGNORMAL, kou())),
    ({"type": "first_passage"}, kou()),
]
every_barrier = pytest.mark.parametrize("covenant", BARRIERS, ids=lambda c: c["type"])
every_formula = pytest.mark.parametrize(("covenant", "jumps"), FORMULAS)


@every_formula
@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_unit_of_money_changes_only_money(covenant, jumps, unit):
    scaled = {k: v * unit if k == "recovery_level" else v for k, v in covenant.items()}
    body = request(scaled, jumps=jumps, value=150 * unit)
    result = price(body, bond={"face": 100 * unit, "maturity": 5})
    assert_same(result, price(request(covenant, jumps=jumps)))


@every_barrier
@pytest.mark.parametrize("volatility", [1e-4, 1e-7])
def test_a_tiny_volatility_is_close_to_none(covenant, volatility):
    firm = {"payout_rate": 0.21, "coupon": 0.05}
    certain = price(request(covenant, volatility=0, **firm))
    touch = math.log(1.5) / 0.17
    grace = covenant.get("window", covenant.get("fraction", 0) * (5 - touch))
    assert certain.expected_default_time == pytest.approx(touch + grace)
    assert certain.expected_recovery == pytest.approx(0.6 * math.exp(-0.17 * grace))
    assert_same(price(request(covenant, volatility=volatility, **firm)), certain, tolerance=1e-6)


@every_barrier
@pytest.mark.parametrize("volatility", [0, 1e-4])
def test_a_firm_that_rises_steadily_is_riskless(covenant, volatility):
    result = price(request(covenant, volatility=volatility, coupon=0.05))
    assert (result.default_probability, result.spread_bp, result.expected_recovery) == (0, 0, None)


@every_barrier
def test_zero_log_drift_is_no_special_case(covenant):
    def at(drift):
        firm = {"type": "solvency_ratio", "ratio": 1.5, "log_drift": drift, "volatility": 0.25}
        return price(request(covenant), process=firm)

    assert_same(at(0), at(1e-9))
    assert_same(at(0), at(-1e-9))


@pytest.mark.parametrize("covenant", BARRIERS[1:], ids=lambda c: c["type"])
@pytest.mark.parametrize("offset", [-1e-8, -1e-12, 1e-12, 1e-8])
def test_a_grace_period_is_continuous_across_the_barrier(covenant, offset):
    beside = price(request(covenant, value=100 * (1 + offset)))
    assert_same(beside, price(request(covenant, value=100)), tolerance=1e-6)


@every_formula
def test_a_maturity_of_one_day_scales_like_one_of_five_years(covenant, jumps):
    """Without drift, a change in the unit of time changes no probability."""
    if jumps:
        jumps = jumps | {"intensity": 0.25}

    def default(pace):
        terms = covenant | ({"window": 0.25 / pace} if "window" in covenant else {})
        body = request(terms, maturity=5 / pace, rate=0, value=101, volatility=0.02 * pace**0.5)
        if jumps:
            body["process"]["jumps"] = jumps | {"intensity": 0.25 * pace}
        return price(body).default_probability

    assert default(5 * 365) == pytest.approx(default(1), abs=1e-8)


@every_formula
def test_two_centuries_of_daily_payments(covenant, jumps):
    """At a zero rate the annuity is the expected life, and the coupons lack half a day of it."""
    body = request(covenant, jumps=jumps, maturity=200, rate=0)
    bond = body["bond"] | {"coupon_rate": 0.05, "coupon_frequency": 365}
    result = price(body, bond=bond, recovery={"of_face": 0})
    swap = price(body, swap={"maturity": 200, "premium_frequency": 365})
    default, early = result.default_probability, result.early_default_probability
    life = default * result.expected_default_time + (1 - default) * 200
    assert swap.annuity == pytest.approx(life, abs=1e-6)
    coupons = 5 * (life - (default - early / 2) / 365)
    assert result.price == pytest.approx(coupons + 100 * (1 - default), abs=1e-4)


@pytest.mark.parametrize(
    "covenant",
    [
        {"type": "first_passage"},
        {"type": "parisian", "window": 1, "immediate_fraction": 0.95},
        {"type": "distress_clock", "limit": 1, "severity": "shortfall", "elapsed": 1},
    ],
)
def test_a_firm_in_default_is_worth_its_recovery_under_any_model(covenant):
    rates = {
        "type": "cir",
        "initial_rate": 0.02,
        "mean_reversion": 0.5,
        "long_run_rate": 0.04,
        "volatility": 0.1,
        "correlation": 0.5,
    }
    body = request(covenant, value=90, jumps=LOGNORMAL, coupon=0.05) | {"rates": rates}
    result, swap = price(body), price(body, swap={"maturity": 3})
    assert (result.price, result.expected_default_time) == (pytest.approx(54), 0)
    assert [warning.code for warning in result.warnings] == ["already_in_default"]
    assert (swap.protection_leg, swap.par_spread_bp) == (pytest.approx(0.46), None)
