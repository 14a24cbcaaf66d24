"""Features of an issuer taken together. Each expected value comes from a request without one."""

import math

import pytest

from tests.engine.issuer.issuers import (
    CURVE,
    FLAT,
    TODAY,
    bond,
    cds,
    codes,
    marked,
    no_firm,
    solved,
)

FIRM = {
    "valuation_date": TODAY,
    "rates": CURVE,
    "debt": {"face": 100},
    "process": {"value": 170, "volatility": 0.22},
    "recovery": {"of_firm_value": 0.7},
    "background": {"tenors": [1], "intensities": [0.005]},
}
BULLET = {"maturity_date": "2033-06-15", "coupon_rate": 0.08}
CALLABLE = BULLET | {"call_schedule": [{"date": "2028-06-15", "price_per_100": 102}]}


@pytest.mark.parametrize(
    "covenant",
    [
        {"type": "first_passage", "barrier": {"level": 80}},
        {"type": "first_passage", "barrier": {"level": 130}},
        {"type": "parisian", "window": 0.25, "barrier": {"level": 120}},
    ],
)
def test_a_scenarios_barrier_gives_a_callable_bond_its_price_under_that_barrier(covenant):
    held = FIRM | {"positions": [bond(100, **CALLABLE)]}
    result = solved(held | {"scenarios": [{"name": "other", "covenant": covenant}]})
    (position,), (direct,) = result.positions, solved(held | {"covenant": covenant}).positions
    assert position.scenarios[0].change == pytest.approx(direct.value - position.value, abs=1e-6)
    assert ("options_at_first_passage" in codes(result)) == (covenant["type"] == "parisian")


@pytest.mark.parametrize("term", [{"maturity": 5}, {"tenor": "5Y"}])
def test_a_swap_that_recovers_everything_moves_as_one_that_recovers_nine_tenths(term):
    swap = cds(100, **term, recovery_rate=1)
    wider = [{"name": "wider", "spread_change_bp": 1}]
    (position,) = no_firm(swap, intensity=0, scenarios=wider).positions
    (after,) = no_firm(cds(100, **term, recovery_rate=0.9), intensity=1e-4 / 0.1).positions
    # A spread of 1 bp is an intensity of 1 bp / (1 − 0.9), but for the premiums' day count.
    assert position.scenarios[0].change == pytest.approx(after.value - position.value, rel=0.02)


def test_a_bond_that_may_be_called_today_has_its_worst_yield_to_tomorrow():
    terms = BULLET | {"call_schedule": [{"date": "2026-06-15", "price_per_100": 100}]}
    now, tomorrow = (
        no_firm(marked(100.01, **terms, call_notice_days=days)).positions[0].instrument
        for days in (0, 1)
    )
    assert (now.yield_to_worst, str(now.workout_date)) == (tomorrow.yield_to_worst, "2026-12-22")


def test_a_bond_whose_workout_comes_before_its_settlement_settles_today():
    held = marked(100, **BULLET) | {"workout_date": "2026-12-22"}
    assert no_firm(held, settlement_days=2).positions == no_firm(held).positions


def test_a_workout_after_the_maturity_is_named():
    held = marked(100, **BULLET)
    assert codes(no_firm(held | {"workout_date": "2033-06-17"})) == []
    assert codes(no_firm(held | {"workout_date": "2038-06-15"})) == ["bullet_assumed"]


def test_a_yield_that_would_swamp_a_mean_is_named():
    distressed = marked(60, maturity_date="2027-02-01", coupon_rate=0.11)
    assert codes(no_firm(distressed)) == ["extreme_yield"]
    assert codes(no_firm(marked(60, **BULLET))) == []


def test_null_is_no_classes():
    assert solved(FIRM | {"debt": {"face": 100, "classes": None}}).model == solved(FIRM).model


def test_a_floater_that_resets_before_settlement_accrues_the_short_rate():
    terms = {"maturity_date": "2030-12-22", "coupon_rate": 0.05, "day_count": "ACT/360"}
    terms |= {"floating": {"margin_bp": 100}, "settlement_days": 3}
    quoted = {"bonds": [terms | {"clean_price_per_100": 99}]}
    held, unmarked = no_firm(
        marked(99, **terms), bond(**terms), rates=FLAT, market=quoted
    ).positions
    accrued = 100 * (math.expm1(0.04 * 2 / 365) + 0.01 * 2 / 360)  # from 22 to 24 December
    assert held.instrument.accrued_per_100 == pytest.approx(accrued, abs=1e-12)
    assert held.value == pytest.approx(1e4 * (99 + accrued) * math.exp(-0.04 * 3 / 365))
    assert unmarked.instrument.clean_price_per_100 == pytest.approx(99, abs=1e-8)


@pytest.mark.parametrize(
    ("day", "warned"), [("2029-12-15", []), ("2030-01-01", ["steps_not_used"])]
)
def test_a_coupon_step_that_the_floating_rate_overrules_is_named(day, warned):
    steps = [{"date": day, "coupon_rate": 0.09}]
    floating = {"margin_bp": 100, "from_date": "2030-06-15"}
    held = bond(**BULLET, floating=floating, coupon_steps=steps)
    assert codes(no_firm(held, intensity=0.01)) == warned


def test_a_curve_from_bonds_that_recover_everything_is_named():
    secured, plain = marked(108, **BULLET, recovery_rate=1), marked(101, **BULLET)
    assert codes(no_firm(secured)) == ["marks_say_little"]
    assert codes(no_firm(secured, plain)) == codes(no_firm(secured, intensity=0.01)) == []
