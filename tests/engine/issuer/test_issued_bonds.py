"""Floaters, step-ups, sinking funds, perpetuals and settlement, against sums of cash flows."""

import math
from datetime import date

import pytest
from scipy.integrate import quad

from tests.engine.issuer.issuers import FLAT, TODAY, bond, codes, discount, issuer, marked, no_firm

TERMS = {"maturity_date": "2031-06-15", "coupon_rate": 0.06}
SINKING = [{"date": "2028-06-15", "share": 0.25}, {"date": "2029-12-15", "share": 0.35}]
FLOATER = {"maturity_date": "2031-12-21", "coupon_frequency": 4, "day_count": "ACT/360"}


def years_to(day):
    return (date.fromisoformat(day) - date.fromisoformat(TODAY)).days / 365


def test_a_riskless_floater_without_margin_is_at_par_on_a_reset_date():
    first = years_to("2027-03-21")
    fixing = float(1 / discount(first) - 1) * 360 / 90
    held = bond(100, **FLOATER, coupon_rate=fixing, floating={"margin_bp": 0})
    (position,) = no_firm(held, intensity=0, risk=True).positions
    assert position.value == pytest.approx(100, abs=1e-11)
    assert position.instrument.discount_margin_bp == pytest.approx(0, abs=1e-8)
    assert position.instrument.effective_duration == pytest.approx(first, rel=1e-6)
    assert position.risk.dv01 == pytest.approx(-first / 100, rel=1e-5)
    assert position.instrument.spread_duration > 4


def test_a_floater_marked_at_par_has_its_margin_as_its_discount_margin():
    fixing = float(1 / discount(years_to("2027-03-21")) - 1) * 360 / 90
    held = marked(100, **FLOATER, coupon_rate=fixing + 0.0135, floating={"margin_bp": 135})
    assert no_firm(held).positions[0].instrument.discount_margin_bp == pytest.approx(135, abs=1e-7)


def test_a_floater_is_priced_on_negative_rates():
    held = bond(100, maturity=5, coupon_rate=0, floating={"margin_bp": 0})
    (position,) = no_firm(held, intensity=0, rates={"type": "flat", "rate": -0.01}).positions
    assert position.value == pytest.approx(100 * math.exp(0.005), rel=1e-13)
    assert position.instrument.spread_bp == pytest.approx(0, abs=1e-8)


def test_a_sinking_bond_is_a_portfolio_of_bullets():
    parts = {"2028-06-15": 25, "2029-12-15": 35, "2031-06-15": 40}
    bullets = [bond(face, **TERMS | {"maturity_date": day}) for day, face in parts.items()]
    fields = {"risk": True, "recovery": {"of_firm_value": 0.5}}
    whole = issuer(positions=[bond(100, **TERMS, sinking_schedule=SINKING)], **fields).totals
    apart = issuer(positions=bullets, **fields).totals
    assert whole.value == pytest.approx(apart.value, rel=1e-13)
    assert whole.risk.model_dump(exclude_none=True) == pytest.approx(
        apart.risk.model_dump(exclude_none=True), rel=1e-6
    )


def test_a_sinking_fund_that_repays_everything_ends_the_bond():
    schedule = [{"date": "2028-06-15", "share": 1}]
    held = bond(**TERMS, sinking_schedule=schedule), bond(**TERMS | {"maturity_date": "2028-06-15"})
    sunk, bullet = no_firm(*held, intensity=0.03).positions
    assert sunk.instrument.model_dump() == pytest.approx(bullet.instrument.model_dump())


def test_a_step_applies_to_the_periods_that_start_on_or_after_its_date():
    steps = [
        {"date": "2026-01-01", "coupon_rate": 0.05},
        {"date": "2029-07-01", "coupon_rate": 0.09},
    ]
    (position,) = no_firm(bond(100, **TERMS, coupon_steps=steps), intensity=0).positions
    days = [f"{year}-{month}-15" for year in range(2027, 2032) for month in ("06", "12")][:-1]
    paid = sum((4.5 if day > "2030" else 2.5) * discount(years_to(day)) for day in days)
    assert position.value == pytest.approx(paid + 100 * discount(years_to(days[-1])), rel=1e-13)
    assert position.instrument.accrued_per_100 == pytest.approx(5 * 6 / 360)


@pytest.mark.parametrize("rate", [0.04, 0.005])
def test_a_perpetual_is_worth_the_sum_of_its_geometric_series(rate):
    held = bond(100, perpetual=True, coupon_rate=0.06)
    fields = {"intensity": 0.01, "rates": {"type": "flat", "rate": rate}}
    decay = rate + 0.01
    worth = 3 / math.expm1(decay / 2) + 40 * 0.01 / decay
    undated = no_firm(held, valuation_date=None, **fields)
    assert undated.totals.value == pytest.approx(worth, abs=1e-3)
    assert codes(undated) == ["coupon_dates_assumed"]
    held["instrument"]["issue_date"] = "2020-12-21"
    dated = no_firm(held, **fields)
    assert dated.totals.value == pytest.approx(worth, rel=1e-3)  # its years have 365.25 days
    figures = dated.positions[0].instrument
    assert figures.street_yield == pytest.approx(6 / figures.price_per_100, rel=1e-5)
    assert (figures.maturity, figures.workout_date, dated.warnings) == (None, None, ())


