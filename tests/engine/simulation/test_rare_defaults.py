"""Firms that are far from default: their estimates, and the size of their errors."""

import numpy as np
import pytest

from tests.cases import assert_close, price, simulate
from tests.rows import assert_row, each_row

KOU = {"type": "double_exponential", "up_probability": 0.5, "up_rate": 2.8, "down_rate": 2.1}
MERTON = {"type": "lognormal", "log_mean": -0.1, "log_std": 0.8}
REMOTE = {
    "process": {"type": "firm_value", "value": 4200, "volatility": 0.25},
    "rates": {"type": "flat", "rate": 0.05},
    "bond": {"face": 80, "maturity": 0.5},
    "recovery": {"of_firm_value": 0.6},
}
VASICEK = {"type": "vasicek", "initial_rate": 0.03, "long_run_rate": 0.05, "mean_reversion": 0.5}


@each_row("simulation.json")
def test_row(row):
    assert_row(row, price(row["request"]))


@pytest.mark.parametrize(
    ("jumps", "covenant"), [(KOU, "first_passage"), (KOU, "at_maturity"), (MERTON, "at_maturity")]
)
def test_a_default_that_needs_one_rare_jump_is_found(jumps, covenant):
    process = REMOTE["process"] | {"jumps": jumps | {"intensity": 1e-4}}
    body = REMOTE | {"process": process, "covenant": {"type": covenant}}
    exact, result = price(body), simulate(body, 2**18)
    assert exact.default_probability < 1e-6
    assert result.default_probability == pytest.approx(exact.default_probability, rel=0.15)
    assert result.expected_recovery == pytest.approx(exact.expected_recovery, abs=0.02)
    assert result.expected_default_time == pytest.approx(exact.expected_default_time, abs=0.02)


def test_a_default_that_needs_two_rare_jumps_is_within_the_error():
    process = REMOTE["process"] | {"jumps": MERTON | {"intensity": 0.01}}
    body = REMOTE | {"process": process, "covenant": {"type": "at_maturity"}}
    result = simulate(body, 2**14)
    assert "few_defaults" in [warning.code for warning in result.warnings]
    assert_close(result, price(body), slack=0)


def _random_request(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    ratio, volatility = float(10 ** rng.uniform(-0.1, 2.5)), float(10 ** rng.uniform(-2, 0))
    jumps = pick(None, KOU | {"intensity": 0.05}, MERTON | {"intensity": 1})
    moving = VASICEK | {"type": pick("vasicek", "cir"), "volatility": 0.05, "correlation": -0.6}
    return {
        "process": pick(
            {"type": "firm_value", "value": 80 * ratio, "volatility": volatility, "jumps": jumps},
            {"type": "solvency_ratio", "ratio": ratio, "volatility": volatility, "log_drift": 0},
        ),
        "rates": pick(REMOTE["rates"], moving),
        "bond": {"face": 80, "maturity": pick(0.25, 2, 10), "coupon_rate": 0.05},
        "recovery": {"of_firm_value": 0.6},
        "covenant": pick(
            {"type": "first_passage"},
            {"type": "parisian", "window": 0.06, "barrier": {"discount_rate": 0.05}},
            {"type": "distress_clock", "limit": 0.02, "severity": "shortfall"},
        ),
    }


@pytest.mark.parametrize("seed", range(40))
def test_no_estimate_or_error_leaves_its_range(seed):
    body = _random_request(np.random.default_rng(seed))
    result, years = simulate(body, 1), body["bond"]["maturity"]
    ranges = {"default_probability": 1, "expected_recovery": 1, "recovery_std": 0.5}
    for field, most in (ranges | {"expected_default_time": years, "price_per_100": 200}).items():
        for value in (getattr(result, field), getattr(result.std_error, field)):
            assert value is None or 0 <= value <= most, field
    swap = simulate(body, 1, swap={"maturity": years / 2, "notional": 1})
    assert 0 <= swap.protection_leg <= 1.5
    assert swap.std_error.protection_leg <= 1
