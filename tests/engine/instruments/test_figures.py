"""What a result says beside its numbers: warnings, accrued interest in default, error bars."""

import numpy as np
import pytest

from engine.spec.parsing import parse
from engine.spec.requests import CdsRequest, PriceRequest
from engine.structural.claims.figures import Run, cds_result, price_result
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.model.firm import model_of
from tests.cases import price

FIRM = {
    "process": {"type": "firm_value", "value": 150, "volatility": 0.25},
    "rates": {"type": "flat", "rate": 0.04},
    "bond": {"face": 100, "maturity": 5},
    "covenant": {"type": "first_passage"},
    "recovery": {"of_firm_value": 0.6},
}
LOW_BARRIER = {"type": "first_passage", "barrier": {"level": 70}}


@pytest.mark.parametrize(
    ("covenant", "end", "warns"),
    [
        ({"type": "at_maturity"}, 5, False),
        ({"type": "at_maturity"}, 1, True),
        ({"type": "first_passage"}, 4.99, False),
        (LOW_BARRIER, 4.99, True),
        (LOW_BARRIER, 4.5, True),
        (LOW_BARRIER, 3, False),
        ({"type": "parisian", "window": 0.25}, 4.99, True),
        ({"type": "endogenous"}, 4.99, True),
    ],
)
def test_a_swap_says_when_it_misses_the_default_at_maturity(covenant, end, warns):
    swap = price(FIRM, covenant=covenant, swap={"maturity": end})
    assert [warning.code for warning in swap.warnings] == ["maturity_default_left_out"] * warns


def test_the_maturity_that_the_warning_names_covers_that_default():
    dated = {"face": 100, "valuation_date": "2026-12-21", "maturity_date": "2031-12-21"}
    firm = FIRM | {"bond": dated, "covenant": LOW_BARRIER}
    (warning,) = price(firm, swap={"maturity": 5}).warnings
    assert "ends 1 day before" in warning.message
    whole = price(firm, swap={"maturity": float(warning.message.split()[-3])})
    assert whole.warnings == ()
    assert whole.default_probability == pytest.approx(price(firm).default_probability)


@pytest.mark.parametrize(
    "covenant",
    [{"type": "first_passage"}, {"type": "occupation", "window": 0.5, "elapsed": 0.5}],
)
def test_a_defaulted_bond_trades_flat(covenant):
    process, bond = FIRM["process"] | {"value": 50}, {"face": 100, "coupon_rate": 0.1}
    (point,) = price(FIRM, process=process, bond=bond, covenant=covenant, maturities=[4.6]).points
    assert point.accrued_per_100 == 0
    assert point.clean_price_per_100 == point.price_per_100 == pytest.approx(30)


def test_no_error_exceeds_half_the_range_of_its_figure():
    run, rare = Run("uniform_sampling", 0.0, 1, 0), 1e-60
    request = parse(PriceRequest, FIRM)
    moments = BondMoments(0.8, rare, rare, 0.4 * rare, 0.2 * rare, 2 * rare)
    model, covariance = model_of(request), 9 * np.eye(6)
    stray = price_result(
        request, model, moments._replace(recovery=-rare), run, covariance=covariance
    )
    assert stray.expected_recovery == 0
    errors = price_result(request, model, moments, run, covariance=covariance).std_error
    assert errors.default_probability == errors.early_default_probability == 0.5
    assert (errors.expected_recovery, errors.recovery_std) == (0.5, 0.25)
    assert errors.expected_default_time == 2.5
    assert errors.price_per_100 < 100

    request = parse(CdsRequest, FIRM | {"swap": {"maturity": 4, "spread_bp": 500}})
    legs = SwapMoments(rare, 3.5, rare)
    errors = cds_result(request, model_of(request), legs, run, covariance=9 * np.eye(3)).std_error
    assert (errors.protection_leg, errors.annuity, errors.value) == (0.5, 2, 0.6)