def test_a_perpetual_of_a_firm_is_the_limit_of_long_bonds():
    held = bond(100, perpetual=True, coupon_rate=0.06), bond(100, maturity=200, coupon_rate=0.06)
    endless, long = issuer(positions=held, valuation_date=None, risk=True).positions
    assert endless.value == pytest.approx(long.value, abs=0.005)
    assert endless.risk.equity_delta == pytest.approx(long.risk.equity_delta, rel=1e-3)


@pytest.mark.parametrize(
    "terms",
    [
        TERMS,
        TERMS | {"maturity_date": "2031-06-23"},  # a coupon falls before settlement
        TERMS | {"maturity_date": "2031-07-02", "ex_coupon_days": 7},  # it goes ex-coupon
        TERMS | {"maturity_date": "2026-12-22"},
    ],
)
def test_settlement_moves_the_prices_and_not_the_value(terms):
    today, later = (
        no_firm(bond(**terms, settlement_days=days, calendar="TARGET"), intensity=0.02, risk=True)
        for days in (0, 4)
    )
    assert later.totals.value == pytest.approx(today.totals.value, rel=1e-13)
    assert later.totals.risk.model_dump(exclude_none=True) == pytest.approx(
        today.totals.risk.model_dump(exclude_none=True), rel=1e-6
    )
    before, after = today.positions[0].instrument, later.positions[0].instrument
    assert after.settlement_date == (date(2026, 12, 28) if before.maturity > 1 else None)
    assert after.clean_price_per_100 == pytest.approx(before.clean_price_per_100, abs=0.05)


def test_a_quote_of_any_such_bond_is_matched():
    quotes = [
        TERMS | {"sinking_schedule": SINKING, "clean_price_per_100": 101, "settlement_days": 2},
        FLOATER | {"coupon_rate": 0.05, "floating": {"margin_bp": 120}, "clean_price_per_100": 98},
        {
            "perpetual": True,
            "coupon_rate": 0.07,
            "issue_date": "2020-03-01",
            "clean_price_per_100": 102,
        },
    ]
    held = [bond(**{k: v for k, v in q.items() if k != "clean_price_per_100"}) for q in quotes]
    for firm in ({}, {"debt": {"face": 100}, "process": {"value": 250}}):
        result = no_firm(*held, market={"bonds": quotes}, risk=True, **firm)
        prices = [position.instrument.clean_price_per_100 for position in result.positions]
        assert prices == pytest.approx([101, 98, 102], abs=1e-7)
        assert all(position.risk.cs01 < 0 for position in result.positions)


def test_a_shift_by_tenor_discounts_the_recovery_as_quadrature_does():
    change = {"tenors": [1, 4], "changes": [-0.02, 0.03]}
    scenarios = [{"name": "twist", "rate_changes": change}]
    result = no_firm(bond(100, maturity=6), intensity=0.2, rates=FLAT, scenarios=scenarios)

    def weight(t):
        shift = min(max(-0.02 + 0.05 * (t - 1) / 3, -0.02), 0.03)
        return math.exp(-(0.04 + 0.2 + shift) * t)

    worth = 100 * weight(6) + 40 * 0.2 * quad(weight, 0, 6, points=[1, 4])[0]
    assert result.totals.value + result.totals.scenarios[0].change == pytest.approx(
        worth, rel=1e-11
    )


def call(day, price):
    return {"date": day, "price_per_100": price}


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        (
            {"call_schedule": [call("2029-06-15", 101), call("2028-06-15", 102)]},
            "call_schedule.1.date",
        ),
        ({"put_schedule": [call("2032-06-15", 100)]}, "put_schedule.0.date"),
        (
            {"call_schedule": [call("2028-06-15", 100)], "put_schedule": [call("2029-06-15", 101)]},
            "put_schedule.0.price_per_100",
        ),
        (
            {"sinking_schedule": [*SINKING, {"date": "2030-06-15", "share": 0.5}]},
            "sinking_schedule",
        ),
        ({"sinking_schedule": [{"date": "2028-06-01", "share": 0.5}]}, "sinking_schedule.0.date"),
        ({"sinking_schedule": [{"date": "2026-06-15", "share": 0.5}]}, "sinking_schedule.0.date"),
        ({"floating": {"margin_bp": 100}, "coupon_rate": None}, "coupon_rate"),
        ({"floating": {"margin_bp": 100, "from_date": "2040-01-01"}}, "floating.from_date"),
        (
            {
                "floating": {"margin_bp": 1},
                "call_style": "bermudan",
                "call_schedule": [call("2029-01-05", 100)],
            },
            "call_schedule.0.date",
        ),
        ({"perpetual": True}, "maturity_date"),
        ({"maturity_date": None, "maturity": 5, "sinking_schedule": SINKING}, "sinking_schedule"),
        ({"calendar": "Atlantis"}, "calendar"),
    ],
)
def test_terms_that_make_no_sense_fail_by_name(terms, field):
    given = {name: value for name, value in (TERMS | terms).items() if value is not None}
    (position,) = no_firm(bond(**given), intensity=0.01).positions
    assert [error.field for error in position.error.errors] == [f"instrument.{field}"]
